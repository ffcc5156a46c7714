"""Adding to the user's corrections, and to their study file, without changing what is there."""

import codecs
import csv
import io
from collections.abc import Sequence
from itertools import count
from pathlib import Path

import yaml

from eegstates.core.errors import EegstatesError
from eegstates.core.study import load_study
from eegstates.io.delimiters import detect_delimiter
from eegstates.io.ingest.corrections import COLUMNS
from eegstates.io.tables.reading import read_table, require_column
from eegstates.io.tables.workbooks import is_workbook
from eegstates.io.text import WINDOWS_CODE_PAGES, guess_encoding, tidy
from eegstates.runtime.files import write_atomic
from eegstates.segments.states import STATE_NAMES, Span

_MARKED_ENCODINGS = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}


def require_appendable(table: Path) -> None:
    if is_workbook(table.read_bytes()):
        raise EegstatesError(
            f"Edits cannot be added to the workbook {table.name} without risk to its formulas and "
            "formatting. Save it as CSV, and name that under 'segments'."
        )


def save_corrections(study_file: Path, file: str, spans: Sequence[Span]) -> Path:
    """Append a row for each span to the study's `segments` table, and return the table's path.

    Where the study names no table, it gets a new one.
    """
    study = load_study(study_file)
    named = study.segments
    names = (f"corrections{number if number > 1 else ''}.csv" for number in count(1))
    table = named or next(p for p in map(study_file.resolve().with_name, names) if not p.exists())
    if not table.exists():
        write_atomic(table, (",".join(COLUMNS) + "\n").encode())
    _append_rows(table, file, spans, study.encoding)
    if not named:
        _add_key(study_file, table.name)
    return table


def _append_rows(path: Path, file: str, spans: Sequence[Span], stated: str | None) -> None:
    """The new rows take the table's order of columns, separator, decimal mark and encoding."""
    text, encoding = _text_of(path, stated)
    table, lines = read_table(path, encoding=encoding), text.lstrip("\ufeff").splitlines()
    headings = [require_column(table, name, path.name) for name in COLUMNS]
    separator = detect_delimiter(lines[:200]) or ","
    rows = ([*map(tidy, cells)] for cells in csv.reader(lines, delimiter=separator))
    header = next((cells for cells in rows if set(headings) <= set(cells)), None)
    if header is None:
        raise EegstatesError(f"The header of {path.name} is unclear. Save it as CSV in UTF-8.")
    decimal = "," if any("," in cell for name in headings[1:3] for cell in table[name]) else "."
    added = io.StringIO()
    writer = csv.DictWriter(added, header, delimiter=separator, lineterminator=_line_end(text))
    # A spreadsheet would take a name such as "=a.edf" for a formula.
    name = f"./{file}" if file.startswith(tuple("=+-@#")) else file
    for start, end, state in spans:
        times = (f"{time:.2f}".replace(".", decimal) for time in (start, end))
        writer.writerow(dict(zip(headings, (name, *times, STATE_NAMES[state]), strict=True)))
    _rewrite(path, _with_line_end(text) + added.getvalue(), encoding)


def _add_key(study_file: Path, name: str) -> None:
    text, encoding = _text_of(study_file)
    root = yaml.compose(text.replace("\u00a0", " "), yaml.SafeLoader)
    assert isinstance(root, yaml.MappingNode) and root.end_mark
    first_key = root.value[0][0].start_mark
    if blank := next((value for key, value in root.value if key.value == "segments"), None):
        start, stop = blank.start_mark.index, blank.end_mark.index
        text = f'{text[:start].rstrip(" ")} "{name}"{text[stop:]}'
    elif root.flow_style:
        text = f'{text[: first_key.index]}"segments": "{name}", {text[first_key.index :]}'
    else:
        line = f"{' ' * first_key.column}segments: {name}{_line_end(text)}"
        text = _with_line_end(text[: root.end_mark.index]) + line + text[root.end_mark.index :]
    _rewrite(study_file, text, encoding)


def _text_of(path: Path, stated: str | None = None) -> tuple[str, str]:
    """A file's text, and the encoding in which that gives the same bytes again."""
    raw = path.read_bytes()
    encoding = _MARKED_ENCODINGS.get(raw[:2], "utf-8")
    try:
        return raw.decode(encoding), encoding
    except UnicodeDecodeError:
        encoding = stated or guess_encoding(raw, WINDOWS_CODE_PAGES)
        return raw.decode(encoding, "surrogateescape"), encoding


def _line_end(text: str) -> str:
    return "\r\n" if "\r\n" in text else "\n"


def _with_line_end(text: str) -> str:
    return text if text.endswith(("\n", "\r")) else text + _line_end(text)


def _rewrite(path: Path, text: str, encoding: str) -> None:
    path = path.resolve()
    mode = path.stat().st_mode
    try:
        raw = text.encode(encoding, "surrogateescape")
    except UnicodeEncodeError:
        raise EegstatesError(
            f"{path.name} seems to be in {encoding}, which lacks a letter of the file's name. Save "
            "it as UTF-8."
        ) from None
    write_atomic(path, raw, durable=True)
    path.chmod(mode)
