import csv
import io
import math
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest

import srcinv

with files("srcinv.gmpe").joinpath("data/kataoka2006.csv").open() as file:
    KATAOKA = list(csv.DictReader(file))
CLASSES = {"I": "class_i", "II": "class_ii", "III": "class_iii", "bedrock": "bedrock"}


def one(*arguments, **options):
    return srcinv.predict(*arguments, **options).iloc[0]


def test_the_coefficients_are_the_transcribed_tables(data):
    with (data.parent / "tables/kataoka2006_coefficients.csv").open() as file:
        assert list(csv.DictReader(file)) == KATAOKA


@pytest.mark.parametrize(
    "row", KATAOKA, ids=lambda r: f"{r['tectonics']}-{r['variable']}-{r['measure']}{r['period_s']}"
)
def test_every_row_of_kataoka(row):
    c = {key: float(text or "nan") for key, text in list(row.items())[4:]}
    assert math.hypot(c["e_intra"], c["e_inter"]) == pytest.approx(c["e_total"], abs=0.002)  # K39
    crustal, level = (
        row["tectonics"] == "crustal",
        1e19 if row["variable"] == "short_period_level" else None,
    )
    measure = f"SA({row['period_s']})" if row["period_s"] else row["measure"]
    for km in (20, 180):
        spread = math.sqrt(80 * km) if crustal and km > 80 else km
        log_y = (
            c["a1"] * 6.5
            + c["a2"] * (19 if level else 30)
            - c["b"] * km
            + c["c0"]
            - math.log10(spread + c["d"] * 10**3.25)
        )
        table = srcinv.predict(
            "kataoka2006",
            measure,
            mw=6.5,
            distance_km=km,
            depth_km=30,
            short_period_level=level,
            event_type="crustal" if crustal else "intraslab",
            site=["", *CLASSES],
        )
        factors = [c[name] for name in CLASSES.values()]
        expected = log_y + np.r_[0, factors] if measure == "JMA" else 10**log_y * np.r_[1, factors]
        np.testing.assert_allclose(table["median"], expected)
        np.testing.assert_allclose(
            table["sigma"],
            np.hypot(
                c["e_total"], np.nan_to_num([0, *(c[f"{n}_sigma"] for n in CLASSES.values())])
            ),
        )


def test_doubling_a_raises_motion_as_the_paper_says():
    for kind in ("crustal", "interplate"):
        for measure, low, high in (("PGA", 1.7, 1.95), ("PGV", 1.5, 1.85)):
            median = srcinv.predict(
                "kataoka2006",
                measure,
                mw=6.8,
                distance_km=30,
                event_type=kind,
                short_period_level=[1e19, 2e19],
            )["median"]
            assert low < median[1] / median[0] < high


def test_periods_are_interpolated_in_log_period_and_never_invented():
    rows = srcinv.predict(
        "kataoka2006", ["SA(1.0)", "SA(1.5)", f"SA({1.5**0.5})"], mw=6, distance_km=20
    )
    assert rows["median"][2] == pytest.approx(np.sqrt(rows["median"][0] * rows["median"][1]))
    for period in (5.0, 4.5):
        with pytest.raises(srcinv.InputError, match="5 s coefficients are not available"):
            srcinv.predict("kataoka2006", f"SA({period})", mw=6, distance_km=20)
    with pytest.raises(srcinv.InputError, match=r"periods from 0\.1 to 5 s"):
        srcinv.predict("kataoka2006", "SA(0.05)", mw=6, distance_km=20)
    assert len(srcinv.predict("kataoka2006", "SA", mw=6, distance_km=20)) == 17


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mw": 8.0}, r"Mw \(crustal\) is outside the range of kataoka2006, 4.9 to 6.9"),
        ({"distance_km": 400}, "Distance is outside the range"),
        ({"measure": "JMA", "event_type": "interplate", "depth_km": 30}, "about 0.4 above"),
        ({"short_period_level": 1e23}, "log A less its mean relation is outside"),
    ],
)
def test_warnings(options, message):
    with pytest.warns(srcinv.SrcinvWarning, match=message):
        srcinv.predict("kataoka2006", **({"mw": 6, "distance_km": 20} | options))


def test_the_uncertainty_of_a_goes_into_sigma():
    level = "short_period_level_nm_s2"
    sources = pd.DataFrame(
        {
            "event_id": ["007", "b"],
            "mw": 6.0,
            level: 1e19,
            f"{level}_lo": 1e19 / 10**0.196,
            f"{level}_hi": 1e19 * 10**0.196,
            "flags": ["", "short_period_level_lower_bound"],
        }
    )
    row = one("kataoka2006", sources=sources, event="007", distance_km=20)
    assert (
        row["median"] == one("kataoka2006", mw=6, short_period_level=1e19, distance_km=20)["median"]
    )
    assert row["sigma"] == pytest.approx(math.hypot(0.135, 0.801 * 0.1))
    mean = one("kataoka2006", mw=6, short_period_level="mean", distance_km=20)
    assert (mean[level], mean["sigma"]) == pytest.approx(
        (10 ** (0.51 * 18.1 + 9.5), math.hypot(0.135, 0.801 * 0.38))
    )
    with pytest.raises(srcinv.InputError, match="only a bound"):
        srcinv.predict("kataoka2006", sources=sources, event="b", distance_km=20)


