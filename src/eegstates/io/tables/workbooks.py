"""The cells of Excel workbooks, as text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, time
from typing import IO, Any

from eegstates.core.errors import EegstatesError
from eegstates.io import limits

Rows = list[tuple[int, list[str]]]  # each with its line number
Merge = tuple[int, int, int]  # a column from 0, and its first and last line

_XLSX_START, _XLS_START = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_CHUNK = 2**22
_FILLED_ROW_END = re.compile(rb"c>\s*(?:<(?:\w+:)?c [^<>]*/>\s*)*</(?:\w+:)?row>")
_MERGE = re.compile(rb"""mergeCell ref=["']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})""")
_FORMULA = re.compile(
    rb"""r=["']([A-Z]{1,3})\d+["']([^<>]*)>\s*<(?:\w+:)?f(?: [^<>]*)?(?:/>|>[^<]*</[\w:]+>)"""
    rb"\s*(?:<(?:\w+:)?v(?: [^<>]*)?>([^<]*))?"
)


@dataclass(frozen=True)
class Sheet:
    """A worksheet. `unsaved` are the columns, from 0, with formulas whose values the file does not
    hold.
    """

    name: str
    rows: Rows
    hidden: bool = False
    unsaved: frozenset[int] = frozenset()


def is_workbook(raw: bytes) -> bool:
    return raw.startswith((_XLSX_START, _XLS_START))


def read_sheets(raw: bytes, source: str) -> list[Sheet]:
    """The worksheets of an .xlsx or .xls file.

    A formula gives its last saved value, and a cell merged down a column fills all its rows.
    """
    try:
        with warnings.catch_warnings(action="ignore"):
            return list((_xlsx_sheets if raw.startswith(_XLSX_START) else _xls_sheets)(raw, source))
    except EegstatesError:
        raise
    except Exception:  # the libraries raise errors of many kinds on damaged files
        raise EegstatesError(
            f"{source} is damaged, has a password or is not an Excel workbook. "
            "Save it again as .xlsx or CSV."
        ) from None


def _xlsx_sheets(raw: bytes, source: str) -> Iterator[Sheet]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        _check_size(archive, source)
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # the stated size is often wrong
            rows = _rows(sheet.iter_rows(values_only=True), source)
            # Reading cell by cell, openpyxl shows neither merges nor that a formula has no value.
            xml = archive.read(sheet._worksheet_path)
            merges = [(_column_index(c), int(top), int(end)) for c, top, end in _MERGE.findall(xml)]
            unsaved, zeroed = _unsaved(xml, book.calculation)
            for _, cells in rows if zeroed else ():
                cells[:] = ["" if n in unsaved and c == "0" else c for n, c in enumerate(cells)]
            yield Sheet(sheet.title, _merged(rows, merges), sheet.sheet_state != "visible", unsaved)
        book.close()


def _check_size(archive: zipfile.ZipFile, source: str) -> None:
    """Refuse a workbook that is too large. Counting rows in the unparsed XML takes a second, where
    reading takes a minute.
    """
    unpacked = sum(member.file_size for member in archive.infolist())
    limits.check_limit(unpacked, 5 * limits.TABLE_BYTES, "bytes when unpacked", source)
    for name in archive.namelist():
        if "worksheets/" in name:
            with archive.open(name) as file:
                limits.check_limit(_count_filled_rows(file) - 1, limits.TABLE_ROWS, "rows", source)


def _count_filled_rows(file: IO[bytes]) -> int:
    count, remainder = 0, b""
    while chunk := file.read(_CHUNK):
        complete_rows, end, remainder = (remainder[-_CHUNK:] + chunk).rpartition(b"row>")
        count += len(_FILLED_ROW_END.findall(complete_rows + end))
    return count


def _unsaved(xml: bytes, calculation: Any) -> tuple[frozenset[int], bool]:
    """The columns with formulas that were never calculated, and whether 0 stands in for them.

    Some programs write 0 as every formula's value, and ask Excel to calculate on opening.
    """
    formulas = _FORMULA.findall(xml) if b"f>" in xml else []
    pending = calculation is not None and calculation.fullCalcOnLoad
    if pending and len(formulas) > 1 and all(value == b"0" for *_, value in formulas):
        return frozenset(_column_index(column) for column, *_ in formulas), True
    # A formula's saved result may be empty text.
    empty = (column for column, kind, value in formulas if not value and b"str" not in kind)
    return frozenset(map(_column_index, empty)), False


def _column_index(letters: bytes) -> int:
    """The index of a column from its letters: 0 for A, 26 for AA."""
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1])) - 1


def _xls_sheets(raw: bytes, source: str) -> Iterator[Sheet]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=raw, logfile=io.StringIO(), ragged_rows=True, formatting_info=True
    )

    def value(cell: xlrd.sheet.Cell) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return None if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    for sheet in book.sheets():
        rows = _rows((map(value, row) for row in sheet.get_rows()), source)
        merges = [(column, top + 1, end) for top, end, column, _ in sheet.merged_cells]
        yield Sheet(sheet.name, _merged(rows, merges), bool(sheet.visibility))


def _rows(sheet: Iterable[Iterable[object]], source: str) -> Rows:
    rows, cells = [], 0
    for line, values in enumerate(sheet, 1):
        row = [cell_text(value) for value in values]
        cells += len(row) + 1
        limits.check_limit(cells, limits.TABLE_CELLS, "cells or more", source)
        if any(row):
            rows.append((line, row))
    width = max((len(row) for _, row in rows), default=0)
    limits.check_limit(width * len(rows), limits.TABLE_CELLS, "cells", source)
    return [(line, row + [""] * (width - len(row))) for line, row in rows]


def _merged(rows: Rows, merges: list[Merge]) -> Rows:
    """The rows, with the value of each merged cell copied down its column."""
    index_by_line = {line: index for index, (line, _) in enumerate(rows)}
    for column, top, end in merges:
        if (start := index_by_line.get(top)) is not None and column < len(rows[start][1]):
            for line, cells in rows[start + 1 : start + 1 + max(end - top, 0)]:
                if line <= end:
                    cells[column] = rows[start][1][column]
    return rows


def cell_text(value: object) -> str:
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if isinstance(value, float):
        return f"{value:.15g}"
    return "" if value is None else str(value)
