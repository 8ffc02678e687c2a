"""Source terms of new events, from the path and site terms of an earlier study."""

from dataclasses import replace

import numpy as np

from srcinv.inversion import robust
from srcinv.inversion.attenuation import log_attenuation, log_spreading
from srcinv.inversion.separate import Problem
from srcinv.inversion.uncertainty import draws
from srcinv.records import Array
from srcinv.results import HALF, Terms
from srcinv.settings import Settings


def _robust_weights(values: Array, scale: float) -> Array:
    """The weights of one event's stations, on the scale of the study's own errors."""
    centre, weight = np.median(values), np.ones(len(values))
    for step in range(40):
        weight = robust.weights_of((values - centre) / scale, reject=step >= 20)
        centre = weight @ values / weight.sum()
    return weight


def new_sources(problem: Problem, model: Terms, settings: Settings) -> Terms:
    """Average each event's corrected spectra. `model` has the problem's stations and groups."""
    n_replicates = min(model.site_replicates.shape[-1], settings.uncertainty.replicates)
    shape = (len(problem.frequency), len(problem.event_group))
    terms = replace(
        model,
        source=np.full(shape, np.nan),
        source_count=np.zeros(shape, np.int32),
        source_replicates=np.zeros((*shape, n_replicates), HALF),
        residual=np.full(problem.amplitude.shape, np.nan, np.float32),
        weight=np.ones(len(problem.used)),
        rms=model.rms.copy(),
        site_replicates=model.site_replicates[..., :n_replicates],
        path=replace(
            model.path,
            **{
                name: values[..., :n_replicates]
                for name, values in vars(model.path).items()
                if name.endswith("replicates")
            },
        ),
    )
    for event in np.unique(problem.event[problem.used]).tolist():
        _add_event(terms, event, problem, settings)
    return terms


def _add_event(terms: Terms, event: int, problem: Problem, settings: Settings) -> None:
    rows = np.flatnonzero(problem.used & (problem.event == event))
    station, distance = problem.station[rows], problem.distance_km[rows]
    group = np.full(len(rows), problem.event_group[event])
    hinge_km = terms.path.hinge_km if problem.event_hinged[event] else np.inf
    values = np.log10(problem.amplitude[:, rows]) - terms.site[:, station]
    values -= log_spreading(distance, settings.path.spreading, hinge_km)
    values -= log_attenuation(terms.path, group, distance)
    n_replicates = terms.source_replicates.shape[-1]
    path_errors = log_attenuation(terms.path, group, distance, replicates=True)
    model_errors = path_errors + terms.site_replicates[:, station]
    # Seeded by the count of records alone, so that other events in the run change nothing.
    drawn = draws(len(rows), n_replicates, (settings.uncertainty.seed, 2))
    weights = np.full(values.shape, np.nan)
    for f in np.flatnonzero(np.isfinite(values).any(axis=1)):
        known = np.flatnonzero(np.isfinite(values[f]))
        own, weight = values[f, known], np.ones(len(known))
        if settings.inversion.robust:
            weight = _robust_weights(own, max(terms.error_scale[f], 1e-3))
        share = weight / weight.sum()
        terms.source[f, event], terms.source_count[f, event] = share @ own, len(known)
        terms.residual[f, rows[known]] = residual = own - share @ own
        weights[f, known] = weight
        if n_replicates:
            score = robust.score_of(residual, weight if settings.inversion.robust else None)
            together = np.zeros(len(known), np.uint32)
            sums, _, _ = drawn.sums(
                known,
                score,
                share,
                terms.error_pool[f],
                together,
                together,
                np.empty((0, len(known))),
            )
            terms.source_replicates[f, event] = (
                sums[0] / weight.sum() - share @ model_errors[f, known]
            )
    terms.weight[rows] = np.ma.masked_invalid(weights).mean(axis=0).filled(1.0)
