"""A flatfile's regressions and residuals, with a recorded reason for each row left out."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from srcinv.errors import InputError, count, listing, warn
from srcinv.gmpe import kataoka2006, regression
from srcinv.gmpe.expressions import evaluate
from srcinv.gmpe.fitted import Equation, FittedModel
from srcinv.gmpe.fukushima1995 import log_pga, mw_of
from srcinv.gmpe.linear import Sample
from srcinv.gmpe.model import Measure, Model
from srcinv.gmpe.regression import Form
from srcinv.gmpe.residuals import rough_level, split_residuals
from srcinv.io.flatfile import LEVEL, Flatfile, empty_scenarios
from srcinv.pipeline.prediction import from_relation
from srcinv.records import BOREHOLE_SUFFIX, Array, join_flags

Tables = dict[str, pd.DataFrame]
_SPOILING_FLAGS = (
    "clipped",
    "dead_channel",
    "constant_stretch",
    "second_event",
    "low_snr",
    "s_wave_cut",
    "duplicate",
)
_TRIGGER_CM_S2 = 10.0
_STATION_TREND = 0.3
_SIGMAS = ("sigma", "sigma_between", "sigma_within", "sigma_site")


def reasons_left_out(rows: pd.DataFrame, values: Array, measure: Measure, needs: set[str]) -> Array:
    """Why each row cannot be used, or ''. `needs` are columns that must be filled."""
    checks = {f"no {measure}": ~np.isfinite(values) | ((values <= 0) & (measure.name != "JMA"))}
    checks |= {
        f"no {name}": rows[name].isna() | (rows[name] == "")
        for name in sorted({"event_id", *needs})
        if name in rows
    }
    checks |= {
        f"flagged {flag}": rows["flags"].str.contains(rf"\b{flag}\b") for flag in _SPOILING_FLAGS
    }
    checks["borehole sensor"] = rows["station_id"].str.endswith(BOREHOLE_SUFFIX)
    return np.select(
        [np.asarray(wrong, dtype=bool) for wrong in checks.values()], list(checks), ""
    ).astype(object)


def _left_out(rows: pd.DataFrame, reasons: Array, measure: Measure) -> pd.DataFrame:
    table = rows[["line", "event_id", "station_id"]].assign(measure=str(measure), reason=reasons)[
        reasons != ""
    ]
    summary = listing(
        f"{number} {reason}" for reason, number in table["reason"].value_counts().items()
    )
    if len(table) == len(rows):
        raise InputError(
            f"No row of the flatfile can be used: {summary}. Name its columns with --column, "
            "as in --column distance_km=Rjb."
        )
    if len(table):
        warn(f"{count(len(table), 'row')} of {len(rows):,} left out: {summary}.")
    return table


def _sample(
    flatfile: Flatfile, measure: Measure, unit: str | None, method: str, form: Form
) -> tuple[Sample, Array, str]:
    rows, (values, own_unit) = flatfile.rows, flatfile.values(measure, unit)
    needs = regression.columns_needed(method, form) | (
        {"station_id"} if method in regression.WITH_STATIONS else set()
    )
    reasons = reasons_left_out(rows, values, measure, needs)
    for text in form.predictors or (["log10(epicentral_km)"] if method == "kamiyama" else []):
        reasons[(reasons == "") & ~np.isfinite(evaluate(text, rows))] = f"no value of {text}"
    keep = reasons == ""
    return (
        Sample(rows[keep].reset_index(drop=True), measure.to_log(values[keep])),
        reasons,
        own_unit,
    )


def _equation(sample: Sample, measure: Measure, unit: str, fields: dict[str, Any]) -> Equation:
    equation = Equation(
        measure=str(measure),
        unit=unit,
        n_records=len(sample.values),
        n_events=sample.event.max() + 1,
        **fields,
    )
    numeric = [name for name in sorted(equation.columns) if sample.table[name].dtype.kind == "f"]
    equation.ranges = {
        name: (float(sample.table[name].min()), float(sample.table[name].max())) for name in numeric
    }
    return equation


def _comparison(
    flatfile: Flatfile, measure: Measure, unit: str | None, form: Form
) -> list[dict[str, Any]]:
    """The scatter with no variable, with depth and with A, on the records that have all."""
    rows = flatfile.rows
    variables = (
        ["none"]
        + ["depth"] * (rows["depth_km"].nunique() > 1)
        + ["short_period_level"] * bool(rows[LEVEL].notna().any())
    )
    needs = replace(
        form,
        predictors=("distance_km", *filter(None, map(regression.VARIABLES.get, variables)), "mw"),
    )
    sample, _, _ = _sample(flatfile, measure, unit, "kataoka", needs)
    if len(variables) < 2 or not len(sample.values) or sample.event.max() < 3:
        return []
    try:
        fits = regression.compare_variables(sample, form, variables)
    except InputError as error:
        warn(f"The variables were not compared. {error}")
        return []
    sizes = {"n_records": len(sample.values), "n_events": sample.event.max() + 1}
    return [
        {
            "measure": str(measure),
            "variable": name,
            "e_intra": fit["sigma_within"],
            "e_inter": fit["sigma_between"],
            "e_total": fit["sigma"],
            **sizes,
        }
        for name, fit in fits.items()
    ]


def regress_flatfile(
    flatfile: Flatfile, measures: list[Measure], unit: str | None, method: str, form: Form
) -> tuple[FittedModel, Tables]:
    equations, left_out, residuals, compared = [], [], [], []
    for measure in measures:
        sample, reasons, own_unit = _sample(flatfile, measure, unit, method, form)
        left_out.append(_left_out(flatfile.rows, reasons, measure))
        equation = _equation(sample, measure, own_unit, regression.METHODS[method](sample, form))
        equations.append(equation)
        if (
            any(term.name == "b" and term.value < 0 for term in equation.terms)
            and method != "kamiyama"
        ):
            warn(
                f"b is negative for {measure}: motion decays more slowly than 1/X. Do not "
                "predict beyond the data's distances."
            )
        station = sample.table["station_id"].map(equation.stations).fillna(0).to_numpy()
        _check_station_trend(sample, station, measure)
        total = sample.values - equation.mean(sample.table)
        event = pd.Series(total - station).groupby(sample.event).transform("mean").to_numpy()
        parts = {"event_part": event, "station_part": station, "remainder": total - station - event}
        residuals.append(
            _residual_rows(sample.table, measure, own_unit, sample.values, total, parts)
        )
        if method == "kataoka":
            compared += _comparison(flatfile, measure, unit, form)
    tables = _equation_tables(equations) | {
        "residuals": pd.concat(residuals, ignore_index=True),
        "left_out": pd.concat(left_out, ignore_index=True),
    }
    if compared:
        tables["comparison"] = pd.DataFrame(compared)
    return FittedModel(method=method, combination=flatfile.combination, equations=equations), tables


def _check_station_trend(sample: Sample, station_terms: Array, measure: Measure) -> None:
    km = sample.table["distance_km"].fillna(sample.table["epicentral_km"])
    stations = (
        pd.DataFrame({"km": km, "term": station_terms}).groupby(sample.station).mean().dropna()
    )
    if len(stations) < 10 or not stations["term"].std() > 0 or not stations["km"].std() > 0:
        return
    r = stations["km"].corr(stations["term"])
    if abs(r) > max(_STATION_TREND, 3 / np.sqrt(len(stations))):
        warn(
            f"The station terms of {measure} follow the stations' distances (r = {r:.2f}), so they "
            "trade off with the decay. Predictions for a site with no term of its own may "
            "be biased."
        )


def _equation_tables(equations: list[Equation]) -> Tables:
    coefficients, sigmas, stations, classes = [], [], [], []
    for equation in equations:
        about, measure = {"measure": equation.measure}, Measure.parse(equation.measure)
        coefficients += [about | term.model_dump() for term in equation.terms]
        coefficients += [
            about | {"name": n, "expression": equation.offset, "value": v}
            for n, v in equation.shape.items()
        ]
        sigmas.append(
            about | {n: getattr(equation, n) for n in ("unit", *_SIGMAS, "n_records", "n_events")}
        )
        stations += [(equation.measure, *item) for item in equation.stations.items()]
        classes += [
            (equation.measure, name, measure.from_log(own.term), own.sigma, own.n_stations)
            for name, own in equation.classes.items()
        ]
    return {
        "coefficients": pd.DataFrame(coefficients).astype({"standard_error": float}),
        "sigma": pd.DataFrame(sigmas).astype(dict.fromkeys(_SIGMAS, float)),
        "station_terms": pd.DataFrame(stations, columns=["measure", "station_id", "term"]),
        "site_classes": pd.DataFrame(
            classes, columns=["measure", "site", "factor", "sigma", "n_stations"]
        ).astype({"sigma": float}),
    }


def _residual_rows(
    rows: pd.DataFrame,
    measure: Measure,
    unit: str,
    observed: Array,
    total: Array,
    parts: dict[str, Array],
) -> pd.DataFrame:
    table = rows[["event_id", "station_id", "mw"]].assign(
        distance_km=rows["distance_km"].fillna(rows["epicentral_km"])
    )
    table.insert(0, "measure", str(measure))
    return table.assign(
        unit=unit,
        observed=measure.from_log(observed),
        predicted=measure.from_log(observed - total),
        total=total,
        **parts,
    )


def against_model(
    flatfile: Flatfile, model: Model, measure: Measure, unit: str | None, event_type: str
) -> tuple[pd.DataFrame, Array, Array, pd.DataFrame]:
    """The usable rows, their observed and predicted logs, and the rows left out."""
    if flatfile.combination and model.combination and flatfile.combination != model.combination:
        warn(
            f"The flatfile holds the '{flatfile.combination}' of the horizontals, but {model.name} "
            f"predicts the '{model.combination}'. Use `srcinv measures --combination "
            f"{model.combination}`."
        )
    rows, values = flatfile.rows, flatfile.in_standard_unit(measure, unit)
    # A catalogue's own magnitude is Mj where the flatfile comes from Japanese headers.
    rows = rows.assign(
        type=rows["type"].replace("", event_type),
        mj=rows["magnitude"] if "mj" in model.optional else np.nan,
    )
    needs = set(model.needs)
    reasons = reasons_left_out(rows, values, measure, needs)
    left_out = _left_out(rows, reasons, measure)
    rows = rows[reasons == ""].reset_index(drop=True)
    cases = rows if "site" in model.optional else rows.assign(site="")
    return rows, measure.to_log(values[reasons == ""]), model.predict(measure, cases).mean, left_out


def residual_tables(
    flatfile: Flatfile, model: Model, measures: list[Measure], unit: str | None, event_type: str
) -> Tables:
    residuals, summary, left_out = [], [], []
    for measure in measures:
        rows, observed, predicted, lost = against_model(flatfile, model, measure, unit, event_type)
        stations = rows["station_id"].mask(
            rows["station_id"] == "", "\n" + rows["line"].astype(str)
        )
        parts, scatter = split_residuals(
            observed - predicted, rows["event_id"].to_numpy(), stations.to_numpy()
        )
        if np.isnan(scatter["sigma_site"]):
            warn("Too few events share stations to tell a station's part from the remainder.")
        residuals.append(
            _residual_rows(rows, measure, measure.unit, observed, observed - predicted, parts)
        )
        summary.append(
            {
                "measure": str(measure),
                **scatter,
                "n_records": len(rows),
                "n_events": rows["event_id"].nunique(),
            }
        )
        left_out.append(lost)
    table = pd.concat(residuals, ignore_index=True)

    def by(what: str) -> pd.DataFrame:
        grouped = table[table[f"{what}_id"] != ""].groupby(["measure", f"{what}_id"], sort=False)[
            f"{what}_part"
        ]
        return grouped.agg(term="first", n_records="size").reset_index()

    return {
        "summary": pd.DataFrame(summary),
        "residuals": table,
        "event_terms": by("event"),
        "station_terms": by("station"),
        "left_out": pd.concat(left_out, ignore_index=True),
    }


def quick_levels(flatfile: pd.DataFrame, event_type: str | None, mw: float | None) -> pd.DataFrame:
    """A rough A for each event of a flatfile, from its PGA against Kataoka's equation."""
    pga, rows = Measure("PGA"), []
    reasons = reasons_left_out(flatfile, flatfile["pga_cm_s2"].to_numpy(), pga, {"distance_km"})
    if mw is not None and flatfile.loc[reasons == "", "event_id"].nunique() > 1:
        raise InputError(
            "--mw is for one event, but the records hold several. Give --events instead."
        )
    for name, own in flatfile[reasons == ""].groupby("event_id"):
        event = own.iloc[0]
        converted = mw is None and bool(np.isnan(event["mw"]))
        size = mw if mw is not None else mw_of(event["magnitude"]) if converted else event["mw"]
        if np.isnan(size):
            warn(f"Event {name} has no magnitude, so no short-period level.")
            continue
        # As in the paper: where motion is near the trigger level, only the strong sites record.
        fair = (own["distance_km"] <= kataoka2006.MAX_DISTANCE_KM) & (
            log_pga("mw", size, own["distance_km"]) >= np.log10(_TRIGGER_CM_S2)
        )
        own = own[fair] if fair.any() else own
        kind = (
            event_type
            or event["type"]
            or (
                "crustal"
                if event["depth_km"] <= 25
                else "interplate"
                if event["depth_km"] <= 60
                else "intraslab"
            )
        )
        cases = empty_scenarios(len(own)).assign(
            mw=float(size), type=kind, distance_km=own["distance_km"].to_numpy()
        )
        from_relation(cases, "mean")
        residuals = (
            np.log10(own["pga_cm_s2"].to_numpy()) - kataoka2006.model().predict(pga, cases).mean
        )
        excess, sigma = rough_level(residuals, kind == "crustal", converted)
        level = cases[LEVEL].iloc[0] * 10 ** (excess + 1.96 * sigma * np.array([0, -1, 1]))
        flags = join_flags(
            "rough",
            converted and "mw_from_mj",
            not (event_type or event["type"]) and "type_from_depth",
            not fair.any() and "trigger_bias",
            len(own) < 3 and "few_stations",
        )
        rows.append(
            (name, *level, sigma, 10**excess, float(size), kind, event["depth_km"], len(own), flags)
        )
    if not rows:
        raise InputError(
            f"No record has an event, a distance and a PGA: {listing(set(reasons) - {''})}."
        )
    names = [
        "event_id",
        LEVEL,
        f"{LEVEL}_lo",
        f"{LEVEL}_hi",
        "sigma_log10",
        "level_over_mean_relation",
        "mw",
        "type",
        "depth_km",
        "n_stations",
        "flags",
    ]
    return pd.DataFrame(rows, columns=names)
