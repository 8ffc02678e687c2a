"""Short-period levels of new events from a model file, on simulated records.

python workflows/new_events/run.py [OUTPUT]
"""

import sys
from pathlib import Path

import pandas as pd

import srcinv

HERE = Path(__file__).parent
LEVEL = "short_period_level_nm_s2"


def main(output: Path = HERE / "output") -> pd.DataFrame:
    network = srcinv.simulate(
        output / "simulated", preset="kataoka2006", n_events=13, n_stations=12
    )
    downloads, catalogue = sorted((network / "records").iterdir()), network / "events.csv"

    # Once: a study of past events, and a small file to hand to a colleague.
    srcinv.run(downloads[:-3], output / "study", events=catalogue, config=HERE / "settings.toml")
    model = srcinv.export(output / "study", "model", output / "model.h5")

    # Each day: the new downloads.
    new = srcinv.estimate(downloads[-3:], model, output / "new", events=catalogue)
    truth = pd.read_csv(network / "true_sources.csv", dtype={"event_id": str})
    table = new.sources[
        ["event_id", LEVEL, f"{LEVEL}_lo", f"{LEVEL}_hi", "level_over_mean_relation"]
    ]
    table = table.merge(truth[["event_id", LEVEL]].rename(columns={LEVEL: "true_level"}))
    print(table.to_string(index=False, float_format="{:.3g}".format))
    print("The paper's method gives levels below the truth; its prediction equations expect that.")
    print(f"Report: {output / 'new' / 'report.html'}")
    return table


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
