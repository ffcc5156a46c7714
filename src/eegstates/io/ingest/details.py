"""The user's columns for each visit, typed, and the visits' order in time."""

from contextlib import suppress

import numpy as np
import pandas as pd

from eegstates.core.errors import EegstatesError
from eegstates.core.findings import Code
from eegstates.core.study import Study
from eegstates.io.ingest.columns import Column, Values
from eegstates.io.ingest.entries import Entry, fields_table
from eegstates.io.ingest.participants import table_names
from eegstates.io.ingest.table_log import TableLog
from eegstates.io.tables.quantities import parse_months
from eegstates.io.tables.reading import column_key, find_column, require_column
from eegstates.io.tables.values import natural_order, value_key
from eegstates.io.text import plain

_EARLY_SESSIONS = ("screen", "base", "bl", "pre", "before", "first", "initial")
# Their numbers are names: site 3 does not lie between sites 2 and 4.
_SITES = {
    stem + ending
    for stem in ("site", "centre", "center", "hospital", "clinic", "lab", "device", "scanner")
    for ending in ("", "id", "no", "nr", "code")
}


def visit_details(
    study: Study, entries: list[Entry], log: TableLog
) -> tuple[pd.DataFrame, pd.Series]:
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
    endpoints = {name: own for name in study.endpoints if (own := find_column(table, name))}
    spelt, roles = endpoints | spelt, dict.fromkeys(endpoints, "endpoints") | study.columns
    table = table.reindex(columns=list(dict.fromkeys([*table.columns, *spelt.values()])))
    must_agree = {spelt[name] for name in spelt if _holds_for_a_visit(name, roles[name], study)}
    texts = _by_visit(table, entries, must_agree, spelt.get(study.time or ""))
    months = np.full(len(texts), np.nan)
    if study.time:
        heading = spelt[study.time]
        months = parse_months(texts[heading], f"time: the column '{study.time}'", heading)
    filled = [name for name in texts.columns if name not in spelt.values() and any(texts[name])]
    columns = {name: Column(name, texts[name]).untyped() for name in filled}
    for name, heading in spelt.items():
        column = Column(heading, texts[heading])
        columns[name], how = _as_role_asks(column, name, roles[name], study, log)
        if len(texts):
            log.add(f"'{heading}' ({roles[name]})", how + column.gaps(columns[name]))
    details = pd.DataFrame(columns, index=texts.index)
    order = _in_time(list(texts.index), months)
    return details.iloc[order], pd.Series(months, texts.index).iloc[order]


def _holds_for_a_visit(name: str, role: str, study: Study) -> bool:
    """Rules and times may differ between a visit's files, and groups are checked per person."""
    is_group = role == "target" and study.target is not None and study.target.has_groups
    return name in (*study.covariates, *study.clinical) or not (
        is_group or role in ("include", "time")
    )


def _as_role_asks(
    column: Column, name: str, role: str, study: Study, log: TableLog
) -> tuple[Values, str]:
    """A column that the study names, and how it was read."""
    target = study.target
    is_score = bool(target and name == target.column and target.kind in ("number", "change"))
    if column.is_empty and (name in study.match or name in study.adjust):
        raise EegstatesError(
            f"{role}: the column '{name}' is empty. Fill it in, or remove it here."
        )
    if role not in ("include", "target") and column.is_empty:
        sentence = (
            f"The column '{column.heading}' is empty for everyone, so `{role}` cannot use it."
        )
        log.warn(Code.EMPTY_COLUMN, sentence)
    if is_score and not column.is_numeric and not column.is_empty:
        raise EegstatesError(
            f"target: the column '{name}' holds no numbers, but {column.tally()}. To compare "
            "groups, add `control: GROUP` or `classes: [GROUP, GROUP, ...]`."
        )
    if is_score or name in (*study.clinical, *study.endpoints):
        return column.numbers(log)
    if name == study.time and name not in study.covariates:
        return column.untyped(), column.as_time()
    is_site = name == study.hold_out or column_key(name) in _SITES
    if role == "treatment" or (is_site and role in ("adjust", "match")):
        return column.categories(), f"categories: {column.tally()}"
    if name not in study.covariates:
        return column.untyped(), column.summary(
            are_codes=role != "include" and not _is_time(name, study)
        )
    return column.numbers(log) if column.is_numeric else column.as_covariate(log)


def _is_time(name: str, study: Study) -> bool:
    return study.target is not None and name == study.target.time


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
