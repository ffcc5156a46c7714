"""The cells of Excel workbooks, as text."""

import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from datetime import datetime, time

from eegstates.core.errors import EegstatesError
from eegstates.io import limits

Sheet = Iterable[Iterable[object]]

_NEW, _OLD = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(raw: bytes) -> bool:
    return raw.startswith((_NEW, _OLD))


def read_sheets(raw: bytes, source: str) -> list[list[tuple[int, list[str]]]]:
    """Each visible sheet's numbered rows. A formula gives its last saved value."""
    try:
        with warnings.catch_warnings(action="ignore"):
            sheets = _new_sheets(raw, source) if raw.startswith(_NEW) else _old_sheets(raw)
            return [_rows(sheet, source) for sheet in sheets]
    except EegstatesError:
        raise
    except Exception:  # the libraries raise errors of many kinds on damaged files
        raise EegstatesError(
            f"{source} is damaged, has a password or is not an Excel workbook. "
            "Save it again as .xlsx or CSV."
        ) from None


def _new_sheets(raw: bytes, source: str) -> Iterator[Sheet]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
    limits.check_limit(unpacked, 5 * limits.TABLE_BYTES, "bytes when unpacked", source)
    book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    for sheet in book.worksheets:
        if sheet.sheet_state == "visible":
            sheet.reset_dimensions()  # the stated size is often wrong
            yield sheet.iter_rows(values_only=True)
    book.close()


def _old_sheets(raw: bytes) -> Iterator[Sheet]:
    import xlrd

    book = xlrd.open_workbook(file_contents=raw, logfile=io.StringIO(), ragged_rows=True)

    def value(cell: xlrd.sheet.Cell) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return None if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    for sheet in book.sheets():
        if not sheet.visibility:
            yield (map(value, row) for row in sheet.get_rows())


def _rows(sheet: Sheet, source: str) -> list[tuple[int, list[str]]]:
    rows, cells = [], 0
    for line, values in enumerate(sheet, 1):
        row = [_text(value) for value in values]
        cells += len(row) + 1
        limits.check_limit(cells, limits.TABLE_CELLS, "cells or more", source)
        if any(row):
            rows.append((line, row))
    width = max((len(row) for _, row in rows), default=0)
    limits.check_limit(width * len(rows), limits.TABLE_CELLS, "cells", source)
    return [(line, row + [""] * (width - len(row))) for line, row in rows]


def _text(value: object) -> str:
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if isinstance(value, float):
        return f"{value:.15g}"
    return "" if value is None else str(value)
