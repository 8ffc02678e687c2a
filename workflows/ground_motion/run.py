"""From records to a prediction: inversion, flatfile, and regression with and without A.

    python workflows/ground_motion/run.py [OUTPUT [RIDGECREST_DATA]]

Without data it simulates a network.
"""

import sys
from pathlib import Path

import srcinv

HERE = Path(__file__).parent


def between_event_errors(output: Path, data: Path | None = None) -> dict[str, float]:
    if data is None:
        network = srcinv.simulate(output / "simulated", n_events=24, n_stations=10)
        records, files = network / "records", {"events": network / "events.csv"}
    else:
        records = data / "waveforms"
        files = {"events": data / "events56.csz", "stations": data / "stations.xml"}
    srcinv.run(records, output / "study", config=HERE / "settings.toml", **files)
    srcinv.measures(records, output / "flatfile.csv", study=output / "study", **files)
    srcinv.regress(output / "flatfile.csv", output / "without_a", variable="none")
    fit = srcinv.regress(output / "flatfile.csv", output / "with_a", measure=["PGA", "PGV"])
    return {f"{row.measure}, {row.variable}": row.e_inter for row in fit.comparison.itertuples()}


def main(output: Path = HERE / "output", data: Path | None = None) -> None:
    print("Between-event error (log10), by measure and variable beside Mw:")
    for name, error in between_event_errors(output, data).items():
        print(f"  {name}: {error:.3f}")
    event = srcinv.open_study(output / "study").sources.nlargest(1, "mw").iloc[0]
    with_a = srcinv.predict(
        output / "with_a", sources=output / "study", event=event["event_id"], distance_km=30
    )
    without = srcinv.predict(output / "without_a", mw=event["mw"], distance_km=30)
    print(f"PGA of event {event['event_id']} (Mw {event['mw']:.1f}) at 30 km:")
    for name, row in (("with A", with_a.iloc[0]), ("without", without.iloc[0])):
        print(f"  {name}: {row['median']:.1f} cm/s2, sigma {row['sigma']:.3f}")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
