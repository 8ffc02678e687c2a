"""`study.h5`: every value of a study as a flat set of netCDF-style variables."""

import json
from dataclasses import fields
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd

from srcinv._version import __version__
from srcinv.errors import InputError
from srcinv.io.settings_file import settings_from_toml, settings_toml
from srcinv.records import Array
from srcinv.results import HALF, LABEL_PREFIX, Fits, PathTerms, Spectra, StudyData, Terms

FORMAT_VERSION = 1
STUDY_FILE = "study.h5"

# Field -> (variable, dimensions, units). The names in the file are part of the format.
_SPECTRA = {
    "horizontal": ("spectrum", "frequency record", "m/s"),
    "vertical": ("spectrum_vertical", "frequency record", "m/s"),
    "north_over_east": ("spectrum_north_over_east", "frequency record", "1"),
}
_TERMS = {
    "source": ("source_term", "frequency event", "log10(m2/s)"),
    "site": ("site_term", "frequency station", "log10(1)"),
    "source_count": ("source_count", "frequency event", "1"),
    "site_count": ("site_count", "frequency station", "1"),
    "source_replicates": ("source_replicates", "frequency event replicate", "log10(1)"),
    "site_replicates": ("site_replicates", "frequency station replicate", "log10(1)"),
    "rms": ("rms", "frequency", "log10(1)"),
    "error_scale": ("error_scale", "frequency", "log10(1)"),
    "dof": ("degrees_of_freedom", "frequency", "1"),
    "reference_count": ("reference_count", "frequency", "1"),
    "reference_step": ("reference_step", "frequency", "log10(1)"),
    "error_pool": ("error_pool", "frequency draw", "log10(1)"),
    "residual": ("residual", "frequency record", "log10(1)"),
    "weight": ("robust_weight", "record", "1"),
}
_PATH = {
    "groups": ("group", "group", ""),
    "beta_km_s": ("path_beta", "group", "km/s"),
    "b": ("path_b", "frequency group", "1/km"),
    "b_free": ("path_b_free", "frequency group", "1/km"),
    "b_replicates": ("path_b_replicates", "frequency group replicate", "1/km"),
    "flags": ("path_flags", "frequency group", ""),
    "distance_share": ("path_distance_share", "frequency group", "1"),
    "law": ("path_law", "group law_parameter", "log10(1), 1"),
    "law_replicates": ("path_law_replicates", "group law_parameter replicate", "log10(1), 1"),
    "spreading": ("path_spreading", "group", "1"),
    "nodes_km": ("path_nodes", "group node", "km"),
    "departure": ("path_departure", "frequency group node", "log10(1)"),
    "departure_replicates": (
        "path_departure_replicates",
        "frequency group node replicate",
        "log10(1)",
    ),
    "hinge_km": ("path_hinge", "", "km"),
    "hinge_trials_km": ("hinge_trial", "hinge_trial", "km"),
    "hinge_rms": ("hinge_rms", "hinge_trial", "log10(1)"),
}
# Table -> (prefix of its variables, dimension).
_TABLES = {
    "events": ("event", "event"),
    "stations": ("station", "station"),
    "records": ("record", "record"),
    "inputs": ("input", "input"),
    "sources": ("fit", "event"),
    "kappa": ("kappa", "kappa_row"),
}
_UNITS_BY_ENDING = {
    **{"_nm_s2": "N m/s2", "_nm": "N m", "_km": "km", "_hz": "Hz", "_mpa": "MPa", "_j": "J"},
    **{"_m": "m", "_s": "s", "latitude": "degrees_north", "longitude": "degrees_east"},
    **{"rake": "degree", "_log10": "log10(1)"},
    **dict.fromkeys(("time", "origin", "_onset", "_start"), "seconds since 1970-01-01 00:00:00"),
}


def _column_units(column: str) -> str:
    name = column.removesuffix("_lo").removesuffix("_hi")
    return next((unit for end, unit in _UNITS_BY_ENDING.items() if name.endswith(end)), "1")


class _Writer:
    def __init__(self, file: h5py.File, compress: bool) -> None:
        self._file, self._compress = file, compress

    def variable(self, name: str, dimensions: str, units: str, values: Any) -> h5py.Dataset:
        values = np.asarray(values)
        options: dict[str, Any] = {}
        if values.dtype.kind in "OU":
            values, options["dtype"], units = values.astype(object), h5py.string_dtype(), ""
        elif self._compress and values.size > 1000:
            options = {"compression": "gzip", "shuffle": True}
        if values.dtype == HALF:  # netCDF has no 16-bit floats
            dataset = self._file.create_dataset(name, values.shape, np.float32, **options)
            for row, block in enumerate(values if values.size else ()):
                dataset[row] = block.astype(np.float32)
        else:
            dataset = self._file.create_dataset(name, data=values, **options)
        if units:
            dataset.attrs["units"] = units
        if dimensions == name:
            dataset.make_scale(name)
            return dataset
        for axis, dimension in enumerate(dimensions.split()):
            if dimension not in self._file:
                self.variable(dimension, dimension, "", np.arange(values.shape[axis]))
            dataset.dims[axis].attach_scale(self._file[dimension])
        return dataset

    def arrays(self, holder: object, layout: dict[str, tuple[str, str, str]]) -> None:
        for attribute, place in layout.items():
            if (values := getattr(holder, attribute)) is not None:
                self.variable(*place, values)

    def table(self, table_name: str, table: pd.DataFrame) -> None:
        prefix, dimension = _TABLES[table_name]
        variables = {}
        for position, (column, values) in enumerate(table.items()):
            name = f"{prefix}_{column}"
            if column == f"{dimension}_id" and prefix == dimension:
                name = dimension
            elif column.startswith(LABEL_PREFIX):  # the user's heading may hold any character
                name = f"{prefix}_{LABEL_PREFIX}{position}"
            array = values.to_numpy() if values.dtype.kind in "fiub" else values.to_numpy(object)
            self.variable(name, dimension, _column_units(column), array).attrs["long_name"] = column
            variables[column] = name
        self._file.attrs[f"table_{table_name}"] = json.dumps(variables)


