"""Reading text tables, workbooks and Stata or SPSS files. `values.py` interprets their cells."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

import pandas as pd

from eegstates.core.errors import EegstatesError, suggestion
from eegstates.core.words import listing
from eegstates.io import limits
from eegstates.io.tables.codebooks import (
    STATISTICS_SUFFIXES,
    Labels,
    statistics_rows,
    with_bids_codebook,
)
from eegstates.io.tables.delimited import text_rows
from eegstates.io.tables.headers import has_lower_row, with_lower_row, with_upper_row
from eegstates.io.tables.workbooks import Rows, Sheet, is_workbook, read_sheets
from eegstates.io.text import WINDOWS_CODE_PAGES, decode, guess_encoding, plain, read_bytes, tidy

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", *STATISTICS_SUFFIXES)
# Other headings under which a column is accepted, best first.
SYNONYMS = {
    "subject": (
        *("subject id", "participant id", "participant", "patient id", "subj", "sub", "id"),
        *("subjects", "person", "study id", "record id", "code", "patient"),
    ),
    "session": ("session id", "ses", "visit", "visit id", "timepoint", "visit name", "viscode"),
    "file": ("file name", "path", "file path", "recording", "files"),
}
_MISSING = {"n/a", "na", "n.a.", "n.a", "nan", "null", "<na>", "-", "--", "–", "—", "?", "."}
_MISSING |= {"#n/a", "#null!", "#value!", "#div/0!", "#ref!", "#nv"}
_REPEAT_SUFFIX = " (again)"
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}(\.\d{3})+")
_DECIMAL_POINT = re.compile(r"-?[\d,]*\.\d+")
_DECIMAL_COMMA = re.compile(r"-?[\d.]+,(\d{1,2}|\d{4,})")


@dataclass(frozen=True)
class TableFile:
    """One table, and what a reader should know of the file that it came from.

    Attributes:
        typed: Tidy text as it was typed, `NA` too, indexed by line number.
        sheet, other_sheets: Of a workbook: the sheet used, and the other visible ones with cells.
        rival_sheets: Those of the others that also look like a table of people or files.
        unsaved: Columns with formulas whose values were never saved.
        labels: The value labels of the file's codebook.
        guessed_encoding: The code page of a text table, where the study does not state it.
    """

    name: str
    typed: pd.DataFrame
    sheet: str = ""
    other_sheets: tuple[str, ...] = ()
    rival_sheets: tuple[str, ...] = ()
    unsaved: tuple[str, ...] = ()
    labels: Labels = field(default_factory=dict)
    guessed_encoding: str = ""

    def cells(self, meant: Mapping[str, Iterable[str]] | None = None) -> pd.DataFrame:
        """The table with "" for `NA` and other marks of a missing value.

        `meant` lists, by column, the words that are real values there, such as a group called `NA`.
        """
        missing = dict.fromkeys(self.typed.columns, _MISSING)
        for name, words in (meant or {}).items():
            if column := find_column(self.typed, name):
                missing[column] = missing[column] - {word.lower() for word in words}
        rows = [
            [
                "" if c.lower() in marks else c
                for c, marks in zip(row, missing.values(), strict=True)
            ]
            for row in self.typed.to_numpy(object)
        ]
        table = pd.DataFrame(rows, self.typed.index, self.typed.columns, dtype=str)
        return table.loc[[any(row) for row in rows]]


def read_table(
    path: str | Path, *, header_first: bool = False, encoding: str | None = None
) -> pd.DataFrame:
    """A table of tidy text, "" where a value is missing, indexed by line number."""
    return open_table(path, header_first=header_first, encoding=encoding).cells()


def open_table(
    path: str | Path,
    sheet: str | None = None,
    *,
    header_first: bool = False,
    encoding: str | None = None,
    words: Collection[str] = (),
) -> TableFile:
    """Read a table. Of a workbook, that is `sheet`, or else the first that lists people or files.

    With `header_first`, as in BIDS, no title is looked for above the header. `encoding` is that of
    text which is not Unicode. Without it, the guess is one that shows most of the expected `words`.
    """
    path = Path(path)
    raw = read_bytes(path, limits.TABLE_BYTES)
    guessed = ""
    if is_workbook(raw):
        sheets = read_sheets(raw, path.name)
    elif sheet:
        raise EegstatesError(f"sheet: {path.name} is no workbook, so it has none. Remove the key.")
    elif path.suffix.lower() in STATISTICS_SUFFIXES:
        rows, labels = statistics_rows(raw, path, encoding)
        return TableFile(path.name, _frame(_filled_rows(rows), path.name), labels=labels)
    else:
        guess = guess_encoding(raw, _code_pages(raw, words))
        guessed = guess if guess in WINDOWS_CODE_PAGES and not encoding else ""
        is_certain = guess in ("utf-8", "utf-8-sig", "utf-16", "utf-32")
        sheets = [
            Sheet("", text_rows(decode(raw, guess if is_certain else encoding or guess), path.name))
        ]
    named = _named_sheet(sheets, sheet, path.name) if sheet else None
    visible = {
        candidate.name: candidate
        for candidate in sheets
        if candidate is named or not candidate.hidden
    }
    rows_by_sheet = {
        name: rows for name, candidate in visible.items() if (rows := _filled_rows(candidate.rows))
    }
    if not rows_by_sheet or (named and named.name not in rows_by_sheet):
        where = f"The sheet '{sheet}' of {path.name}" if sheet else path.name
        raise EegstatesError(f"{where} is empty. It needs a header row and rows below it.")
    sheets_with_keys = [
        name for name, rows in rows_by_sheet.items() if _keyed_header(rows) is not None
    ]
    used = named.name if named else next(iter(sheets_with_keys or rows_by_sheet))
    rows = rows_by_sheet[used] if header_first else _from_header(rows_by_sheet[used])
    unsaved = [name for n, name in enumerate(rows[0][1]) if name and n in visible[used].unsaved]
    others = [name for name in rows_by_sheet if name != used]
    rivals = [name for name in others if name in sheets_with_keys or not sheets_with_keys]
    frame, labels = _frame(rows, path.name), {}
    if path.suffix.lower() == ".tsv":
        frame, labels = with_bids_codebook(frame, path)
    return TableFile(
        path.name, frame, used, tuple(others), tuple(rivals), tuple(unsaved), labels, guessed
    )


def _code_pages(raw: bytes, words: Collection[str]) -> list[str]:
    """The code pages in which a file holds most of these words."""
    accented = [word for word in words if not word.isascii()]
    counts = {
        page: sum(word.encode(page, "xmlcharrefreplace") in raw for word in accented)
        for page in WINDOWS_CODE_PAGES
    }
    return [page for page, count in counts.items() if count == max(counts.values())]


def _named_sheet(sheets: list[Sheet], name: str, source: str) -> Sheet:
    matches = [sheet for sheet in sheets if sheet.name == name]
    matches = matches or [sheet for sheet in sheets if plain(sheet.name) == plain(name)]
    if not matches:
        hint = suggestion(name, (sheet.name for sheet in sheets))
        raise EegstatesError(f"sheet: {source} has no sheet '{name}'. {hint}")
    return matches[0]


def means_missing(text: str) -> bool:
    return text.lower() in _MISSING


def column_key(name: str) -> str:
    """A heading's key for comparison: equal for `Visit date`, `visit_date` and `VISITDATE`."""
    return re.sub(r"[\s_.\-:#*]+", "", plain(name))