@pytest.mark.parametrize(
    ("scale", "at_fault", "a", "d", "c", "l", "sigma"),
    [
        ("ms", 640, 0.41, 0.03, 1.28, 0.16, 0.28),
        ("mj", 648, 0.51, 0.006, 0.59, 0.17, 0.28),
        ("mw", 660, 0.42, 0.025, 1.22, 0.14, 0.29),
    ],
)
def test_fukushima(scale, at_fault, a, d, c, l, sigma):  # noqa: E741
    assert srcinv.predict("fukushima1995", distance_km=0, **{scale: [5.5, 7.5]})[
        "median"
    ].tolist() == pytest.approx([at_fault] * 2, abs=5)
    row = one("fukushima1995_outside_japan", distance_km=50, **{scale: 7})
    assert (row["median"], row["sigma"]) == pytest.approx(
        (10 ** (7 * a - 0.165 + c - l) / (50 + d * 10 ** (7 * a)), sigma)
    )


@pytest.mark.parametrize(
    ("name", "kind"), [("ASC", "crustal"), ("SInter", "interplate"), ("SSlab", "intraslab")]
)
def test_si_midorikawa_matches_openquakes_tables(data, name, kind):
    def ours(rows, measure):
        return srcinv.predict(
            "si_midorikawa1999",
            measure,
            mw=rows["rup_mag"],
            depth_km=rows["rup_hypo_depth"],
            distance_km=rows["dist_rrup"],
            event_type=kind,
        )["median"]

    pgv, pga = (
        pd.read_csv(data / f"si_midorikawa/SM99{name}_MEAN.csv"),
        pd.read_csv(data / "si_midorikawa/pga_rows.csv"),
    )
    pga = pga[pga["source_file"].str.startswith(f"SM99{name.upper()}_")]
    np.testing.assert_allclose(1.41 * ours(pgv, "PGV"), pgv["pgv"], rtol=1e-6)
    np.testing.assert_allclose(ours(pga, "PGA") / 980.665, pga["pga_g"], rtol=1e-3)


def test_si_midorikawa_amplification_and_intensity():
    scenario = {"mw": 7, "distance_km": 20, "depth_km": 10}
    rock, soft = srcinv.predict("si_midorikawa1999", "PGV", avs30_m_s=[np.nan, 700], **scenario)[
        "median"
    ]
    assert soft / rock == pytest.approx(0.90, abs=0.005)  # as Kataoka et al. quote
    assert one("si_midorikawa1999", "JMA", **scenario)["median"] == pytest.approx(
        1.72 * math.log10(rock) + 2.68
    )


def test_every_station_of_kamiyama():
    terms = {
        "AOM A": 1.35, "AOM B": 0.56, "AOM C": 0.59, "AOM D": 0.87, "FKU": 0, "MUT": 0.58,
        "HAC": 0.99, "AKI": 0.37, "MOR": 1.27, "MIY A": 0.70, "MIY B": 0.93, "OHF": 0.93,
        "SEN": 0.88, "ISH": 0.50, "YAM": 0.01, "SAK A": 0.27, "SAK B": 0.69, "SHI": -0.04,
        "FKS A": 1.67, "FKS B": 1.20, "AIZ": 0.23, "SRK": 1.00, "ONA": 0.97,
    }  # fmt: skip
    table = srcinv.predict(
        "kamiyama_matsukawa", "JMA", mj=7, distance_km=100, depth_km=40, site=list(terms)
    )
    np.testing.assert_allclose(
        table["median"], 9.03 - 5.94 - 0.14 + 0.08 + 0.391 + np.array(list(terms.values()))
    )
    assert table["sigma"].eq(0.844).all()


def test_a_table_of_sites_around_an_epicentre(cli, tmp_path):
    (tmp_path / "sites.csv").write_text("Station;Lat;Lon;Site\n001;35,5;135;II\nNA;35;135;\n")
    status, out, _ = cli(
        "predict",
        "kataoka2006",
        "--mw",
        6,
        "--depth",
        10,
        "--table",
        tmp_path / "sites.csv",
        "--epicentre",
        35,
        135,
    )
    rows = pd.read_csv(io.StringIO(out), dtype={"station_id": str}, keep_default_na=False)
    assert (status, rows["station_id"].tolist()) == (0, ["001", "NA"])
    assert rows["distance_km"].tolist() == pytest.approx([math.hypot(55.47, 10), 10], abs=0.02)
    assert rows["median"][1] == pytest.approx(10 ** (0.595 * 6 - 0.0395 + 0.03) / 16.5)
