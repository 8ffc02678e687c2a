"""From recorded units and sensor axes to ground acceleration north and east."""

import math
from functools import lru_cache

import numpy as np

from srcinv.errors import Rejected
from srcinv.records import Array, Record, Response, Trace

BELOW_NYQUIST = 0.8  # anti-alias filters cut in above this


def usable_band(*traces: Trace) -> tuple[float, float]:
    low = max(trace.response.band_hz[0] for trace in traces)
    high = min(min(t.response.band_hz[1], BELOW_NYQUIST * t.rate_hz / 2) for t in traces)
    return low, high


def to_acceleration(response: Response, frequency: Array) -> Array:
    """The complex factor from the recorded spectrum to that of acceleration in m/s²."""
    factor = (2j * np.pi * frequency) ** (2 - response.derivative) / response.gain
    if response.frequency is None or response.shape is None:
        return factor
    log_shape = np.log(np.abs(response.shape)) + 1j * np.unwrap(np.angle(response.shape))
    at = np.log(np.maximum(frequency, response.frequency[0]))
    return factor * np.exp(-np.interp(at, np.log(response.frequency), log_shape))


@lru_cache(maxsize=512)
def factor_at_bins(response: Response, step_hz: float, first_bin: int, last_bin: int) -> Array:
    return to_acceleration(response, step_hz * np.arange(first_bin, last_bin + 1))


def rotation(record: Record) -> Array | None:
    """The matrix from the two horizontals to north and east; None when there is nothing to do."""
    first, second = record.first.azimuth, record.second.azimuth
    if (first, second) == (0, 90) or math.isnan(first + second):
        return None
    angles = np.radians([first, second])
    if abs(math.sin(angles[1] - angles[0])) < 0.5:
        raise Rejected(f"bad orientation: the horizontals point to {first:g}° and {second:g}°")
    return np.linalg.inv(np.column_stack([np.cos(angles), np.sin(angles)]))


def is_oriented(record: Record) -> bool:
    return not math.isnan(record.first.azimuth + record.second.azimuth)
