"""Making and changing a study."""

import shutil
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from srcinv.api.common import (
    Changes,
    PathLike,
    Paths,
    announce,
    as_path,
    as_sources,
    figure_writers,
    refuse_to_overwrite,
    settings_from,
    spectra_table_in,
    text_writer,
)
from srcinv.errors import InputError, choose, collected_warnings, count
from srcinv.io.output import dump_csv, replacing, write_text
from srcinv.io.settings_file import settings_toml
from srcinv.io.store import STUDY_FILE, read_study, study_file, write_study
from srcinv.pipeline import collect, stages
from srcinv.pipeline.matching import Sources
from srcinv.pipeline.study import TABLES, Study, tables_present
from srcinv.pipeline.workers import Workers, log
from srcinv.pipeline.workspace import Workspace, Writer, workspace
from srcinv.results import StudyData
from srcinv.settings import Settings, from_preset

REPORT_FILE = "report.html"
PREVIOUS_FILE = "study.previous.h5"
_LARGE_TABLE = 500_000
_DERIVED = (*(f"{name}.csv" for name in TABLES), REPORT_FILE)
Reference = str | Sequence[str] | None
Start = Callable[[StudyData | None, Workspace, Workers], StudyData]


def _table_writer(study: Study, name: str, path: Path) -> None:
    dump_csv(path, getattr(study, name))
    if len(getattr(study, name)) > _LARGE_TABLE:
        del study._tables[name]  # too large to keep at hand


def _commit(
    study: Study, space: Workspace, earlier: StudyData | None, *, report: bool, figures: str | None
) -> None:
    data = study._data
    files: dict[str, Writer] = {
        f"{name}.csv": partial(_table_writer, study, name) for name in tables_present(data)
    }
    files["settings.toml"] = text_writer(settings_toml(data.settings))
    if report:
        from srcinv.reporting.reports import figures_of, study_report

        log.info("Report")
        drawn = figures_of(study)
        files[REPORT_FILE] = text_writer(study_report(study, drawn))
        files |= figure_writers(drawn, figures, "figures/") if figures else {}
    files[STUDY_FILE] = partial(write_study, study=data)
    same = earlier is not None and earlier.stamps == data.stamps
    keep = {REPORT_FILE, *space.written()} - files.keys() if same else ()
    space.commit(files, keep=keep, outdated=_DERIVED if earlier else ())
    space.forget_checkpoints()


def _update(
    directory: PathLike,
    start: Start,
    through: str,
    workers: int | None,
    scheduler: str | None,
    figures: str | None = None,
) -> Study:
    """Bring a folder's study through a stage. It is replaced only once all has succeeded."""
    with workspace(as_path(directory)) as space, Workers(workers, scheduler) as mapper:
        space.refuse_foreign(_DERIVED)
        earlier = space.study()
        data = start(earlier, space, mapper)
        study = Study(space.folder, data)
        finished_before = earlier is not None and earlier.terms is not None
        try:
            stages.advance(data, "fit" if through == "report" else through, earlier, space, mapper)
        except InputError as error:
            announce(data.notes.get("spectra", []))
            if finished_before:
                raise InputError(
                    f"{error} The earlier study in {directory} is unchanged."
                ) from None
            _keep_if_records_lost(study, space, earlier)
            _commit(study, space, earlier, report=False, figures=None)
            raise InputError(
                f"{error} The spectra and records.csv are kept in {directory}."
            ) from None
        lost = _keep_if_records_lost(study, space, earlier)
        _commit(study, space, earlier, report=through == "report", figures=figures)
    announce([*lost, *study.warnings])
    return study


def _keep_if_records_lost(study: Study, space: Workspace, earlier: StudyData | None) -> list[str]:
    """Set the earlier study aside when the new one lacks some of its records."""
    if earlier is None or earlier.stamps["spectra"] == study._data.stamps["spectra"]:
        return []
    ids = ["event_id", "station_id"]
    had = earlier.records.loc[earlier.records["problem"] == "", ids]
    lost = len(had) - len(had.merge(study._data.records[ids].drop_duplicates()))
    if not lost:
        return []
    with replacing(space.folder / PREVIOUS_FILE) as copy:
        shutil.copyfile(space.folder / STUDY_FILE, copy)
    return [
        (
            f"{count(lost, 'record')} of the earlier study not among these inputs; it is kept as "
            f"{PREVIOUS_FILE}. `srcinv add` extends a study."
        )
    ]