def write_study(path: Path, study: StudyData, *, compress: bool = False) -> None:
    # Through a Python file, a full disk is a plain OSError and not a failure inside HDF5.
    with path.open("w+b", buffering=0) as raw:
        guarded = _FirstErrorOnly(raw)
        with h5py.File(guarded, "w", track_order=True) as file:
            _write(file, study, compress)
        guarded.raise_error()


class _FirstErrorOnly:
    """Holds back a write error until HDF5 has closed the file, which it cannot do after one."""

    def __init__(self, raw: Any) -> None:
        self._raw = raw
        self._error: OSError | None = None
        self.read, self.readinto, self.seek, self.tell = raw.read, raw.readinto, raw.seek, raw.tell

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while rest and self._error is None:
                rest = rest[self._raw.write(rest) :]
        except OSError as error:
            self._error = error
        return size

    def truncate(self, size: int) -> None:
        try:
            self._raw.truncate(size)
        except OSError as error:
            self._error = self._error or error

    def flush(self) -> None:
        self._raw.flush()

    def raise_error(self) -> None:
        if self._error is not None:
            raise self._error


def _write(file: h5py.File, study: StudyData, compress: bool) -> None:
    file.attrs.update(
        format="srcinv study",
        format_version=FORMAT_VERSION,
        srcinv_version=__version__,
        settings=settings_toml(study.settings),
        warnings=json.dumps(study.notes),
        stamps=json.dumps(study.stamps),
        named_inputs=json.dumps(study.named_inputs),
    )
    writer = _Writer(file, compress)
    writer.variable("frequency", "frequency", "Hz", study.spectra.frequency)
    for name in ("events", "stations", "records", "inputs"):
        writer.table(name, getattr(study, name))
    writer.arrays(study.spectra, _SPECTRA)
    if study.terms is not None:
        writer.arrays(study.terms.path, _PATH)
        writer.arrays(study.terms, _TERMS)
    if study.fits is not None:
        for table in fields(Fits):
            writer.table(table.name, getattr(study.fits, table.name))


def _values(dataset: h5py.Dataset) -> Array:
    if dataset.name == "/source_replicates":
        values = np.empty(dataset.shape, HALF)
        for row in range(len(values) if values.size else 0):
            values[row] = dataset[row]
        return values
    return dataset.asstr()[()] if h5py.check_string_dtype(dataset.dtype) else dataset[()]


def _arrays(file: h5py.File, layout: dict[str, tuple[str, str, str]]) -> dict[str, Any]:
    return {field: _values(file[name]) for field, (name, _, _) in layout.items() if name in file}


def _table(file: h5py.File, name: str) -> pd.DataFrame:
    variables = json.loads(file.attrs[f"table_{name}"])
    return pd.DataFrame({column: _values(file[name]) for column, name in variables.items()})


def study_file(path: Path) -> Path:
    return path / STUDY_FILE if path.is_dir() else path


def read_study(path: Path) -> StudyData:
    """Read a study's folder, its `study.h5`, or a model file."""
    path = study_file(path)
    if not path.is_file():
        raise InputError(f"There is no study at {path}. Make one with `srcinv run`.")
    try:
        with h5py.File(path, "r", locking=False) as file:
            if file.attrs.get("format") != "srcinv study":
                raise InputError(f"{path} is an HDF5 file, but no srcinv study.")
            if (version := int(file.attrs["format_version"])) > FORMAT_VERSION:
                raise InputError(
                    f"{path} has the newer format version {version}; srcinv {__version__} reads "
                    f"up to {FORMAT_VERSION}. Upgrade srcinv."
                )
            return _read(file, path)
    except InputError:
        raise
    except (OSError, KeyError, TypeError, ValueError, RuntimeError) as error:
        raise InputError(
            f"{path} is damaged or is no srcinv study ({error}). Restore it, or move it away."
        ) from None


def read_study_to_change(path: Path) -> StudyData:
    study = read_study(path)
    if "spectra" not in study.stamps:
        raise InputError(
            f"{study_file(path)} is a model file, which holds no spectra. Name the study that it "
            "came from, or give it to `srcinv estimate --model`."
        )
    return study


def _read(file: h5py.File, path: Path) -> StudyData:
    study = StudyData(
        settings=settings_from_toml(file.attrs["settings"], path),
        events=_table(file, "events"),
        stations=_table(file, "stations"),
        records=_table(file, "records"),
        inputs=_table(file, "inputs"),
        spectra=Spectra(file["frequency"][()], **_arrays(file, _SPECTRA)),
        notes=json.loads(file.attrs["warnings"]),
        stamps=json.loads(file.attrs["stamps"]),
        named_inputs=json.loads(file.attrs["named_inputs"]),
    )
    if "site_term" in file:
        study.terms = Terms(path=PathTerms(**_arrays(file, _PATH)), **_arrays(file, _TERMS))
    if "table_sources" in file.attrs:
        study.fits = Fits(_table(file, "sources"), _table(file, "kappa"))
    return study
