"""The values that a study holds. Arrays have frequency first; NaN marks what is not known."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from srcinv.records import Array, magnitude_of
from srcinv.settings import Settings

# Source replicates are the largest array of a study, and three digits of a deviation are plenty.
HALF = np.float16
EVENT_COLUMNS = [
    "event_id",
    "time",
    "latitude",
    "longitude",
    "depth_km",
    "magnitude",
    "m0_nm",
    "type",
    "rake",
]
LABEL_PREFIX = "label_"  # of the user's own event columns
STATION_COLUMNS = ["station_id", "latitude", "longitude", "elevation_m"]  # and "sensor"
RECORD_DEFAULTS: dict[str, str | float] = {
    "event_id": "",
    "station_id": "",
    "sensor": "",
    "distance_km": np.nan,
    "origin": np.nan,  # as recovered, where the catalogue is cut to the minute
    "p_onset": np.nan,
    "s_onset": np.nan,
    "onset_from": "",
    "window_start": np.nan,
    "window_s": np.nan,
    "noise_start": np.nan,
    "noise_s": np.nan,
    "duration_s": np.nan,
    "flags": "",
    "problem": "",  # why there is no spectrum
    "overlap": "",  # id of another event whose waves fall in the window
    "reason": "",  # why it is not used: the problem, the selection, or the graph
    "files": "",
    "key": "",  # digest of all that the spectrum depends on
}


@dataclass
class Spectra:
    """Acceleration Fourier amplitudes, m/s, as (frequency, record)."""

    frequency: Array
    horizontal: Array
    vertical: Array | None = None
    north_over_east: Array | None = None


@dataclass
class PathTerms:
    """Attenuation per group of events. Replicates hold deviations from the estimate."""

    groups: Array
    beta_km_s: Array
    b: Array  # per km, as used in the solution
    b_free: Array  # before any replacement by the power law
    b_replicates: Array
    flags: Array
    distance_share: Array  # of the variance of distance that the other terms do not absorb
    law: Array  # (group, [log10 Q0, exponent])
    law_replicates: Array
    spreading: Array  # as set, or as fitted to the nonparametric curve
    nodes_km: Array  # (group, node); the first and last bound the distances of the data
    departure: Array  # (frequency, group, node), from the parametric path
    departure_replicates: Array
    hinge_km: float
    hinge_trials_km: Array
    hinge_rms: Array


@dataclass
class Terms:
    """The inversion's result, in log10. Replicates hold deviations from the estimate."""

    source: Array
    site: Array
    source_count: Array
    site_count: Array
    source_replicates: Array
    site_replicates: Array
    path: PathTerms
    rms: Array
    error_scale: Array  # standard deviation of one record's error; robust if the inversion is
    dof: Array
    reference_count: Array  # records at the reference stations
    reference_step: Array  # error of the reference level where some of its stations are missing
    error_pool: Array  # (frequency, draw): typical errors of one record
    residual: Array
    weight: Array  # mean robust weight of each record


@dataclass
class Fits:
    """Source parameters, a row per event, and how they move with the reference's kappa."""

    sources: pd.DataFrame
    kappa: pd.DataFrame


@dataclass
class StudyData:
    settings: Settings
    events: pd.DataFrame
    stations: pd.DataFrame
    records: pd.DataFrame
    spectra: Spectra
    inputs: pd.DataFrame
    terms: Terms | None = None
    fits: Fits | None = None
    notes: dict[str, list[str]] = field(default_factory=dict)  # warnings, by stage
    stamps: dict[str, str] = field(default_factory=dict)  # what each stage was computed from
    named_inputs: dict[str, list[str]] = field(default_factory=dict)  # paths, as they were given

    @property
    def event_index(self) -> Array:
        """The row in `events` of each record, or -1."""
        return pd.Index(self.events["event_id"]).get_indexer(self.records["event_id"])

    @property
    def station_index(self) -> Array:
        return pd.Index(self.stations["station_id"]).get_indexer(self.records["station_id"])

    @property
    def used(self) -> Array:
        return (self.records["reason"] == "").to_numpy()

    @property
    def event_types(self) -> Array:
        types = self.events["type"].to_numpy(dtype=object)
        return np.where(types == "", self.settings.source.default_type, types)

    @property
    def event_sizes(self) -> Array:
        """Mw where the catalogue has the moment, else its magnitude."""
        mw = magnitude_of(np.log10(self.events["m0_nm"].to_numpy(dtype=float)))
        return np.where(np.isnan(mw), self.events["magnitude"].to_numpy(dtype=float), mw)