def find_column(table: pd.DataFrame, name: str) -> str | None:
    """The table's heading for the column `name`, or None. It may differ in case, have a unit after
    it, or be a synonym.
    """
    columns = [str(column) for column in table.columns]
    for wanted in map(column_key, (name, *SYNONYMS.get(name, ()))):
        matches = [column for column in columns if column_key(column) == wanted]
        matches = matches or [c for c in columns if column_key(re.split(r"[(\[]", c)[0]) == wanted]
        if matches:
            matches += [column for column in columns if column == matches[0] + _REPEAT_SUFFIX]
            if any(not table[other].equals(table[matches[0]]) for other in matches[1:]):
                raise EegstatesError(
                    f"Two different columns could be '{name}': '{matches[0]}' and '{matches[-1]}'. "
                    "Rename one."
                )
            return matches[0]
    return None


def require_column(table: pd.DataFrame, name: str, source: str) -> str:
    """As `find_column`, with an error that names `source` where there is none."""
    if (column := find_column(table, name)) is None:
        parts = [f"'{c}'" for c in table.columns if plain(str(c)).startswith(f"{plain(name)} ")]
        hint = f"Choose from: {listing(parts, 12)}." if parts else suggestion(name, table.columns)
        raise EegstatesError(f"{source} has no column '{name}'. {hint}")
    return column


def _filled_rows(rows: Rows) -> Rows:
    """The rows that are not empty, with their cells tidied."""
    tidied = ((line, [tidy(cell) for cell in cells]) for line, cells in rows)
    return [(line, cells) for line, cells in tidied if any(cells)]


def _count_filled(cells: Iterable[str]) -> int:
    return sum(map(bool, cells))


