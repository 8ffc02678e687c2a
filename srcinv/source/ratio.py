"""Spectral ratios of two events at common stations, in which path and site cancel."""

from typing import Any

import numpy as np
from scipy.optimize import least_squares

from srcinv.inversion.solver import LeastSquares, TwoWay
from srcinv.inversion.uncertainty import Z95, percentile_interval, student_factor
from srcinv.records import Array, join_flags
from srcinv.source.models import log_shape

COEFFICIENTS = ("a", "b", "c", "d", "e")
LEAST_STATIONS = 3
PAIR_COLUMNS = [
    f"{name}{end}" for name in ("moment_ratio", "fc_1_hz", "fc_2_hz") for end in ("", "_lo", "_hi")
]
_LEAST_FREQUENCIES = 8
_BEYOND_BAND = 0.7  # decades searched
_LEAST_CONTRAST = np.log10(2)  # between the ratio's two ends; a flatter one shows no corner
_PLATEAU = np.log10(2)  # of band below the first corner, without which it trades off with the level
_POOR_FIT = 0.15
_JACKKNIFE_GROUPS = 20


def stack(log_ratios: Array, weights: Array) -> Array:
    """Means of (frequency, station) over stations, for each column of weights."""
    total = np.isfinite(log_ratios) @ weights
    return np.where(
        total > 0, np.nan_to_num(log_ratios) @ weights / np.maximum(total, 1e-300), np.nan
    )


def log_ratio_model(log_f: Array, parameters: Any, sharpness: float) -> Array:
    level, first, second = parameters
    return (
        level + log_shape(log_f, first, 2.0, sharpness) - log_shape(log_f, second, 2.0, sharpness)
    )


def fit_pair(
    frequency: Array, log_ratios: Array, sharpness: float, replicates: int, seed: int
) -> dict[str, Any]:
    """The moment ratio and both corners, with intervals from reweighting the stations."""
    number = np.isfinite(log_ratios).sum(axis=1)
    # Where stations drop out, the smaller event passes the noise only where chance made it large.
    enough = number >= max(LEAST_STATIONS, 0.75 * number.max())
    if enough.sum() < _LEAST_FREQUENCIES:
        return dict.fromkeys([*PAIR_COLUMNS, "misfit_log10"], np.nan) | {"flags": "band_too_narrow"}
    log_f, n = np.log10(frequency[enough]), log_ratios.shape[1]
    weights = np.c_[np.ones(n), np.random.default_rng(seed).exponential(size=(n, replicates))]
    stacks = stack(log_ratios[enough], weights)
    widening = student_factor(n - 1) / Z95 * np.sqrt((n + 1) / (n - 1))
    stacks = stacks[:, :1] + widening * (stacks - stacks[:, :1])
    corners = np.arange(log_f[0] - _BEYOND_BAND, log_f[-1] + _BEYOND_BAND, 0.025)
    first, second = np.triu_indices(len(corners))
    shapes = log_shape(log_f, corners[:, None], 2.0, sharpness)
    models = shapes[first] - shapes[second]
    centred = models - models.mean(axis=1, keepdims=True)
    best = ((centred**2).sum(axis=1) - 2 * stacks.T @ centred.T).argmin(axis=1)
    on_grid = np.array(
        [
            stacks.mean(axis=0) - models[best].mean(axis=1),
            corners[first[best]],
            corners[second[best]],
        ]
    )
    limits = np.array([[-np.inf, np.inf], *[[corners[0] - 1e-9, corners[-1] + 1e-9]] * 2]).T
    fit = least_squares(
        lambda p: log_ratio_model(log_f, p, sharpness) - stacks[:, 0], on_grid[:, 0], bounds=limits
    )
    low, high = percentile_interval(on_grid[:, 1:])
    values = np.column_stack([fit.x, np.minimum(low, fit.x), np.maximum(high, fit.x)])
    flat = -np.diff(log_ratio_model(log_f[[0, -1]], fit.x, sharpness))[0] < _LEAST_CONTRAST
    outside = (fit.x[1:] < log_f[0]) | (fit.x[1:] > log_f[-1])
    # What the band does not show is left empty; without the first corner there is no plateau.
    values[np.r_[fit.x[1] < log_f[0], outside | flat]] = np.nan
    values[1:, 1][values[1:, 1] <= corners[1]] = -np.inf
    values[1:, 2][values[1:, 2] >= corners[-2]] = np.inf
    misfit = float(np.sqrt(np.mean(fit.fun**2)))
    return dict(zip(PAIR_COLUMNS, 10 ** values.ravel(), strict=True)) | {
        "misfit_log10": misfit,
        "model": fit.x,
        "flags": join_flags(
            flat and "ratio_too_flat",
            outside[0] and "fc_1_outside_band",
            log_f[0] <= fit.x[1] < log_f[0] + _PLATEAU and "fc_1_near_band_edge",
            outside[1] and "fc_2_outside_band",
            misfit > _POOR_FIT and "poor_fit",
        ),
    }


def shimizu_covariates(magnitude: Array, epicentral_km: Array, depth_km: Array) -> Array:
    """The columns of a, b, c and d; each argument is (larger and smaller event, ratio)."""
    pairs = (magnitude**2, magnitude, np.log10(epicentral_km + 30), depth_km)
    return np.array([first - second for first, second in pairs])


def _regress(values: Array, covariates: Array, station: Array) -> tuple[Array, float, Array] | None:
    present, index = np.unique(station, return_inverse=True)
    if len(values) <= len(present) + len(covariates):
        return None
    problem = LeastSquares(TwoWay(np.zeros_like(index), index), covariates)
    if not problem.separable[:2].all():
        return None
    solution = problem.solve(values[None])
    # A covariate that does not vary, such as one depth for all events, gets no coefficient.
    coefficients = np.where(problem.separable, solution.coefficients[0], np.nan)
    constant = solution.event[0, 0] + solution.station[0].mean()
    terms = np.full(station.max() + 1, np.nan)
    terms[present] = solution.station[0] - solution.station[0].mean()
    return (
        np.r_[coefficients, constant],
        float(np.sqrt((solution.residual**2).sum() / problem.dof)),
        terms,
    )


def regress_ratios(
    values: Array, covariates: Array, station: Array, events: Array
) -> dict[str, Any] | None:
    """Shimizu's regression at one period; None when the ratios are too few.

    Pairs share their events, so standard errors come from leaving events out in turn.
    """
    whole = _regress(values, covariates, station)
    if whole is None:
        return None
    group = np.unique(events, return_inverse=True)[1].reshape(events.shape) % _JACKKNIFE_GROUPS
    kept = [(group != left_out).all(axis=0) for left_out in range(group.max() + 1)]
    partial = [_regress(values[rows], covariates[:, rows], station[rows]) for rows in kept]
    estimates = np.array([np.full(5, np.nan) if fit is None else fit[0] for fit in partial])
    errors = np.sqrt(len(kept) - 1) * estimates.std(axis=0)
    return {
        **dict(zip(COEFFICIENTS, whole[0], strict=True)),
        **{f"{name}_error": error for name, error in zip(COEFFICIENTS, errors, strict=True)},
        "sigma": whole[1],
        "n_ratios": len(values),
        "station_terms": whole[2],
    }
