"""Replicates of the errors, and the intervals that follow from them.

A replicate gives each record the error ±r + sqrt(h) e. The residual r keeps the record's own
size and correlation across frequency, since one sign serves all frequencies. The fit absorbed
the share h (the leverage) of the true error, and e, drawn from the errors of all records, puts
that back; so a term with one record still gets an honest interval.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numba import njit
from scipy.special import stdtrit

from srcinv.records import Array

POOL_SIZE = 128
Z95 = 1.959964


@lru_cache(maxsize=1)
def draws(n_records: int, replicates: int, seed: tuple[int, ...]) -> Array:
    """A byte per record and replicate: its lowest bit is the sign, the rest picks from the pool."""
    generator = np.random.default_rng(seed)
    return generator.integers(0, 256, (n_records, replicates), dtype=np.uint8)


def error_pool(score: Array, dof: Array, seed: int) -> Array:
    """Normal errors, (frequency, draw), with exactly the covariance of the residuals."""
    size = len(score)
    products, own = np.zeros((size, size)), np.zeros((size, size))
    for start in range(0, score.shape[1], 20_000):
        block = score[:, start : start + 20_000].astype(float)
        present = np.isfinite(block)
        block[~present] = 0
        products += block @ block.T
        own += block**2 @ present.T.astype(float)
    correlation = products / np.sqrt(np.maximum(own * own.T, 1e-300))
    values, vectors = np.linalg.eigh(correlation)
    rank = min(size, POOL_SIZE // 2)
    values, vectors = np.maximum(values[-rank:], 0), vectors[:, -rank:]
    normal = np.random.default_rng(seed).standard_normal((POOL_SIZE // 2, size))
    # Going through the polar factor makes the pool independent of the eigenvectors' signs.
    left, _, right = np.linalg.svd(normal @ vectors, full_matrices=False)
    half = (vectors * np.sqrt(values)) @ (left @ right).T
    half /= np.sqrt(np.maximum((half**2).mean(axis=1, keepdims=True), 1e-300))
    half *= np.sqrt(np.diag(products) / np.maximum(dof, 1))[:, None]
    return np.hstack([half, -half])


@njit(cache=True, fastmath=True)
def replicate_sums(
    drawn: Array,
    rows: Array,
    score: Array,
    leverage: Array,
    pool: Array,
    event: Array,
    station: Array,
    covariates: Array,
) -> tuple[Array, Array, Array]:
    """Sums of the replicated errors by event, by station and against each covariate."""
    replicates = drawn.shape[1]
    by_event = np.zeros((event.max() + 1, replicates))
    by_station = np.zeros((station.max() + 1, replicates))
    by_covariate = np.zeros((len(covariates), replicates))
    error = np.empty(replicates)
    for record in range(len(rows)):
        bytes_, own, absorbed = drawn[rows[record]], score[record], np.sqrt(leverage[record])
        for r in range(replicates):
            error[r] = absorbed * pool[np.uint8(bytes_[r] >> 1)]
        events, stations = by_event[event[record]], by_station[station[record]]
        for r in range(replicates):
            error[r] += own if bytes_[r] & 1 else -own
            events[r] += error[r]
            stations[r] += error[r]
        for p in range(len(covariates)):
            value, sums = covariates[p, record], by_covariate[p]
            if value != 0:
                for r in range(replicates):
                    sums[r] += value * error[r]
    return by_event, by_station, by_covariate


def student_factor(dof: Any, *counts: Any) -> Array:
    """The 97.5% quantile for a sum of means, each over one of `counts` records.

    A mean's variance 1/n is estimated (n - 1)/n from its own residuals and 1/n from the pool,
    which is as good as known. Satterthwaite's rule gives the degrees of freedom of the sum.
    """
    effective = np.maximum(dof, 1.0)
    if counts:
        sizes = [np.maximum(n, 1.0) for n in counts]
        unsure = sum((n - 1) / n**4 for n in sizes)
        effective = np.minimum(effective, sum(1 / n for n in sizes) ** 2 / (unsure + 1e-300))
    values, where = np.unique(effective, return_inverse=True)
    return stdtrit(values, 0.975)[where].reshape(np.shape(effective))


def spread(deviations: Array) -> Array:
    """Standard deviation over the last axis; NaN with no replicates."""
    if not deviations.shape[-1]:
        return np.full(deviations.shape[:-1], np.nan)
    squares = np.einsum("...r,...r->...", deviations, deviations)
    return np.sqrt(squares.astype(float) / deviations.shape[-1])


def percentile_interval(replicates: Array) -> tuple[Array, Array]:
    """The 95% interval over the last axis."""
    n = replicates.shape[-1]
    if not n:
        nothing = np.full(replicates.shape[:-1], np.nan)
        return nothing, nothing
    if n < 39:  # too few for their extremes to span 95%
        half = stdtrit(n - 1, 0.975) * replicates.std(axis=-1, ddof=1)
        return replicates.mean(axis=-1) - half, replicates.mean(axis=-1) + half
    low, high = np.quantile(replicates, [0.025, 0.975], axis=-1, method="weibull")
    return low, high
