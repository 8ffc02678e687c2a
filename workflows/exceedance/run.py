"""Will a made-up sea-floor network go off scale in a great earthquake?

python workflows/exceedance/run.py [OUTPUT]
"""

import sys
import tomllib
from pathlib import Path

import pandas as pd

import srcinv

HERE = Path(__file__).parent


def main(output: Path = HERE / "output") -> pd.DataFrame:
    scenario = tomllib.loads((HERE / "settings.toml").read_text())
    places = {"stations": HERE / "stations.csv", "faults": HERE / "faults.csv"}
    chances = {}
    for name, share in (("independent", 0.0), ("correlated", 0.3)):
        results = srcinv.exceedance(output / name, between_share=share, **places, **scenario)
        chances[name] = results.network.set_index(["level", "at_least"])["probability"]
    table = pd.DataFrame(chances).query("at_least in (1, 3, 10)")
    print("Probability that at least n of 20 stations exceed a level (cm/s2):")
    print(table.to_string(float_format="{:.2g}".format))
    return table


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
