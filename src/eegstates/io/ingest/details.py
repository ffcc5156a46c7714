"""The user's columns for each visit, converted to their types."""

import numpy as np
import pandas as pd

from eegstates.core.errors import EegstatesError
from eegstates.core.findings import Code
from eegstates.core.study import Study
from eegstates.core.words import counted
from eegstates.io.ingest.columns import Column, Values
from eegstates.io.ingest.entries import Entry, fields_table
from eegstates.io.ingest.participants import table_names
from eegstates.io.ingest.table_log import TableLog
from eegstates.io.tables.reading import column_key, find_column, require_column
from eegstates.io.tables.values import value_key

# Their numbers are names: site 3 does not lie between sites 2 and 4.
_SITES = {
    stem + ending
    for stem in ("site", "centre", "center", "hospital", "clinic", "lab", "device", "scanner")
    for ending in ("", "id", "no", "nr", "code")
}


def visit_details(study: Study, entries: list[Entry], log: TableLog) -> pd.DataFrame:
    """Every column of the tables, indexed by subject and session in the order of `entries`."""
    table = fields_table(entries)
    table = table.assign(
        **{
            name: [getattr(entry, name) for entry in entries]
            for name in ("subject", "session", "condition")
            if name in study.columns and name not in table
        }
    )
    heading_of = {
        name: require_column(table, name, f"{key}: {table_names(study)}") if entries else name
        for name, key in study.columns.items()
    }
    endpoints = {name: heading for name in study.endpoints if (heading := find_column(table, name))}
    heading_of, roles = (
        endpoints | heading_of,
        dict.fromkeys(endpoints, "endpoints") | study.columns,
    )
    table = table.reindex(columns=list(dict.fromkeys([*table.columns, *heading_of.values()])))
    must_agree = {
        heading_of[name]
        for name in heading_of
        if _must_agree_within_visit(name, roles[name], study)
    }
    texts = _one_row_per_visit(table, entries, must_agree, heading_of.get(study.time or ""))
    unnamed = [
        name for name in texts.columns if name not in heading_of.values() and any(texts[name])
    ]
    columns = {name: Column(name, texts[name]).inferred() for name in unnamed}
    for name, heading in heading_of.items():
        column = Column(heading, texts[heading])
        columns[name], how = _read_for_role(column, name, roles[name], study, log)
        if len(texts):
            log.add(f"'{heading}' ({roles[name]})", how + column.missing_phrase(columns[name]))
    return pd.DataFrame(columns, index=texts.index)


def _must_agree_within_visit(name: str, role: str, study: Study) -> bool:
    """Whether all files of a visit must have the same value in this column.

    Inclusion rules and times may differ between a visit's files, and groups are checked per person.
    """
    is_group = role == "target" and study.target is not None and study.target.has_groups
    return name in (*study.covariates, *study.clinical) or not (
        is_group or role in ("include", "time")
    )


def _read_for_role(
    column: Column, name: str, role: str, study: Study, log: TableLog
) -> tuple[Values, str]:
    """The values of a column that the study names, and a phrase on how they were read."""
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
    is_text = name in study.clinical and not (column.is_numeric or column.is_empty)
    if name == study.family:
        families = column.categories()
        return families, counted(pd.Series(families).nunique(), "family", "families")
    if is_text and name not in study.endpoints:
        return column.categories(), f"categories: {column.tally()}"
    if is_score or name in (*study.clinical, *study.endpoints):
        return column.scores(log)
    if name == study.time and name not in study.covariates:
        return column.inferred(), column.as_time()
    is_site = name == study.hold_out or column_key(name) in _SITES
    if role == "treatment" or (is_site and role in ("adjust", "match")):
        return column.categories(), f"categories: {column.tally()}"
    if name not in study.covariates:
        return column.inferred(), column.summary(
            are_codes=role != "include" and not _is_follow_up_time(name, study)
        )
    return column.numbers(log) if column.is_numeric else column.as_covariate(log)


def _is_follow_up_time(name: str, study: Study) -> bool:
    return study.target is not None and name == study.target.time


def _one_row_per_visit(
    table: pd.DataFrame, entries: list[Entry], must_agree: set[str], time: str | None
) -> pd.DataFrame:
    """The files' rows merged by visit. A cell in which a visit's files differ is emptied."""
    visits: dict[tuple[str, str], list[np.ndarray]] = {}
    for entry, cells in zip(entries, table.to_numpy(object), strict=True):
        visits.setdefault((entry.subject, entry.session), []).append(cells)
    rows = []
    for (subject, _), files in visits.items():
        row = []
        for column, cells in zip(table.columns, zip(*files, strict=True), strict=True):
            distinct = list(dict.fromkeys(filter(None, cells)))
            differs = len(distinct) > 1 and len(set(map(value_key, distinct))) > 1
            if differs and column in must_agree:
                raise EegstatesError(
                    f"'{column}' is both '{distinct[0]}' and '{distinct[1]}' at one visit of "
                    f"{subject}. Correct it, or add a session column if these are two visits."
                )
            row.append(distinct[0] if distinct and (not differs or column == time) else "")
        rows.append(row)
    index = pd.MultiIndex.from_tuples(list(visits), names=["subject", "session"])
    return pd.DataFrame(rows, index, table.columns, dtype=object)
