"""Tables that come with a codebook: Stata and SPSS files, and BIDS tables with their JSON."""

import io
import json
import re
from pathlib import Path
from typing import Any

import pandas as pd

from eegstates.core.errors import EegstatesError
from eegstates.io import limits
from eegstates.io.tables.quantities import heading_unit, is_age
from eegstates.io.tables.values import is_number, value_key
from eegstates.io.tables.workbooks import Rows, cell_text
from eegstates.io.text import decode, plain, read_bytes, tidy

Labels = dict[str, dict[str, str]]  # by heading, and then by the `value_key` of each code

STATISTICS_SUFFIXES = (".dta", ".sav", ".zsav")
_UNICODE_STATA = re.compile(rb"<stata_dta><header><release>(?!117)")


def statistics_rows(raw: bytes, path: Path, encoding: str | None) -> tuple[Rows, Labels]:
    """The rows and value labels of a Stata or SPSS file. Its declared missing values are empty."""
    import pyreadstat

    is_stata = path.suffix.lower() == ".dta"
    read = pyreadstat.read_dta if is_stata else pyreadstat.read_sav
    # Only Stata's files before version 14 do not state their encoding.
    encoding = encoding if is_stata and not _UNICODE_STATA.match(raw) else None
    try:
        columns, facts = read(
            io.BytesIO(raw),
            encoding=encoding,
            output_format="dict",
            row_limit=limits.TABLE_ROWS + 1,
        )
    except Exception:  # the library raises errors of many kinds on damaged files
        raise EegstatesError(
            f"{path.name} is damaged, or is no {'Stata' if is_stata else 'SPSS'} file. Save it "
            "again, or as CSV."
        ) from None
    limits.check_limit(facts.number_rows or 0, limits.TABLE_ROWS, "rows", path.name)
    kinds = facts.readstat_variable_types
    texts = [[_stored_text(value, kinds[name]) for value in columns[name]] for name in columns]
    labels = {str(name): _by_code(of) for name, of in facts.variable_value_labels.items()}
    return list(enumerate([list(columns), *map(list, zip(*texts, strict=True))])), labels


def _stored_text(value: Any, kind: str) -> str:
    if pd.isna(value):
        return ""
    # In single precision, 2.3 is stored as 2.29999995.
    is_rounded = kind == "float" and isinstance(value, float) and not value.is_integer()
    return f"{value:.7g}" if is_rounded else cell_text(value)


def with_bids_codebook(table: pd.DataFrame, path: Path) -> tuple[pd.DataFrame, Labels]:
    """The table with its `Units` of time written into the cells, and its `Levels`."""
    inherited = [path.parent.parent / "sessions.json"] if path.stem.endswith("_sessions") else []
    fields: dict[str, Any] = {}
    for sidecar in filter(Path.is_file, [*inherited, path.with_suffix(".json")]):
        try:
            fields |= json.loads(decode(read_bytes(sidecar, limits.TABLE_BYTES))).items()
        except (ValueError, AttributeError, RecursionError):
            raise EegstatesError(
                f"{sidecar.name} is not valid JSON, so the units and levels of {path.name} are "
                "unknown. Mend or remove it."
            ) from None
    labels = {}
    by_heading = {plain(name): field for name, field in fields.items()}
    for name in map(str, table.columns):
        if not isinstance(field := fields.get(name, by_heading.get(plain(name))), dict):
            continue
        stated = str(field.get("Units", ""))
        unit = {"d": "days", "mo": "months"}.get(stated) or heading_unit(stated)
        if "/" not in stated and unit and unit != ("years" if is_age(name) else heading_unit(name)):
            table[name] = [f"{text} {unit}" if is_number(text) else text for text in table[name]]
        if isinstance(levels := field.get("Levels"), dict):
            labels[name] = _by_code(levels)
    return table, labels


def _by_code(levels: dict[Any, Any]) -> dict[str, str]:
    """A level of BIDS is a text, or an object with a `Description`."""
    texts = {c: v.get("Description", "") if isinstance(v, dict) else v for c, v in levels.items()}
    return {value_key(cell_text(code)): tidy(str(text)) for code, text in texts.items() if text}
