"""Detection of the delimiter of a text file, for tables and for matrices of numbers alike."""

import csv
import re
from collections import Counter
from collections.abc import Sequence

_DELIMITERS = "\t;|,"  # in order of preference: the others seldom stand within a cell
_NUMBER = re.compile(r"(?i)[(+-]?(\d+([.,]\d+)*\.?|\.\d+|nan|inf)(e[+-]?\d+)?[)-]?")
_ONE_COMMA_AT_MOST = re.compile(r"(?i)[(+-]?\d+(,\d+)?(e[+-]?\d+)?[)-]?")
# Two columns of whole numbers would have no leading zero or sign, and a comma in every line.
_DECIMAL_COMMA = re.compile(r",0\d|^[(-]|-$|^[^,]*$")


def detect_delimiter(lines: Sequence[str]) -> str | None:
    """The character between the cells of these sample lines, or None for a single column.

    A header that fits every row decides. Failing that, the delimiter that leaves numbers whole
    does, so that decimal commas split nothing, and then the one that gives the most even rows.
    """
    lines = [line.strip(" \n") for line in lines if line.strip()]
    regularity = {delimiter: _regularity(lines, delimiter) for delimiter in _DELIMITERS}
    most_regular = max(regularity, key=regularity.__getitem__)
    share, has_header = regularity[most_regular]
    if share == 1 and has_header:
        return most_regular
    for delimiter in "\t;| ":
        if 2 * sum(_splits_into_numbers(line, delimiter) for line in lines) > len(lines):
            return delimiter
    if all(map(_ONE_COMMA_AT_MOST.fullmatch, lines)) and any(map(_DECIMAL_COMMA.search, lines)):
        return None
    if share:
        return most_regular
    return " " if _regularity(lines, " ")[0] == 1 else None


def _splits_into_numbers(line: str, delimiter: str) -> bool:
    cells = [cell for part in line.split(delimiter) if (cell := part.strip())][:50]
    numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)
    return delimiter in line and 2 * numbers > len(cells)


def _regularity(lines: Sequence[str], delimiter: str) -> tuple[float, bool]:
    """The share of rows of the commonest width, and whether the first of them is a header."""
    try:
        rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return 0, False
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths:
        return 0, False
    width, commonest = widths.most_common(1)[0]
    # Rows may omit their empty last cells.
    count = commonest if delimiter == " " else max(commonest, 0.9 * widths.total())
    first = next(row for row in rows if len(row) == width)
    return count / len(rows), not any(cell[:1].isdigit() for cell in first)
