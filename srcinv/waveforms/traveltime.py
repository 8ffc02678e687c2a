"""Travel times in the flat layers of the ak135 model. Waveforms refine them afterwards."""

from dataclasses import dataclass

import numpy as np

from srcinv.records import Array

_TOPS_KM = np.array([0.0, 20.0, 35.0, 210.0, 410.0])
_P_KM_S = np.array([5.8, 6.5, 8.05, 8.65, 9.8])
_S_KM_S = np.array([3.46, 3.85, 4.49, 4.69, 5.35])
_SINES = np.sin(np.arctan(np.r_[0, np.geomspace(0.02, 2e4, 120)]))


@dataclass(frozen=True, slots=True)
class TravelTime:
    """Seconds after the origin."""

    p: float
    s: float
    direct_s: float  # later than `s` where a weak head wave comes first


def _first_and_direct(speeds: Array, depth_km: float, epicentral_km: Array) -> tuple[Array, Array]:
    depth_km = max(abs(depth_km), 0.1)
    layers = np.diff(np.r_[_TOPS_KM, np.inf])
    above = np.clip(depth_km - _TOPS_KM, 0, layers)
    deepest = int(np.flatnonzero(above)[-1])
    crossed, speed = above[: deepest + 1], speeds[: deepest + 1]
    sine = np.outer(_SINES, speed / speed[-1])
    cosine = np.sqrt(1 - sine**2)
    reach, time = (sine / cosine) @ crossed, (1 / cosine) @ (crossed / speed)
    direct = np.interp(
        epicentral_km, np.r_[reach, reach[-1] + 1e4], np.r_[time, time[-1] + 1e4 / speed[-1]]
    )
    first = direct
    for layer in range(deepest + 1, 3):
        legs = (2 * layers - above)[:layer]
        critical = speeds[:layer] / speeds[layer]
        delay = legs @ (np.sqrt(1 - critical**2) / speeds[:layer])
        exists = epicentral_km >= legs @ (critical / np.sqrt(1 - critical**2))
        first = np.where(exists, np.minimum(first, epicentral_km / speeds[layer] + delay), first)
    return first, direct


def travel_times(depth_km: float, epicentral_km: Array) -> list[TravelTime]:
    p, _ = _first_and_direct(_P_KM_S, depth_km, epicentral_km)
    s, direct_s = _first_and_direct(_S_KM_S, depth_km, epicentral_km)
    return [TravelTime(*times) for times in np.column_stack([p, s, direct_s]).tolist()]
