"""The cells of CSV and TSV files, whatever their separator."""

import csv
import io
import re
from collections import Counter
from itertools import islice

from eegstates.core.errors import EegstatesError
from eegstates.io import limits
from eegstates.io.tables.workbooks import Rows
from eegstates.io.text import decode, is_binary


def text_rows(raw: bytes, source: str) -> Rows:
    text = decode(raw).rstrip("\x1a\x00")
    if is_binary(text) or text.lstrip().startswith(("<", "{")):
        raise EegstatesError(f"{source} is not a table. Save it as CSV, TSV or Excel.")
    text = re.sub(r"\r+\n?", "\n", text)
    limits.check_limit(text.count("\n") - 1, limits.TABLE_ROWS, "rows", source)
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
