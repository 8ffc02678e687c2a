"""Exact least squares for y = event term + station term + covariates.

The event and station blocks of the normal matrix are both diagonal. The larger is eliminated
and what remains is factorised once, for any number of right-hand sides. Covariates are solved on
what the two sets of terms leave of them (Frisch-Waugh). Values are (right-hand side, record).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
from numba import njit
from scipy import sparse
from scipy.linalg import lapack

from srcinv.inversion.graph import components
from srcinv.records import Array

T = TypeVar("T")

# A covariate is inseparable from the terms when they leave less of it than rounding does.
_INSEPARABLE = 1e-12


@njit(cache=True)
def _group_by(major: Array, n_major: int, order: Array) -> tuple[Array, Array]:
    """Stable counting sort of `order` by `major`: group boundaries and the new order."""
    start = np.zeros(n_major + 1, np.int64)
    for index in major:
        start[index + 1] += 1
    start = np.cumsum(start)
    filled = start[:-1].copy()
    result = np.empty(len(major), np.int64)
    for record in order:
        result[filled[major[record]]] = record
        filled[major[record]] += 1
    return start, result


@njit(cache=True)
def _eliminate(start: Array, kept: Array, weight: Array, diagonal: Array, size: int) -> Array:
    """Upper triangle of -W' D⁻¹ W; `kept` ascends within each group."""
    matrix = np.zeros((size, size))
    for group in range(len(diagonal)):
        nodes = kept[start[group] : start[group + 1]].astype(np.uint32)
        weights = weight[start[group] : start[group + 1]]
        for k in range(len(nodes)):
            row = matrix[nodes[k]]
            share = weights[k] / diagonal[group]
            later, later_weights = nodes[k:], weights[k:]
            for m in range(len(later)):
                row[later[m]] -= share * later_weights[m]
            m = 1
            while m < len(later) and later[m] == later[0]:  # repeated pairs meet on the diagonal
                row[later[0]] -= share * later_weights[m]
                m += 1
    return matrix


@njit(cache=True)
def _leverage(start: Array, kept: Array, weight: Array, diagonal: Array, inverse: Array) -> Array:
    result = np.empty(len(kept))
    for group in range(len(diagonal)):
        nodes = kept[start[group] : start[group + 1]].astype(np.uint32)
        share = weight[start[group] : start[group + 1]] / diagonal[group]
        with_mean = np.zeros(len(nodes))
        for k in range(len(nodes)):
            row = inverse[nodes[k]]
            total = row[nodes[k]] * share[k]
            later, later_share, later_sum = nodes[k + 1 :], share[k + 1 :], with_mean[k + 1 :]
            for m in range(len(later)):
                total += row[later[m]] * later_share[m]
                later_sum[m] += row[later[m]] * share[k]
            with_mean[k] += total
        common = 1 / diagonal[group] + (with_mean * share).sum()
        for k in range(len(nodes)):
            own = inverse[nodes[k], nodes[k]] - 2 * with_mean[k]
            result[start[group] + k] = weight[start[group] + k] * (common + own)
    return result


@njit(cache=True)
def _sums(
    values: Array, weight: Array, event: Array, station: Array, n_events: int, n_stations: int
) -> tuple[Array, Array]:
    by_event = np.zeros((len(values), n_events))
    by_station = np.zeros((len(values), n_stations))
    for k in range(len(values)):
        row, events, stations = values[k], by_event[k], by_station[k]
        for record in range(len(event)):
            value = weight[record] * row[record]
            events[event[record]] += value
            stations[station[record]] += value
    return by_event, by_station


@njit(cache=True)
def _subtract(
    values: Array, event: Array, station: Array, by_event: Array, by_station: Array
) -> Array:
    result = np.empty(values.shape)
    for k in range(len(values)):
        row, out, events, stations = values[k], result[k], by_event[k], by_station[k]
        for record in range(len(event)):
            out[record] = row[record] - events[event[record]] - stations[station[record]]
    return result


