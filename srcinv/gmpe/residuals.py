"""Residuals against a model, split by event and station; and a rough A from the event's part."""

import numpy as np
import pandas as pd

from srcinv.gmpe import kataoka2006
from srcinv.gmpe.model import Measure
from srcinv.gmpe.reml import fit_mixed
from srcinv.records import Array

_MW_FROM_MJ = 0.25  # standard deviation of the conversion


def split_residuals(
    total: Array, events: Array, stations: Array
) -> tuple[dict[str, Array], dict[str, float]]:
    """Each record's event, station and remaining part, and the bias and scatter of each part.

    Where stations do not repeat or the events are too few, station and remainder cannot be told
    apart: the station part is then NaN, and the event part is the event's plain mean.
    """
    event, station = pd.factorize(events)[0], pd.factorize(stations)[0]
    spare = len(total) - (event.max() + 1) - (station.max() + 1)
    if event.max() >= 2 and spare >= 2:
        fit = fit_mixed(total, np.ones((1, len(total))), event, station)
        parts = fit.event[event], fit.station[station], fit.residual
        summary = fit.coefficients[0], fit.standard_errors[0], fit.tau, fit.phi_site, fit.phi
    else:
        means = np.bincount(event, total) / np.bincount(event)
        left, dof = total - means[event], len(total) - len(means)
        parts = means[event], np.full(len(total), np.nan), left
        summary = 0.0, np.nan, np.nan, np.nan, np.sqrt(left @ left / dof) if dof else np.nan
    names = ("bias", "bias_error", "sigma_between", "sigma_site", "sigma_within")
    return dict(zip(("event_part", "station_part", "remainder"), parts, strict=True)), dict(
        zip(names, map(float, summary), strict=True)
    )


def rough_level(residuals: Array, crustal: bool, mw_is_converted: bool) -> tuple[float, float]:
    """log10 of A over the A that the PGA residuals were predicted with, and its sigma."""
    row = kataoka2006.row_of(
        "crustal" if crustal else "subduction", "short_period_level", Measure("PGA")
    )
    one_station = row["e_intra"] ** 2 + row["class_i_sigma"] ** 2
    variance = row["e_inter"] ** 2 + one_station / len(residuals)
    variance += (row["a1"] * _MW_FROM_MJ * mw_is_converted) ** 2
    return float(residuals.mean() / row["a2"]), float(np.sqrt(variance) / row["a2"])
