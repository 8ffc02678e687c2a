"""Separate NS and EW source terms with a common site term, as Kataoka et al. solve them.

Both components share their gaps, so the problem splits exactly in two: the mean of their logs
is inverted like any spectrum, and half their difference is one constant per event.
"""

import numpy as np

from srcinv.records import Array
from srcinv.results import Terms


def geometric_mean(vector_sum: Array, north_over_east: Array) -> Array:
    return vector_sum / np.sqrt(north_over_east + 1 / north_over_east)


def to_vector_sum(terms: Terms, north_over_east: Array, event: Array) -> None:
    """Turn the source terms of the geometric mean into the vector sum of the NS and EW terms."""
    n_events = terms.source.shape[1]
    for f in np.flatnonzero(terms.dof):
        rows = np.flatnonzero(np.isfinite(terms.residual[f]))
        if not len(rows):
            continue
        half, weight = np.log10(north_over_east[f, rows]) / 2, terms.weight[rows]
        total = np.maximum(np.bincount(event[rows], weight, n_events), 1e-300)
        mean = np.bincount(event[rows], weight * half, n_events) / total
        terms.source[f] += np.log10(10 ** (2 * mean) + 10 ** (-2 * mean)) / 2
        terms.rms[f] = np.hypot(terms.rms[f], np.sqrt(np.mean((half - mean[event[rows]]) ** 2)))