def _collected(
    sources: Sources,
    settings: Settings,
    adding: bool,
    earlier: StudyData | None,
    space: Workspace,
    mapper: Workers,
) -> StudyData:
    refuse_to_overwrite(
        (space.folder / name for name in _DERIVED),
        [*sources.records, *sources.events, *sources.stations],
    )
    with collected_warnings() as notes:
        table = spectra_table_in(sources)
        if table:
            data = collect.from_table(table, sources, settings)
        else:
            data = collect.from_records(sources, settings, space, mapper, earlier, adding=adding)
    data.notes["spectra"] += notes
    return data


def _stored(
    directory: PathLike,
    config: PathLike | None,
    preset: str | None,
    settings: Changes,
    reference: Reference,
) -> Start:
    if not (as_path(directory) / STUDY_FILE).is_file():
        raise InputError(
            f"There is no study in {directory}. Make one with `srcinv run` or `srcinv spectra`."
        )

    def start(earlier: StudyData | None, _space: Workspace, _mapper: Workers) -> StudyData:
        assert earlier is not None
        wanted = settings_from(earlier.settings, config, preset, settings, reference)
        return stages.with_settings(earlier, wanted)

    return start


def run(
    inputs: Paths,
    output: PathLike,
    *,
    events: Paths | None = None,
    stations: Paths | None = None,
    reference: Reference = None,
    config: PathLike | None = None,
    preset: str | None = None,
    settings: Changes = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Study:
    """Take records to a finished study: spectra, inversion, source fits and report.

    At each frequency it solves log A = source + log Z(X) - b X + site by least squares.
    A repeated call resumes, and redoes only what changed inputs or settings affect.

    Parameters
    ----------
    inputs : path or list of paths
        Record files, folders and archives; or one table of spectra.
    output : path
        The study's folder.
    events, stations : path or list of paths, optional
        Catalogues, and station inventories or tables; folders too. K-NET needs neither.
    reference : str or list of str, optional
        Reference stations; by default the mean of all surface stations.
    config : path, optional
        A TOML file of settings, as `init` writes.
    preset : {"regional", "kataoka2006"}, optional
    settings : dict, optional
        Changes such as ``{"path.q0": 200, "path.q_exponent": 0.6}``; they override `config`.
    workers : int, optional
        Local processes. By default all cores are used once the work is long.
    scheduler : str, optional
        The address of a ``dask.distributed`` scheduler.

    Raises
    ------
    InputError
        If the input cannot be used or does not determine a solution. Spectra are kept.
    """
    start = partial(
        _collected,
        as_sources(inputs, events, stations),
        settings_from(None, config, preset, settings, reference),
        False,
    )
    return _update(output, start, "report", workers, scheduler)


def spectra(
    inputs: Paths,
    output: PathLike,
    *,
    events: Paths | None = None,
    stations: Paths | None = None,
    reference: Reference = None,
    config: PathLike | None = None,
    preset: str | None = None,
    settings: Changes = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Study:
    """Compute S-wave Fourier amplitudes of acceleration, in m/s. Arguments are those of `run`."""
    start = partial(
        _collected,
        as_sources(inputs, events, stations),
        settings_from(None, config, preset, settings, reference),
        False,
    )
    return _update(output, start, "spectra", workers, scheduler)


def invert(
    source: PathLike,
    output: PathLike | None = None,
    *,
    events: Paths | None = None,
    stations: Paths | None = None,
    reference: Reference = None,
    config: PathLike | None = None,
    preset: str | None = None,
    settings: Changes = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Study:
    """Separate source, path and site terms.

    `source` is a study's folder, whose settings stand unless changed, or a table of spectra.
    A table needs `output`; with a study, `output` gets the result and `source` stays as it is.
    The other arguments are those of `run`.
    """
    path = as_path(source)
    if not path.exists():
        raise InputError(f"{source} does not exist. Check the path.")
    if path.is_file() and path.suffix != ".h5":
        if output is None:
            raise InputError(f"{source} is a table, so the study needs a folder. Give -o DIR.")
        wanted = settings_from(None, config, preset, settings, reference)
        sources = as_sources(path, events, stations)
        if not spectra_table_in(sources):
            raise InputError(
                f"{source} is no spectra table (.csv, .tsv, .txt or .xlsx). For records, use "
                "`srcinv run`."
            )
        return _update(
            output, partial(_collected, sources, wanted, False), "inversion", workers, scheduler
        )
    if events or stations:
        raise InputError(
            "A study keeps the events and stations of its spectra. Give new ones to `srcinv run`."
        )
    if output is None:
        return _update(
            study_file(path).parent,
            _stored(study_file(path).parent, config, preset, settings, reference),
            "inversion",
            workers,
            scheduler,
        )
    original = read_study(path)
    copy = stages.with_settings(
        original, settings_from(original.settings, config, preset, settings, reference)
    )
    return _update(output, lambda *_: copy, "inversion", workers, scheduler)


def fit(
    directory: PathLike,
    *,
    reference: Reference = None,
    config: PathLike | None = None,
    preset: str | None = None,
    settings: Changes = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Study:
    """Fit (2πf)² M0 / (1 + (f/fc)²) to each source spectrum, inverting first if need be.

    It gives A = 4π² fc² M0 in N·m/s², and the stress drop in MPa. The study's settings stand
    unless changed; the arguments are those of `run`.
    """
    return _update(
        directory,
        _stored(directory, config, preset, settings, reference),
        "fit",
        workers,
        scheduler,
    )


def report(directory: PathLike, *, figures: str | None = None) -> Study:
    """Write ``report.html``; with `figures` "pdf" or "png", each figure too, in ``figures/``."""
    kind = choose("figure format", figures, ("pdf", "png")) if figures else None
    return _update(
        directory, _stored(directory, None, None, None, None), "report", None, None, kind
    )


def add(
    inputs: Paths,
    output: PathLike,
    *,
    events: Paths | None = None,
    stations: Paths | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Study:
    """Add records to the study in `output`: only their spectra are computed, then all is solved.

    The study's settings, catalogues and inventories stand. Its earlier files need not exist.
    """
    new = as_sources(inputs, events, stations)
    _stored(output, None, None, None, None)

    def start(earlier: StudyData | None, space: Workspace, mapper: Workers) -> StudyData:
        assert earlier is not None
        if "table" in earlier.named_inputs or spectra_table_in(new):
            raise InputError(
                "Only records can be added, to a study made from records. Join the spectra "
                "tables, and invert the whole."
            )
        old = vars(collect.named_sources(earlier))
        both = Sources(
            **{
                kind: list(dict.fromkeys([*old[kind], *(p.absolute() for p in paths)]))
                for kind, paths in vars(new).items()
            }
        )
        return _collected(both, earlier.settings, True, earlier, space, mapper)

    return _update(output, start, "report", workers, scheduler)


def tie(
    directory: PathLike, to: PathLike, *, workers: int | None = None, scheduler: str | None = None
) -> Study:
    """Put a study on the reference of another study or model file, by their common stations."""
    return _update(
        directory,
        _stored(directory, None, None, {"reference.study": as_path(to)}, None),
        "report",
        workers,
        scheduler,
    )


def open_study(directory: PathLike) -> Study:
    """Open a stored study for reading."""
    path = study_file(as_path(directory))
    return Study(path.parent.absolute(), read_study(path))


def init(file: PathLike = "srcinv.toml", *, preset: str = "regional") -> Path:
    """Write a commented file of all settings. An existing file is never overwritten."""
    path = as_path(file)
    if path.exists():
        raise InputError(f"{path} exists already. Name another file, or remove it first.")
    write_text(path, settings_toml(from_preset(preset)))
    return path