def _usual_width(rows: Rows) -> int:
    """The upper quartile of the number of filled cells in a row."""
    widths = sorted(_count_filled(cells) for _, cells in rows[:200])
    return widths[len(widths) * 3 // 4]


def _key_columns(cells: list[str]) -> list[int]:
    """The places of the headings that name a subject or file column."""
    keys = {column_key(word) for name in ("subject", "file") for word in (name, *SYNONYMS[name])}
    return [column for column, cell in enumerate(cells) if column_key(cell) in keys]


def _header_at(rows: Rows, index: int) -> tuple[list[str], int]:
    """The headings of a header that begins at this row, and its number of rows."""
    cells, below = rows[index][1], rows[min(index + 1, len(rows) - 1)][1]
    if any(has_lower_row(cells, below, key) for key in _key_columns(cells)[:1]):
        return with_lower_row(cells, below), 2
    return cells, 1


def _keyed_header(rows: Rows) -> int | None:
    """The index of the first full row that names a subject or file column, if any."""
    half_width, is_first = _usual_width(rows) / 2, True
    for index, (_, cells) in enumerate(rows[:50]):
        if _count_filled(cells) > 1 or half_width < 1:
            cells = _header_at(rows, index)[0]
        if _count_filled(cells) > half_width:
            key_headings = {column_key(cells[column]) for column in _key_columns(cells)}
            # Further down, "patient" is more often a value than a heading.
            if key_headings - {"patient"} or (key_headings and is_first):
                return index
            is_first = False
    return None


def _from_header(rows: Rows) -> Rows:
    """The rows from the header on, without any title, and with a header of two rows made one."""
    if (index := _keyed_header(rows)) is None:
        half_width = _usual_width(rows) / 2
        index = next(n for n, (_, cells) in enumerate(rows) if _count_filled(cells) > half_width)
    header, height = _header_at(rows, index)
    if index and height == 1 and rows[index - 1][0] + 1 == rows[index][0]:
        header = with_upper_row(header, rows[index - 1][1])
    # Headings stand again on each printed page.
    repeats = [cells for _, cells in rows[index : index + height]]
    body = [row for row in rows[index + height :] if row[1] not in repeats]
    # Exports may give the fields' labels below their names.
    is_label_row = body and 0 in _key_columns(header) and 0 in _key_columns(body[0][1])
    return [(rows[index][0], header), *(body[1:] if is_label_row else body)]


def _frame(rows: Rows, source: str) -> pd.DataFrame:
    """The rows as a data frame of text, with the first row as its header."""
    header = rows[0][1]
    limits.check_limit(len(header), limits.TABLE_COLUMNS, "columns", source)
    limits.check_limit(len(header) * len(rows), limits.TABLE_CELLS, "cells", source)
    body = {}
    for line, cells in rows[1:]:
        # Headings stand again on each printed page, and below themselves where they are merged.
        is_header = cells == header or (line == rows[0][0] + 1 and cells[0] == header[0] != "")
        if is_header or (cells[0].startswith("# ") and len(cells) != len(header)):
            continue
        if any(cells[len(header) :]):
            raise EegstatesError(
                f"{source}, line {line} has more cells than the header. Put quotation marks "
                "around any value that holds the separator, such as a decimal comma."
            )
        body[line] = cells[: len(header)] + [""] * (len(header) - len(cells))
    _drop_thousands_points(header, list(body.values()))
    table = pd.DataFrame(list(body.values()), list(body), _unique(header), dtype=str)
    return table.loc[:, [bool(name) for name in header]]


def _drop_thousands_points(header: list[str], rows: list[list[str]]) -> None:
    """Remove points that separate thousands, in place.

    `1.200` is 1200 in a table that shows a decimal comma, and nowhere a decimal point.
    """
    names = {column_key(word) for name, words in SYNONYMS.items() for word in (name, *words)}
    columns = [column for column, name in enumerate(header) if column_key(name) not in names]
    cells = {row[column] for row in rows for column in columns}
    grouped = set(filter(_THOUSANDS.fullmatch, cells))
    has_points = any(map(_DECIMAL_POINT.fullmatch, cells - grouped))
    if grouped and not has_points and any(map(_DECIMAL_COMMA.fullmatch, cells)):
        for row, column in product(rows, columns):
            if row[column] in grouped:
                row[column] = row[column].replace(".", "")


def _unique(header: Sequence[str]) -> list[str]:
    """The headings, with a suffix on each that repeats an earlier one."""
    seen: Counter[str] = Counter()
    names = []
    for name in header:
        names.append(name if not seen[name] else name + _REPEAT_SUFFIX + "'" * (seen[name] - 1))
        seen[name] += 1
    return names
