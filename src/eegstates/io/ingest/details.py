"""The user's columns for each visit, typed, and the visits' order in time."""

from collections import Counter
from contextlib import suppress

import numpy as np
import pandas as pd

from eegstates.core.errors import EegstatesError
from eegstates.core.study import Study
from eegstates.io.ingest.entries import Entry, fields_table
from eegstates.io.ingest.participants import table_names
from eegstates.io.tables.reading import column_key, require_column
from eegstates.io.tables.values import (
    is_number,
    is_unknown,
    natural_order,
    parse_months,
    parse_numbers,
    value_key,
)
from eegstates.io.text import plain

_EARLY_SESSIONS = ("screen", "base", "bl", "pre", "before", "first", "initial")
_SEXES = {"female": "f", "woman": "f", "male": "m", "man": "m"}


def visit_details(study: Study, entries: list[Entry]) -> tuple[pd.DataFrame, pd.Series]:
    """Columns and months, both indexed by subject and session, by person and then in time."""
    table = fields_table(entries)
    table = table.assign(
        **{
            name: [getattr(entry, name) for entry in entries]
            for name in ("subject", "session", "condition")
            if name in study.columns and name not in table
        }
    )
    spelt = {
        name: require_column(table, name, f"{key}: {table_names(study)}") if entries else name
        for name, key in study.columns.items()
    }
    table = table.reindex(columns=list(dict.fromkeys([*table.columns, *spelt.values()])))
    must_agree = {
        spelt[name] for name in (*study.covariates, *study.clinical, study.hold_out) if name
    }
    texts = _by_visit(table, entries, must_agree, spelt.get(study.time or ""))
    months = np.full(len(texts), np.nan)
    if study.time:
        months = parse_months(texts[spelt[study.time]], f"time: the column '{study.time}'")
    filled = [name for name in texts.columns if name not in spelt.values() and any(texts[name])]
    columns = dict(zip(filled, filled, strict=True)) | spelt
    details = pd.DataFrame(
        {name: _typed(name, texts[column].tolist(), study) for name, column in columns.items()},
        index=texts.index,
    )
    order = _in_time(list(texts.index), months)
    return details.iloc[order], pd.Series(months, texts.index).iloc[order]


def _by_visit(
    table: pd.DataFrame, entries: list[Entry], must_agree: set[str], time: str | None
) -> pd.DataFrame:
    """One row for a visit's files. A column that describes the files, not the visit, is emptied."""
    visits: dict[tuple[str, str], list[np.ndarray]] = {}
    for entry, cells in zip(entries, table.to_numpy(object), strict=True):
        visits.setdefault((entry.subject, entry.session), []).append(cells)
    rows = []
    for (subject, _), files in visits.items():
        row = []
        for column, cells in zip(table.columns, zip(*files, strict=True), strict=True):
            given = list(dict.fromkeys(filter(None, cells)))
            differs = len(given) > 1 and len(set(map(value_key, given))) > 1
            if differs and column in must_agree:
                raise EegstatesError(
                    f"'{column}' is both '{given[0]}' and '{given[1]}' at one visit of {subject}. "
                    "Correct it, or add a session column if these are two visits."
                )
            row.append(given[0] if given and (not differs or column == time) else "")
        rows.append(row)
    index = pd.MultiIndex.from_tuples(list(visits), names=["subject", "session"])
    return pd.DataFrame(rows, index, table.columns, dtype=object)


def _typed(
    name: str, cells: list[str], study: Study
) -> np.ndarray | pd.api.extensions.ExtensionArray:
    """Numbers where the column holds them, or else text with one spelling for each value."""
    known = [text for text in cells if not is_unknown(text)]
    mostly_numbers = 2 * sum(map(is_number, known)) > len(known)
    if name in study.clinical or (name in study.covariates and mostly_numbers):
        return parse_numbers(cells, f"The column '{name}'")
    if mostly_numbers or not any(cells):
        with suppress(EegstatesError):
            return parse_numbers(cells, name)
    aliases = _SEXES if column_key(name) in ("sex", "gender") else {}
    keys = {text: aliases.get(plain(text), plain(text)) for text in cells if text}
    spellings: dict[str, str] = {}
    for text, _ in Counter(filter(None, cells)).most_common():
        spellings.setdefault(keys[text], text)
    return pd.array([spellings[keys[text]] if text else None for text in cells], dtype="str")


def _in_time(visits: list[tuple[str, str]], months: np.ndarray) -> list[int]:
    """By time where all of a person's visits have one, and otherwise by the session's name."""
    undated = {subject for (subject, _), time in zip(visits, months, strict=True) if np.isnan(time)}
    named_times = np.zeros(len(visits))
    with suppress(EegstatesError):
        named_times = np.nan_to_num(parse_months([session for _, session in visits], "session"))

    def place(row: int) -> tuple:
        subject, session = visits[row]
        time = 0 if subject in undated else months[row]
        is_late = not plain(session).removeprefix("ses-").startswith(_EARLY_SESSIONS)
        return (
            natural_order(subject),
            subject,
            time,
            named_times[row],
            is_late,
            natural_order(session),
        )

    return sorted(range(len(visits)), key=place)
