"""The cells of CSV and TSV files, whatever their separator."""

import csv
import io
import re

from eegstates.core.errors import EegstatesError
from eegstates.io import limits
from eegstates.io.delimiters import detect_delimiter
from eegstates.io.tables.workbooks import Rows
from eegstates.io.text import is_binary


def text_rows(text: str, source: str) -> Rows:
    """The rows of a delimited text file, each with its line number."""
    text = text.rstrip("\x1a\x00")
    if is_binary(text) or text.lstrip().startswith(("<", "{")):
        raise EegstatesError(f"{source} is not a table. Save it as CSV, TSV or Excel.")
    text = re.sub(r"\r+\n?", "\n", text)
    limits.check_limit(text.count("\n") - 1, limits.TABLE_ROWS, "rows", source)
    if declared := re.match(r'"?sep=(.)"?\n', text):
        text, separator = "\n" + text[declared.end() :], declared[1]
    else:
        separator = detect_delimiter(text[:200_000].split("\n")[:200]) or "\t"
        if separator == " ":
            text = re.sub(r"(?m) +$", "", text)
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
