"""The one reader of tables: CSV in its many forms, and Excel workbooks."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from srcinv.errors import InputError, listing, suggest
from srcinv.io import limits
from srcinv.io.columns import ZONES, Spellings, normal
from srcinv.io.text import decode, read_bytes
from srcinv.io.times import BadTime, parse_times, zone_offset_s
from srcinv.records import Array

_DELIMITERS = (",", ";", "\t", "|", " ")
_HEADER_WITHIN = 60  # lines
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "不明"}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|[+-]?inf")
_FREQUENCY = re.compile(r"(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?\s*(?:hz)?", re.I)
_DEGREES_MINUTES = re.compile(r"([\d.]+)°\s*(?:([\d.]+)['′]\s*)?(?:([\d.]+)(?:\"|′′)\s*)?([NSEW]?)")
_GUARDED = re.compile(r"^'(?='*[=+\-@\t\r])")  # the apostrophe that `write_csv` puts before these


class NotThisTable(InputError):
    """No header line of the wanted kind was found."""


@dataclass
class Table:
    """Cells under canonical column names; the index is the line number in the file."""

    name: str
    cells: pd.DataFrame
    headings: dict[str, str]  # as written, by column
    decimal_comma_possible: bool

    def __contains__(self, column: str) -> bool:
        return column in self.cells

    def __len__(self) -> int:
        return len(self.cells)

    def error(self, position: int, column: str, cause: str) -> InputError:
        value = self.cells[column].iloc[position]
        where = f"{self.name}, line {self.cells.index[position]}, column '{self.headings[column]}'"
        return InputError(f"{where}: {f'{value!s:.60}'!r} {cause}.")

    def require(self, *columns: str) -> None:
        for column in columns:
            if column not in self:
                raise InputError(
                    f"{self.name} has no column '{column}'; its columns are "
                    f"{listing(self.headings.values(), 12)}. Add or rename one."
                )

    def check(self, column: str, wrong: Array, cause: str) -> None:
        if wrong.any():
            raise self.error(int(np.argmax(wrong)), column, cause)

    def text(self, column: str, *, required: bool = False) -> Array:
        if column not in self and not required:
            return np.full(len(self), "", dtype=object)
        self.require(column)
        values = self.cells[column].str.strip()
        if values.str.startswith("'").any():
            values = values.str.replace(_GUARDED, "", regex=True)
        result = values.to_numpy(dtype=object)
        if required:
            self.check(column, result == "", "is empty; fill it in")
        return result

    def numbers(
        self,
        column: str,
        low: float = -np.inf,
        high: float = np.inf,
        *,
        required: bool = False,
        unit: str = "",
    ) -> Array:
        """Floats, NaN where empty. `unit` may follow a number, and is named in messages."""
        if column not in self and not required:
            return np.full(len(self), np.nan)
        self.require(column)
        cells = self.cells[column]
        values = (
            cells.to_numpy(dtype=float) if cells.dtype.kind in "fi" else self._parse(column, unit)
        )
        if required:
            self.check(column, ~np.isfinite(values), "is not a number; fill it in")
        outside = (values < low) | (values > high)
        self.check(column, outside, f"is outside {low:g} to {high:g} {unit}".strip())
        return values

    def _parse(self, column: str, unit: str) -> Array:
        codes, texts = pd.factorize(self.cells[column].fillna("").astype(str))
        cleaned = [
            unicodedata.normalize("NFKC", text).strip().removesuffix(unit).replace("−", "-").strip()
            for text in texts
        ]
        has_points = any("." in text for text in cleaned)
        values = np.full(len(cleaned), np.nan)
        for k, text in enumerate(cleaned):
            if "," in text:
                could_be_thousands = re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", text)
                if has_points or (could_be_thousands and not self.decimal_comma_possible):
                    cause = "could hold a decimal comma or thousands; write it with a point only"
                    self.check(column, codes == k, cause)
                text = text.replace(",", ".")
            if _NUMBER.fullmatch(text):
                values[k] = float(text)
            elif text.lower() not in _MISSING:
                values[k] = _angle(text)
                if np.isnan(values[k]):
                    self.check(column, codes == k, "is not a number")
        return values[codes]

    def times(self, column: str, default_zone: str, texts: Sequence[str] | None = None) -> Array:
        """Epoch seconds. A zone in the cell comes first, then one in the heading."""
        heading = normal(self.headings[column])
        zone = next((ZONES[end] for end in ZONES if heading.endswith(end)), default_zone)
        if heading.startswith("地震の発生"):  # JMA's database
            zone = "JST"
        cells = self.text(column, required=True).tolist() if texts is None else texts
        try:
            return parse_times(cells, zone_offset_s(zone))
        except BadTime as error:
            cause = f"is not a clear time: {error}. Write it as 2019-07-06T03:19:53.04Z"
            raise self.error(error.position, column, cause) from None


def _angle(text: str) -> float:
    """Degrees from 37°41.8′N or 37.7N; NaN for anything else."""
    match = _DEGREES_MINUTES.fullmatch(re.sub(r"^([\d.]+)\s*([NSEW])$", r"\1°\2", text))
    try:
        parts = [float(part or 0) for part in match.groups()[:3]] if match else []
    except ValueError:
        return np.nan
    if not match or max(parts[1:]) >= 60:
        return np.nan
    return (parts[0] + parts[1] / 60 + parts[2] / 3600) * (-1 if match[4] in ("S", "W") else 1)


def frequency_of(heading: str) -> float:
    """The value of a heading such as '0.5' or '0,5 Hz'; NaN for any other."""
    match = _FREQUENCY.fullmatch(heading.strip())
    return float((match[1] + (match[2] or "")).replace(",", ".")) if match else np.nan


def is_workbook(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except zipfile.BadZipFile:
        return False


def _sheets(path: Path) -> list[str]:
    """Each sheet of a workbook as tab-separated text."""
    import openpyxl

    sheets = []
    try:
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > max(limits.ARCHIVE_FREE_BYTES, limits.ARCHIVE_RATIO * path.stat().st_size):
            raise ValueError("it unpacks to more than the limit")
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True):
                text = io.StringIO()
                rows = ([_cell_text(cell) for cell in row] for row in sheet.iter_rows())
                csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
                sheets.append(text.getvalue())
    except Exception as error:  # openpyxl passes on whatever its XML and zip layers raise
        raise InputError(f"Cannot read the workbook {path}: {error}. Save it again.") from None
    return sheets


def _cell_text(cell: object) -> str:
    value, shown = getattr(cell, "value", None), getattr(cell, "number_format", None) or ""
    if isinstance(value, int) and re.fullmatch("0+", shown):
        return str(value).zfill(len(shown))
    if hasattr(value, "date") and "h" not in shown.lower():
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else str(value)


def texts_of(path: Path | pd.DataFrame) -> list[str]:
    """The file's text, or that of each sheet."""
    if isinstance(path, pd.DataFrame):
        return [path.to_csv(index=False, lineterminator="\n")]
    raw = read_bytes(path, limits.TABLE_BYTES)
    if raw.startswith(b"PK") and is_workbook(path):
        return _sheets(path)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old Excel file. Save it as .xlsx or CSV.")
    return [decode(raw, path)]


