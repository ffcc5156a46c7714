"""Joining the participants table to the files, and applying the inclusion criteria."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from eegstates.core.errors import EegstatesError
from eegstates.core.study import Study
from eegstates.io.bids import is_bids_root
from eegstates.io.ingest.entries import Entry, still_in
from eegstates.io.ingest.identifiers import Join, link_people, with_group
from eegstates.io.ingest.include import apply_rule, includable
from eegstates.io.ingest.listing import unify_spellings
from eegstates.io.ingest.table_log import TableLog, meant_words
from eegstates.io.tables.quantities import parse_months
from eegstates.io.tables.reading import (
    TableFile,
    column_key,
    find_column,
    open_table,
    require_column,
)
from eegstates.io.tables.values import (
    match_subjects,
    subject_key,
    value_key,
)

Row = dict[str, str]
NO_ROW = "has no row in"


@dataclass(frozen=True)
class Absent:
    """A person of the participants table who has no file. `history` is as in an `Entry`."""

    subject: str
    history: list[Row]

    @property
    def fields(self) -> Row:
        return self.history[0]


def participants_path(study: Study) -> Path | None:
    """The study's participants table, or else that of its BIDS dataset."""
    bids_table = study.recordings / "participants.tsv"
    return study.participants or (
        bids_table if bids_table.is_file() and is_bids_root(bids_table.parent) else None
    )


def table_names(study: Study) -> str:
    """The names of the tables that hold the study's columns, for messages."""
    files = study.recordings.name if study.recordings.is_file() else "the pattern"
    return f"{path.name} or {files}" if (path := participants_path(study)) else files


def join_participants(
    study: Study, entries: list[Entry], log: TableLog | None = None
) -> list[Absent]:
    """Add each person's columns to their entries, and return the people without a file."""
    log = log or TableLog()
    _join_bids_sessions(study, still_in(entries))
    if not (path := participants_path(study)):
        return []
    opened = log.open(path, study.sheet, header_first=study.participants is None)
    listed = [entry for entry in entries if entry.subject]
    table, link = _joined_table(opened, listed, study, log)
    kept = [c == link.column or not _is_about_files(str(c), study) for c in table.columns]
    table = table.loc[:, kept]
    # For a later change, one file per person will do, and times alone tell the visits apart.
    target = study.target
    time = find_column(table, study.time) if target and target.change and study.time else None
    people = rows_by_person(table, link.column, find_column(table, "session") or time, path.name)
    constant_columns = {
        str(name) for name in table.columns if column_key(name) in ("sex", "gender")
    }
    if target and target.has_groups:
        constant_columns.add(find_column(table, target.column) or "")
    spelling = {column_key(name): name for entry in listed for name in entry.fields}
    renamed = {name: spelling.get(column_key(name), name) for name in map(str, table.columns)}
    del renamed[link.column]
    for entry in listed:
        row = dict.fromkeys(renamed, "")
        if rows := people.get(link.matches.get(entry.subject, "")):
            row |= _completed_visit_row(entry, rows, constant_columns, time, path.name)
            entry.history += [{renamed[c]: visit[c] for c in renamed} for visit in rows.values()]
        else:
            entry.notes.append(f"{entry.subject} {NO_ROW} {path.name}.")
        _merge_into_entry(entry, {new: row[old] for old, new in renamed.items()}, study, path.name)
    matched = set(link.matches.values())
    return [
        Absent(name, [{new: row[old] for old, new in renamed.items()} for row in rows.values()])
        for name, rows in people.items()
        if name not in matched
    ]


def _joined_table(
    opened: TableFile, entries: list[Entry], study: Study, log: TableLog
) -> tuple[pd.DataFrame, Join]:
    """The table and its join. Entries take a name of group and number if the table does."""
    link = link_people(opened.typed, entries, opened.name)
    if link.with_group:
        for entry in entries:
            entry.subject = with_group(entry)
        unify_spellings(entries)
    log.linked(opened.name, link, len({entry.subject for entry in entries}))
    return link.applied(opened.cells(meant_words(study, link.column, link.matches.values()))), link


def _is_about_files(column: str, study: Study) -> bool:
    """Whether a column describes files, and so may differ between one person's rows."""
    return column_key(column) in {"file", "condition"} - set(map(column_key, study.columns))


