"""Check an inversion's corner frequencies against spectral ratios, on simulated records.

python workflows/spectral_ratios/run.py [OUTPUT]
"""

import sys
from pathlib import Path

import pandas as pd

import srcinv

HERE = Path(__file__).parent


def main(output: Path = HERE / "output") -> pd.DataFrame:
    network = srcinv.simulate(
        output / "simulated", n_events=12, n_stations=12, magnitudes=(3.0, 5.0), spread_km=4
    )
    # One cluster hardly resolves Q, so the inversion is given it. The ratios need none.
    q = {"path.q0": 100, "path.q_exponent": 0.7}
    srcinv.run(
        network / "records",
        output / "study",
        events=network / "events.csv",
        config=HERE / "settings.toml",
        settings=q,
    )
    ratios = srcinv.ratio(output / "study", output / "ratios", magnitudes=(4.5, 3.5))
    truth = pd.read_csv(network / "true_sources.csv", dtype={"event_id": str})
    table = ratios.corners.merge(
        truth[["event_id", "fc_hz"]].rename(columns={"fc_hz": "true_fc_hz"})
    )
    print(table.to_string(index=False, float_format="{:.3g}".format))
    print(f"Figures: {output / 'ratios'}")
    return table


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
