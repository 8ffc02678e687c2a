"""Fukushima (1995): the mean of the two horizontal peak accelerations.

log PGA = a M - log(R + d 10^(a M)) - b R + c - l L,   L = 0 in Japan and 1 elsewhere
"""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from srcinv.errors import InputError
from srcinv.gmpe.model import (
    Measure,
    Model,
    Prediction,
    check_range,
    coefficients,
    needed,
    refuse_sites,
)
from srcinv.records import Array, magnitude_of, moment_of

NAME = "fukushima1995"
NAME_OUTSIDE_JAPAN = "fukushima1995_outside_japan"
_RANGES = {"mw": (4.9, 8.2), "mj": (5.1, 7.9), "ms": (4.6, 8.2)}  # of its table of events


def log_pga(scale: str, magnitude: Any, distance_km: Any, outside_japan: bool = False) -> Array:
    row = coefficients(NAME).set_index("magnitude").loc[scale]
    size = row["a"] * magnitude
    decay = np.log10(distance_km + row["d"] * 10**size) + row["b"] * distance_km
    return size - decay + row["c"] - row["l"] * outside_japan


def mj_of(mw: Array) -> Array:
    """Its equation 13, with the moment in dyne·cm."""
    moment = 1e7 * moment_of(mw)
    return -(np.log10(1 / moment + 1e-17 * moment ** (-1 / 3)) + 17.92) / 1.10


def mw_of(mj: Array) -> Array:
    grid = magnitude_of(np.linspace(9, 26, 400))
    return np.interp(mj, mj_of(grid), grid)


def _evaluate(outside_japan: bool, _: Measure, scenarios: pd.DataFrame) -> Prediction:
    refuse_sites(scenarios, NAME, "it is for average ground")
    distance = needed(scenarios, "distance_km", NAME)
    check_range(NAME, "Distance", distance, 0, 300)
    check_range(NAME, "Depth", scenarios["depth_km"].to_numpy(), -9, 30)
    mean, sigma = np.full((2, len(distance)), np.nan)
    for scale, limits in _RANGES.items():
        rows = np.isnan(mean) & scenarios[scale].notna().to_numpy()
        magnitude = scenarios[scale].to_numpy()[rows]
        check_range(NAME, scale.capitalize(), magnitude, *limits)
        mean[rows] = log_pga(scale, magnitude, distance[rows], outside_japan)
        sigma[rows] = coefficients(NAME).set_index("magnitude").loc[scale, "sigma"]
    if np.isnan(mean).any():
        raise InputError(f"{NAME} needs a magnitude. Give --mw, --mj or --ms.")
    return Prediction.of(mean, sigma)


def model(outside_japan: bool = False) -> Model:
    name = NAME_OUTSIDE_JAPAN if outside_japan else NAME
    return Model(name, (Measure("PGA"),), "mean", partial(_evaluate, outside_japan))