def _join_bids_sessions(study: Study, entries: list[Entry]) -> None:
    """Add the columns of each person's BIDS `sessions.tsv` to their entries."""
    for entry in entries:
        path = study.recordings / f"sub-{entry.subject}" / f"sub-{entry.subject}_sessions.tsv"
        if entry.session and entry.file.startswith("sub-") and path.is_file():
            table = open_table(path, header_first=True).cells(meant_words(study))
            session = require_column(table, "session", path.name)
            for cells in table.to_dict("records"):
                row = {str(name): text for name, text in cells.items() if name != session}
                entry.history.append(row | {"session": cells[session]})
                if subject_key(cells[session]) == subject_key(entry.session):
                    entry.fields |= row


def rows_by_person(
    table: pd.DataFrame, subject: str, session: str | None, source: str
) -> dict[str, dict[str, Row]]:
    """Each person's rows by session. Rows that repeat a person or visit must agree."""
    people: dict[str, dict[str, Row]] = {}
    first: dict[tuple[str, ...], tuple[str, int]] = {}
    for line, cells in zip(table.index, table.to_dict("records"), strict=True):
        row = {str(name): text for name, text in cells.items()}
        visit = row[session] if session else ""
        if not row[subject]:
            if visit:
                raise EegstatesError(f"{source}, line {line} has a session but no subject.")
            continue
        key = subject_key(row[subject])
        name, _ = first.setdefault((key,), (row[subject], line))
        visit, earlier = first.setdefault((key, subject_key(visit)), (visit, line))
        kept = people.setdefault(name, {}).setdefault(visit, row)
        for column, text in row.items():
            if column not in (subject, session) and _differ(text, kept[column]):
                mend = "" if session else ", or add a session column if they are visits"
                raise EegstatesError(
                    f"{source} lists {name} twice, on lines {earlier} and {line}, with different "
                    f"values of '{column}'. Keep one row{mend}."
                )
            kept[column] = kept[column] or text
    return people


def _differ(one: str, other: str) -> bool:
    return bool(one and other and one != other and value_key(one) != value_key(other))


def visit_row(entry: Entry, rows: dict[str, Row], source: str) -> Row | None:
    """The row for this entry's visit, among its person's rows by session."""
    if len(rows) == 1 and not (entry.session and next(iter(rows))):
        return next(iter(rows.values()))
    if not entry.session:
        raise EegstatesError(
            f"{source} has {len(rows)} visits of {entry.subject}, but {entry.file} has no session. "
            "Add {session} to the pattern, or a session column to the recordings table."
        )
    visit = match_subjects([entry.session], rows).get(entry.session)
    return None if visit is None else rows[visit]


def _completed_visit_row(
    entry: Entry, rows: dict[str, Row], constant_columns: set[str], time: str | None, source: str
) -> Row:
    """The row for this entry's visit, with constant columns filled in from other visits."""
    if time and not entry.session and len(rows) > 1:
        cells = [row[time] for row in rows.values()]
        first = np.argsort(parse_months(cells, f"{source}, '{time}' of {entry.subject}"))[0]
        entry.notes.append(f"Taken to be of the person's first visit in {source}.")
        matching: Row | None = list(rows.values())[first]
    elif (matching := visit_row(entry, rows, source)) is None:
        entry.notes.append(f"{source} has no row for this visit.")
    row = dict(matching or {})
    # A diagnosis or sex is often typed on a person's first row only.
    for column in filter(None, constant_columns):
        values = {other[column] for other in rows.values()} - {""}
        if len(values) == 1 and not row.get(column):
            row[column] = values.pop()
    return row


def _merge_into_entry(entry: Entry, row: Row, study: Study, source: str) -> None:
    """Add a row to the entry's fields. A conflict in a column with a role is an error."""
    used = {column_key(name) for name in study.columns}
    for column, text in row.items():
        listed = entry.fields.get(column, "")
        if column_key(column) in used and _differ(listed, text):
            raise EegstatesError(
                f"'{column}' is '{listed}' for {entry.file}, but '{text}' for {entry.subject} in "
                f"{source}. Correct one, or rename one of the two columns. If two people share "
                "this number, give them different names."
            )
        entry.fields[column] = listed or text


def apply_include(study: Study, entries: list[Entry]) -> None:
    """Exclude the entries that fail a rule of `include`, or lack the value that it asks about."""
    entries = still_in(entries)
    table = includable(entries)
    for name, rule in study.include.items() if entries else ():
        column = require_column(table, name, f"include: {table_names(study)}")
        apply_rule(name, rule, table[column].tolist(), entries)
