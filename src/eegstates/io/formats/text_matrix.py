"""Reader of matrices in text files, plain or compressed, as programs and spreadsheets save them."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegstates.core.errors import EegstatesError
from eegstates.io import limits
from eegstates.io.delimiters import detect_delimiter
from eegstates.io.labels import parse_label
from eegstates.io.text import decode, is_binary, read_bytes, tidy

_COMMENT = re.compile(r"\s*(#(?!DIV/0|N/A|VALUE|NUM)|%|//)")
_UNIT = re.compile(r"(?i)[(\[]?(.?v|\w*volts?|m?s(ec)?|n/?a|-|)[)\]]?")
_NUMBER = r"(([0-9]+([.,][0-9]*)?|[.,][0-9]+)(e[+-]?[0-9]+)?|nan|inf)"
_CELL = re.compile(rf"(?i)([+-] ?)?{_NUMBER}|\( ?{_NUMBER} ?\)|{_NUMBER} ?-")
_CLOCK = re.compile(
    r"(?:[\d./-]{6,10}[ T])?(\d\d?):(\d\d):(\d\d(?:\.\d+)?)(?:Z|[+-][\d:]+| ?([AaPp])[Mm])?"
)
_QUOTED_DECIMAL = re.compile(r'"([(+-]?[\d.]*\d),(\d+(?:[eE][+-]?\d+)?[)-]?)"')
_THOUSANDS = re.compile("[ '’\u00a0\u202f](?=\\d{3})")
_UNPACKERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_FIRST_LINES, _ROWS_AT_ONCE = 500, 20_000
_Values = NDArray[np.float64]


class NotAMatrixError(EegstatesError):
    """The file is of another kind altogether."""


@dataclass(frozen=True)
class Matrix:
    """A matrix as its file lays it out, with whatever the file says about it.

    Attributes:
        title: The lines above the numbers. They can hold names: never keep them.
        clocks: The columns that held a time of day, and now hold seconds.
        events: The row and text of each event that stands among the numbers.
    """

    values: NDArray[np.number]
    column_names: tuple[str, ...] = ()
    row_names: tuple[str, ...] = ()
    sfreq: float | None = None
    title: str = ""
    clocks: tuple[int, ...] = ()
    events: list[tuple[int, str]] = field(default_factory=list)


def text_lines(path: Path, skip: int = 0) -> list[str]:
    """The lines that hold anything, after the first `skip`. Empty for a binary file."""
    text = decode(_unpacked(read_bytes(path, limits.TEXT_MATRIX_BYTES), path.name))
    if is_binary(text):
        return []
    if '"' in text:
        text = _QUOTED_DECIMAL.sub(lambda m: f"{m[1].replace('.', '')}.{m[2]}", text).replace(
            '"', ""
        )
    if not text.isascii():
        text = re.sub("[‐-–−]", "-", text)
    return [line for line in text.splitlines()[skip:] if line.strip(" \x1a\x00")]


def _unpacked(raw: bytes, source: str) -> bytes:
    most = limits.TEXT_MATRIX_BYTES
    try:
        if raw.startswith(b"PK\x03\x04"):
            archive = zipfile.ZipFile(io.BytesIO(raw))
            names = [n for n in archive.namelist() if not re.search(r"/$|^__MACOSX", n)]
            if len(names) != 1:
                raise NotAMatrixError(
                    f"{source} is an archive or a workbook. Unpack it, or save it as CSV."
                )
            raw = archive.open(names[0]).read(most + 1)
        for start, unpacker in _UNPACKERS.items():
            if raw.startswith(start):
                raw = unpacker(io.BytesIO(raw)).read(most + 1)
                break
    except (EOFError, OSError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile):
        raise EegstatesError(f"{source} is compressed, and truncated or damaged.") from None
    limits.check_limit(len(raw), most, "bytes or more when unpacked", source)
    return raw


def text_matrix(path: Path) -> Matrix:
    """The matrix in a text file, with its header, title, clock columns and events."""
    lines = text_lines(path)
    separator = _separator([line for line in lines[:_FIRST_LINES] if not _COMMENT.match(line)])
    start = next((i for i, x in enumerate(lines[:_FIRST_LINES]) if _is_data(x, separator)), None)
    if start is None:
        is_packed = path.suffix.lower() in (".gz", ".zip", ".bz2", ".xz")
        hint = " If it is a recording, unpack it." if is_packed else ""
        raise NotAMatrixError(
            f"{path.name} is in no known format: it holds no rows of numbers.{hint}"
        )
    title, lines = lines[:start], lines[start:]
    if separator and re.search(r"(?i)\btime", "".join(title[-1:])):
        # The times show what is missing, so a row without any cell is no lost sample.
        lines = [line for line in lines if line.strip(separator + " ")]
    lines, events = _without_event_rows(lines, separator)
    values = parse_cells(lines, separator, path.name)
    header = _header(title[-3:], separator, values)
    numbered = np.arange(values.shape[1])
    if (
        len(numbered) > 1
        and len(values) > 1
        and (
            np.array_equal(values[0], numbered)
            or (len(numbered) > 2 and np.array_equal(values[0, 1:], numbered[:-1]))
        )
    ):
        values, lines = values[1:], lines[1:]  # pandas' numbered header, with or without an index
    row_names: tuple[str, ...] = ()
    if values.shape[1] > len(values) == len(lines) and np.isnan(values[:, 0]).all():
        row_names = tuple(tidy(line.split(separator, 1)[0]) for line in lines)
        values, header = values[:, 1:], header[1:]
    while values.shape[1] > 1 and np.isnan(values[:, -1]).all() and not any(header[-1:]):
        values, header = values[:, :-1], header[:-1]  # a separator ends each line
    cells = [cell.strip().replace(",", ".") for cell in lines[0].split(separator)]
    clocks = tuple(n for n, cell in enumerate(cells[: values.shape[1]]) if _CLOCK.fullmatch(cell))
    events += _worded_events(lines, separator, header, values)
    return Matrix(values, header, row_names, title="\n".join(title), clocks=clocks, events=events)


def _separator(lines: list[str]) -> str | None:
    """The argument for `str.split`, judged well below any title. None stands for spaces."""
    delimiter = detect_delimiter([line[:2000].strip() for line in lines[len(lines) // 2 :][:50]])
    return None if delimiter == " " else delimiter


def _is_data(line: str, separator: str | None) -> bool:
    cells = [cell.strip() for cell in line[:2000].split(separator) if cell.strip()][:50]
    numeric = [bool(_CELL.fullmatch(cell[:60])) for cell in cells]
    if _COMMENT.match(line):
        return False
    return 2 * sum(numeric) > len(cells) or (
        numeric == [False, True] and bool(_CLOCK.fullmatch(cells[0].replace(",", ".")))
    )


def _without_event_rows(
    lines: list[str], separator: str | None
) -> tuple[list[str], list[tuple[int, str]]]:
    """The lines that are samples, and the events among the others.

    Mind Monitor gives an event a row of its own, with a time and a text.
    """
    empty = (separator or " ") * 3
    if separator is None or not any(empty in line for line in lines):
        return lines, []
    kept: list[str] = []
    events = []
    for line in lines:
        filled = [cell for cell in line.split(separator) if cell.strip()] if empty in line else []
        if len(filled) == 2 and filled[1].startswith("/"):
            events.append((len(kept), filled[1].strip()))
        else:
            kept.append(line)
    return kept, events


def _worded_events(
    lines: list[str], separator: str | None, header: tuple[str, ...], values: _Values
) -> list[tuple[int, str]]:
    """The events in columns of markers that hold words: each new word is one."""
    events = []
    for column, name in enumerate(header):
        if re.match(r"(?i)event|mark|annot|trig|comment|elements", name):
            before = (-2, "")
            for row in np.flatnonzero(np.isnan(values[:, column])).tolist():
                text = "".join(lines[row].split(separator)[column : column + 1]).strip()
                if text and before != (row - 1, text) and text.lower() not in ("nan", "na", "n/a"):
                    events.append((row, text))
                before = (row, text)
    return events


def _header(lines: list[str], separator: str | None, values: _Values) -> tuple[str, ...]:
    """Column names, with the units in brackets where a second row gives them."""
    width = values.shape[1]
    rows = [[tidy(cell) for cell in line.lstrip("#% ").split(separator)] for line in lines]
    rows = [row for row in rows if 2 * sum(map(bool, row)) >= width]
    rows = [row for row in rows if not re.search(r":( |$)|=|^title:", row[0])]  # a title
    fitting = [
        row[:width] for row in rows if len(row) >= width - 1 and not _count_sites(row[width:])
    ]
    if not fitting:
        if rows and _count_sites(rows[-1]) > max(len(rows[-1]) / 2, 1) and width > 1:
            raise EegstatesError(
                f"Its header names {len(rows[-1])} columns and its rows have {width}. "
                "Correct the header."
            )
        return ()
    names = fitting[-1]
    if len(fitting) > 1 and len(names) == len(fitting[-2]) and all(map(_UNIT.fullmatch, names)):
        pairs = zip(fitting[-2], (unit.strip("()[]") for unit in names), strict=True)
        names = [f"{name} ({unit})" if unit.strip("-") else name for name, unit in pairs]
    if len(names) == width:
        return tuple(names)
    # R gives the column of row names no heading.
    first = values[:1000, 0]
    is_index = np.isnan(first).all() or (np.diff(first) > 0).all()
    is_named = parse_label(names[0]).kind == "other" if names else False
    return (
        ("", *names)
        if is_index and not is_named and np.isfinite(values[:, -1]).any()
        else (*names, "")
    )


def _count_sites(names: list[str]) -> int:
    """How many of these names are scalp electrodes or pairs of them."""
    return sum(parse_label(name).kind in ("scalp", "pair") for name in names)


def parse_cells(lines: list[str], separator: str | None, source: str) -> _Values:
    """The (rows, columns) numbers of these lines. Cells that are not numbers, and rows of another
    length, become NaN and keep their place.
    """
    if not lines:
        raise EegstatesError(f"{source} holds no rows of numbers.")
    if separator != ",":
        lines = _with_decimal_points(lines)
    try:
        return np.loadtxt(lines, delimiter=separator, comments=None, ndmin=2)
    except ValueError:
        widths = np.array([len(line.split(separator)) for line in lines])
    width = int(np.bincount(widths).argmax())
    if np.mean(widths == width) < 0.6 or not width:
        raise EegstatesError(f"{source} is not a matrix: its rows differ in length.")
    # A row may end in an event that the others lack.
    longer = [
        r
        for r in np.flatnonzero(widths > width)
        if not any(_CELL.fullmatch(c.strip()) for c in lines[r].split(separator)[width:])
        and _CELL.fullmatch(lines[r].split(separator)[width - 1].strip())
    ]
    usable_rows = np.union1d(np.flatnonzero(widths == width), np.array(longer, int))
    values = np.full((usable_rows[-1] + 1, width), np.nan)
    for first in range(0, len(usable_rows), _ROWS_AT_ONCE):
        rows = usable_rows[first : first + _ROWS_AT_ONCE]
        columns = zip(*(lines[row].split(separator)[:width] for row in rows), strict=True)
        values[rows] = np.array([_column(cells) for cells in columns]).T
    return values


def _with_decimal_points(lines: list[str]) -> list[str]:
    """The lines with decimal points in place of decimal commas. Of a point and a comma within one
    number, the later is the decimal mark.
    """
    if not any("," in line for line in lines):
        return lines
    text = "\n".join(lines)
    if "." in text and re.search(r"\d,\d{3}\.\d", text):
        return text.replace(",", "").split("\n")
    if "." in text:
        text = re.sub(r"(?<=\d)\.(?=\d{3}(\.\d{3})*,)", "", text)
    return text.replace(",", ".").split("\n")


def _column(cells: tuple[str, ...]) -> list[float]:
    try:
        return list(map(float, cells))
    except ValueError:
        return [_float(cell.strip()) for cell in cells]


def _float(cell: str) -> float:
    """A cell's number, or NaN. It may be a negative as accountants write it, or a time of day,
    which becomes seconds.
    """
    if not cell:
        return np.nan
    if ":" in cell and (clock := _CLOCK.fullmatch(cell)):
        hours = int(clock[1])
        if clock[4]:
            hours = hours % 12 + (12 if clock[4] in "Pp" else 0)
        return 3600 * hours + 60 * int(clock[2]) + float(clock[3])
    is_negative = "-" in (cell[0], cell[-1]) or (cell[0], cell[-1]) == ("(", ")")
    digits = _THOUSANDS.sub("", cell.strip("()-") if is_negative else cell)
    try:
        return -float(digits) if is_negative else float(digits)
    except ValueError:
        return np.nan