def _split_line(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def _find_header(text: str, known: set[str]) -> tuple[int, int, str, list[str]]:
    """Score, line index, delimiter and headings of the line with the most known names."""
    best: tuple[int, int, str, list[str]] = (0, 0, ",", [])
    for index, line in enumerate(text[: 4 * limits.MIB].split("\n", _HEADER_WITHIN)[:-1] or [text]):
        for delimiter in _DELIMITERS:
            cells = _split_line(line.lstrip("# ") if delimiter == " " else line, delimiter)
            score = 2 * len({normal(cell) for cell in cells} & known) - (delimiter == " ")
            if score > best[0]:
                best = (score, index, delimiter, cells)
    return best


def _assign(
    name: str, headings: list[str], spellings: Spellings, renamed: Mapping[str, str]
) -> list[str]:
    """A unique name for each column: canonical where it is known, else as written."""
    normals = [normal(heading) for heading in headings]
    names = dict[int, str]()
    for column, heading in renamed.items():
        if normal(heading) not in normals:
            raise InputError(f"{name} has no column '{heading}'. {suggest(heading, headings)}")
        exact = heading in headings
        names[headings.index(heading) if exact else normals.index(normal(heading))] = column
    for column, usual in spellings.items():
        for spelling in () if column in renamed else usual:
            found = [k for k, text in enumerate(normals) if text == spelling and k not in names]
            if len(found) > 1:
                raise InputError(f"{name} has two columns '{headings[found[0]]}'. Remove one.")
            if found:
                names[found[0]] = column
                break
    for k, heading in enumerate(headings):
        if k not in names:
            taken = not heading or heading in names.values() or heading in spellings
            names[k] = f"{heading} (column {k + 1})" if taken else heading
    return [names[k] for k in range(len(headings))]


def read_table(
    source: Path | pd.DataFrame,
    spellings: Spellings,
    *,
    least_known: int = 2,
    renamed: Mapping[str, str] | None = None,
) -> Table:
    """Read the table whose header has at least `least_known` of the usual `spellings`.

    `renamed` maps canonical names to headings of the user's choice.
    """
    renamed, path = renamed or {}, "The table" if isinstance(source, pd.DataFrame) else source
    known = {s for usual in spellings.values() for s in usual} | set(map(normal, renamed.values()))
    found = [(_find_header(text, known), text) for text in texts_of(source)]
    (score, line, delimiter, headings), text = max(found, key=lambda sheet: sheet[0][0])
    if (score + 1) // 2 < least_known:
        what = "has no header line" if text.strip() else "is empty; it needs a header line"
        raise NotThisTable(f"{path} {what} with columns such as {listing(spellings, 6)}.")
    if sum(sheet[0][0] == score for sheet in found) > 1:
        raise InputError(f"{path} has several sheets that fit. Keep one, or save it as CSV.")
    while not headings[-1]:
        headings.pop()
    names = _assign(str(path), headings, spellings, renamed)
    body = [*text.split("\n", line + 1), ""][line + 1].encode()
    del found, text
    return table_of(str(path), body, line + 2, delimiter, dict(zip(names, headings, strict=True)))


def table_of(
    name: str, body: bytes, first_line: int, delimiter: str, headings: dict[str, str]
) -> Table:
    """Parse the rows below a header."""
    names = list(headings)
    rows = re.sub(rb"(?m)^[ \t]+| +$", b"", body) if delimiter == " " else body
    widest = max((row.count(delimiter.encode()) for row in io.BytesIO(rows)), default=0) + 1
    if widest > 100 * len(names) + 1000:
        raise InputError(f"{name} has rows far longer than its header. Check its line ends.")
    spare = [f"\0{k}" for k in range(widest - len(names))]
    # Spectra tables are too large to hold as text, so their numbers are parsed at once.
    numeric = [n for n in names if not np.isnan(frequency_of(headings[n]))]
    commas = delimiter != "," and bool(re.search(rb"\d,\d", rows[: limits.MIB]))
    try:
        with warnings.catch_warnings(action="ignore"):
            cells = pd.read_csv(
                io.BytesIO(rows if rows.strip() else b""),
                sep=delimiter,
                names=names + spare,
                dtype={n: str for n in names + spare if n not in numeric},
                keep_default_na=False,
                na_values={n: ["", "nan", "NaN"] for n in numeric},
                skipinitialspace=True,
                skip_blank_lines=False,
                index_col=False,
                float_precision="round_trip",
            )
    except (pd.errors.ParserError, pd.errors.EmptyDataError) as error:
        cause = str(error).strip().rpartition("error: ")[2]
        raise InputError(f"{name} is not a regular table: {cause}. Check its quotes.") from None
    cells.index = np.arange(len(cells)) + first_line
    textual = [n for n in cells if cells[n].dtype.kind not in "fi"]
    cells[textual] = cells[textual].fillna("").astype(str)
    filled = pd.DataFrame(
        {n: cells[n].str.strip() != "" if n in textual else cells[n].notna() for n in cells}
    )
    remark = cells[names[0]].astype(str).str.startswith("#")
    remark &= filled.sum(axis=1) < max(2, len(names) / 2)
    keep = filled.any(axis=1) & ~remark
    if (overlong := filled[spare].any(axis=1) & keep).any():
        raise InputError(
            f"{name}, line {overlong.idxmax()} has more cells than the header. "
            f"Put text that holds '{delimiter}' in quotes."
        )
    last = _split_line(body.rpartition(b"\n")[2].decode(), delimiter)
    if keep.any() and keep.iloc[-1] and 0 < len(last) < len(names) and delimiter != "\t":
        raise InputError(f"{name}, line {cells.index[-1]} is cut short. Copy the file again.")
    if not keep.any():
        raise InputError(f"{name} has a header but no rows.")
    return Table(name, cells[names] if keep.all() else cells.loc[keep, names], headings, commas)