class TwoWay:
    """The factorised event and station terms of one set of records.

    Every event and station must have a record. Without `ridge`, one term of each connected part
    is held at zero, and the caller applies its own reference. `ridge` adds to the diagonal of the
    event and station blocks, which makes them random effects.
    """

    def __init__(
        self,
        event: Array,
        station: Array,
        weight: Array | None = None,
        ridge: tuple[float, float] | None = None,
    ) -> None:
        self.event, self.station = event.astype(np.uint32), station.astype(np.uint32)
        self.n_events, self.n_stations = int(event.max()) + 1, int(station.max()) + 1
        self.weight = np.ones(len(event)) if weight is None else weight.astype(float)
        self._keeps_events = self.n_events <= self.n_stations
        kept, dropped = self._ordered(self.event, self.station)
        n_kept, n_dropped = self._ordered(self.n_events, self.n_stations)
        kept_ridge, dropped_ridge = self._ordered(*(ridge or (0.0, 0.0)))

        _, by_kept = _group_by(kept, n_kept, np.arange(len(event)))
        start, self._order = _group_by(dropped, n_dropped, by_kept)
        self._diagonal = np.bincount(dropped, self.weight) + dropped_ridge
        self._groups = (start, kept[self._order], self.weight[self._order], self._diagonal)
        self._coupling = sparse.csr_array(
            (self._groups[2], self._groups[1], start), shape=(n_dropped, n_kept)
        )
        totals = np.bincount(kept, self.weight) + kept_ridge
        self.rank = self.n_events + self.n_stations
        if ridge is None:
            label = components(self.event, self.station, self.n_events, self.n_stations)
            part, _ = self._ordered(label[: self.n_events], label[self.n_events :])
            heaviest_first = np.argsort(-totals, kind="stable")
            pinned = heaviest_first[np.unique(part[heaviest_first], return_index=True)[1]]
            totals[pinned] *= 2
            self.rank -= len(pinned)
        matrix = _eliminate(*self._groups, n_kept)
        matrix.flat[:: n_kept + 1] += totals
        self._factor, failed = lapack.dpotrf(matrix.T, lower=1, overwrite_a=1, clean=0)
        if failed:
            raise np.linalg.LinAlgError("the event and station terms are singular")

    def _ordered(self, of_events: T, of_stations: T) -> tuple[T, T]:
        """(events, stations) as (kept, dropped), and back."""
        return (of_events, of_stations) if self._keeps_events else (of_stations, of_events)

    def solve_sums(self, by_event: Array, by_station: Array) -> tuple[Array, Array]:
        """Terms from the weighted sums of the data. All four are (term, right-hand side)."""
        kept_sums, dropped_sums = self._ordered(by_event, by_station)
        means = dropped_sums / self._diagonal[:, None]
        kept, _ = lapack.dpotrs(self._factor, kept_sums - self._coupling.T @ means, lower=1)
        means -= (self._coupling @ kept) / self._diagonal[:, None]
        return self._ordered(kept, means)

    def solve(self, values: Array) -> tuple[Array, Array, Array]:
        """Event terms, station terms and residuals, each with the right-hand side first."""
        values = np.ascontiguousarray(values, dtype=float)
        if not len(values):
            return np.empty((0, self.n_events)), np.empty((0, self.n_stations)), values
        sums = _sums(values, self.weight, self.event, self.station, self.n_events, self.n_stations)
        events, stations = (t.T.copy() for t in self.solve_sums(sums[0].T, sums[1].T))
        return events, stations, _subtract(values, self.event, self.station, events, stations)

    def leverage(self) -> Array:
        """The diagonal of the hat matrix."""
        inverse, _ = lapack.dpotri(self._factor, lower=1)
        result = np.empty(len(self.event))
        result[self._order] = _leverage(*self._groups, inverse.T)
        return result

    @property
    def log_determinant(self) -> float:
        return float(np.log(self._diagonal).sum() + 2 * np.log(np.diag(self._factor)).sum())


@dataclass
class Solution:
    """Each array has the right-hand side first."""

    event: Array
    station: Array
    coefficients: Array
    residual: Array


class LeastSquares:
    """Event and station terms with dense `covariates`, (covariate, record)."""

    def __init__(self, terms: TwoWay, covariates: Array, penalty: Array | None = None) -> None:
        self.terms, self.covariates = terms, covariates
        self._event_part, self._station_part, self.remainder = terms.solve(covariates)
        self._weighted = self.remainder * terms.weight
        normal = self._weighted @ self.remainder.T
        if penalty is not None:
            normal = normal + penalty
        scale = np.sqrt((covariates**2) @ terms.weight + np.diag(normal))
        scale[scale == 0] = 1
        values, vectors = np.linalg.eigh(normal / np.outer(scale, scale))
        keep = values > _INSEPARABLE
        self.separable = (vectors[:, ~keep] ** 2).sum(axis=1) < 1e-6
        root = vectors[:, keep] / np.sqrt(values[keep]) / scale[:, None]
        self.inverse = root @ root.T
        self.dof = len(terms.event) - terms.rank - int(keep.sum())

    def solve(self, values: Array) -> Solution:
        events, stations, residual = self.terms.solve(values)
        coefficients = residual @ self._weighted.T @ self.inverse
        if len(self.covariates):
            for row, own in zip(residual, coefficients, strict=True):
                row -= np.dot(own, self.remainder)
        return Solution(
            events - coefficients @ self._event_part,
            stations - coefficients @ self._station_part,
            coefficients,
            residual,
        )

    def solve_sums(
        self, by_event: Array, by_station: Array, by_covariate: Array
    ) -> tuple[Array, Array, Array]:
        """Terms and coefficients from weighted sums, all as (unknown, right-hand side)."""
        events, stations = self.terms.solve_sums(by_event, by_station)
        if not len(self.covariates):
            return events, stations, by_covariate
        left = by_covariate - self._event_part @ by_event - self._station_part @ by_station
        coefficients = self.inverse @ left
        events -= np.dot(self._event_part.T, coefficients)
        stations -= np.dot(self._station_part.T, coefficients)
        return events, stations, coefficients

    @cached_property
    def leverage(self) -> Array:
        own = (np.dot(self.inverse, self.remainder) * self._weighted).sum(axis=0)
        return np.clip(self.terms.leverage() + own, 0, 1)

    def covariance(self, score: Array) -> Array:
        """Covariance of the coefficients, from the weighted residuals of one right-hand side.

        It is the larger of the classical and the heteroscedastic estimate, per coefficient.
        """
        dof = max(self.dof, 1)
        classical = self.inverse * (score @ score / dof)
        influence = np.dot(self.inverse, self.remainder) * score
        sandwich = np.einsum("pn,pn->p", influence, influence) * len(score) / dof
        ratio = np.sqrt(np.maximum(1, sandwich / np.maximum(np.diag(classical), 1e-300)))
        return classical * np.outer(ratio, ratio)
