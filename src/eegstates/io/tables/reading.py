"""CSV, TSV and Excel tables as people save them. `values.py` interprets their cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path

import pandas as pd

from eegstates.core.errors import EegstatesError, suggestion
from eegstates.io import limits
from eegstates.io.tables.workbooks import is_workbook, read_sheets
from eegstates.io.text import decode, is_binary, plain, read_bytes, tidy

Rows = list[tuple[int, list[str]]]  # each with its line number

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls")
# Other headings under which a column is accepted, best first.
SYNONYMS = {
    "subject": (
        *("subject id", "participant id", "participant", "patient id", "subj", "sub", "id"),
        *("subjects", "person", "study id", "record id", "code", "patient"),
    ),
    "session": ("session id", "ses", "visit", "visit id", "timepoint"),
    "file": ("file name", "path", "file path", "recording", "files"),
}
_MISSING = {"n/a", "na", "n.a.", "n.a", "nan", "null", "<na>", "-", "--", "–", "—", "?", "."}
_MISSING |= {"#n/a", "#null!", "#value!", "#div/0!", "#ref!", "#nv"}
_TWIN = " (again)"


def read_table(path: str | Path) -> pd.DataFrame:
    """A table of tidy text, "" where a value is missing, indexed by line number."""
    path = Path(path)
    raw = read_bytes(path, limits.TABLE_BYTES)
    sheets = read_sheets(raw, path.name) if is_workbook(raw) else [_text_rows(raw, path.name)]
    filled = [rows for sheet in sheets if (rows := _filled_rows(sheet))]
    if not filled:
        raise EegstatesError(f"{path.name} is empty. It needs a header row and rows below it.")
    rows = next((rows for rows in filled if _keyed_header(rows) is not None), filled[0])
    return _frame(rows, path.name)


def column_key(name: str) -> str:
    """Equal for `Visit date`, `visit_date` and `VISITDATE`."""
    return re.sub(r"[\s_.\-:#*]+", "", plain(name))


def find_column(table: pd.DataFrame, name: str) -> str | None:
    """The table's own spelling of a column, in any case, with a unit after it or as a synonym."""
    columns = [str(column) for column in table.columns]
    for wanted in map(column_key, (name, *SYNONYMS.get(name, ()))):
        found = [column for column in columns if column_key(column) == wanted]
        found = found or [c for c in columns if column_key(re.split(r"[(\[]", c)[0]) == wanted]
        if found:
            found += [column for column in columns if column == found[0] + _TWIN]
            if any(not table[other].equals(table[found[0]]) for other in found[1:]):
                raise EegstatesError(
                    f"Two different columns could be '{name}': '{found[0]}' and '{found[-1]}'. "
                    "Rename one."
                )
            return found[0]
    return None


def require_column(table: pd.DataFrame, name: str, source: str) -> str:
    """As `find_column`, with an error that names `source` where there is none."""
    if (found := find_column(table, name)) is None:
        raise EegstatesError(f"{source} has no column '{name}'. {suggestion(name, table.columns)}")
    return found


def _text_rows(raw: bytes, source: str) -> Rows:
    text = decode(raw).rstrip("\x1a\x00")
    if is_binary(text) or text.lstrip().startswith(("<", "{")):
        raise EegstatesError(f"{source} is not a table. Save it as CSV, TSV or Excel.")
    text = re.sub(r"\r+\n?", "\n", text)
    limits.check_limit(text.count("\n"), limits.TABLE_ROWS, "rows", source)
    if declared := re.match(r'"?sep=(.)"?\n', text):
        text, separator = "\n" + text[declared.end() :], declared[1]
    else:
        separator = max("\t;|,", key=lambda mark: _regularity(text[:200_000], mark))
        if not _regularity(text[:200_000], separator)[0] and _regularity(text, " ")[0] == 1:
            text, separator = re.sub(r"(?m) +$", "", text), " "
    limits.check_limit(text.count(separator), limits.TABLE_CELLS, "cells", source)
    return _split(text, separator, source)


def _split(text: str, separator: str, source: str) -> Rows:
    rows: Rows = []
    line = 1
    try:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        for cells in reader:
            # An open quotation mark swallows the rows below it without any error.
            if reader.line_num > line and any(
                cell.partition("\n")[2].count(separator) >= max(len(rows[-1][1]) - 1, 1)
                for cell in cells
                if rows
            ):
                raise csv.Error
            rows.append((line, cells))
            line = reader.line_num + 1
    except (csv.Error, ValueError):
        raise EegstatesError(
            f'{source}, line {line}: a quotation mark (") is not closed.'
        ) from None
    return rows


def _regularity(text: str, separator: str) -> tuple[float, bool]:
    """The share of rows of the commonest width, and whether the first of them holds no digits."""
    lines = (line.strip(" ") for line in islice(io.StringIO(text), 200) if line.strip())
    try:
        rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return 0, False
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths:
        return 0, False
    width, commonest = widths.most_common(1)[0]
    # Rows may omit their empty last cells.
    count = commonest if separator == " " else max(commonest, 0.9 * widths.total())
    first = next(row for row in rows if len(row) == width)
    return count / len(rows), not any(cell[:1].isdigit() for cell in first)


def _filled_rows(rows: Rows) -> Rows:
    tidied = ((line, [tidy(cell) for cell in cells]) for line, cells in rows)
    return [(line, cells) for line, cells in tidied if any(cells)]


def _count(cells: Iterable[str]) -> int:
    return sum(map(bool, cells))


def _usual_width(rows: Rows) -> int:
    widths = sorted(_count(cells) for _, cells in rows[:200])
    return widths[len(widths) * 3 // 4]


def _keyed_header(rows: Rows) -> int | None:
    """The fullest of the first rows that name a subject or file column."""
    keys = {column_key(word) for name in ("subject", "file") for word in (name, *SYNONYMS[name])}
    keys -= {"patient"}  # more often a value than a heading
    least = _usual_width(rows) / 2
    for index, (_, cells) in enumerate(rows[:50]):
        if _count(cells) > least and any(column_key(cell) in keys for cell in cells):
            return index
    return None


def _frame(rows: Rows, source: str) -> pd.DataFrame:
    start = _keyed_header(rows)
    if start is None:
        least = _usual_width(rows) / 2
        start = next(index for index, (_, cells) in enumerate(rows) if _count(cells) > least)
    header = rows[start][1]
    limits.check_limit(len(header), limits.TABLE_COLUMNS, "columns", source)
    limits.check_limit(len(header) * len(rows), limits.TABLE_CELLS, "cells", source)
    body = {}
    for line, cells in rows[start + 1 :]:
        if cells == header or (cells[0].startswith("# ") and len(cells) != len(header)):
            continue
        if any(cells[len(header) :]):
            raise EegstatesError(
                f"{source}, line {line} has more cells than the header. Put quotation marks "
                "around any value that holds the separator, such as a decimal comma."
            )
        values = ["" if cell.lower() in _MISSING else cell for cell in cells[: len(header)]]
        if any(values):
            body[line] = values + [""] * (len(header) - len(values))
    table = pd.DataFrame(list(body.values()), list(body), _unique(header), dtype=str)
    return table.loc[:, [bool(name) for name in header]]


def _unique(header: Sequence[str]) -> list[str]:
    seen: Counter[str] = Counter()
    names = []
    for name in header:
        names.append(name if not seen[name] else name + _TWIN + "'" * (seen[name] - 1))
        seen[name] += 1
    return names
