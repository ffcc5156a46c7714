"""Joining the participants table to the files, and applying the inclusion criteria."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from eegstates.core.errors import EegstatesError
from eegstates.core.study import Study
from eegstates.io.bids import is_bids_root
from eegstates.io.ingest.bids_tables import join_sessions, phenotype_tables
from eegstates.io.ingest.entries import Entry, still_in
from eegstates.io.ingest.group_names import add_groups_from_names
from eegstates.io.ingest.identifiers import Join, link_people, with_group
from eegstates.io.ingest.include import apply_rule, includable
from eegstates.io.ingest.listing import unify_spellings
from eegstates.io.ingest.reshaping import one_row_per_visit, used_columns
from eegstates.io.ingest.table_log import TableLog, meant_words
from eegstates.io.tables.quantities import parse_months
from eegstates.io.tables.reading import (
    TableFile,
    column_key,
    find_column,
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
    path = participants_path(study)
    names = [path.name] if path else []
    names += ["phenotype/"] if (study.recordings / "phenotype").is_dir() else []
    return " or ".join([*names, files])


def join_participants(
    study: Study, entries: list[Entry], log: TableLog | None = None
) -> list[Absent]:
    """Add each person's columns to their entries, and return the people without a file."""
    log = log or TableLog()
    listed = [entry for entry in entries if entry.subject]
    join_sessions(study, still_in(entries))
    absent = []
    if path := participants_path(study):
        sessions = {entry.session for entry in listed} - {""}
        opened = log.open(
            path, study, study.sheet, header_first=study.participants is None, sessions=sessions
        )
        table, link = _joined_table(opened, listed, study, log)
        absent = _join(table, link, listed, study, log, path.name)
    taken = {column_key(name) for entry in listed for name in entry.fields}
    for source, table in phenotype_tables(study, taken, log).items():
        matches = match_subjects({entry.subject for entry in listed}, table["subject"])
        if study.columns:
            log.linked(source, Join("subject", matches), len({entry.subject for entry in listed}))
        has_row = [entry for entry in listed if entry.subject in matches]
        _join(table, Join("subject", matches), has_row, study, log, source)
    if study.target and column_key(study.target.column) == "group" and "group" not in taken:
        add_groups_from_names(listed)
    return absent


def _join(
    table: pd.DataFrame, link: Join, entries: list[Entry], study: Study, log: TableLog, source: str
) -> list[Absent]:
    """Add one table's columns to the entries, and return its people who have none."""
    table = table.loc[:, [c == link.column or not _is_about_files(str(c), study) for c in table]]
    sessions = list(dict.fromkeys(entry.session for entry in entries if entry.session))
    table = one_row_per_visit(table, link.column, sessions, study, log)
    # For a later change, one file per person will do, and times alone tell the visits apart.
    target = study.target
    time = find_column(table, study.time) if target and target.change and study.time else None
    session = find_column(table, "session")
    people = rows_by_person(table, link.column, session or time, source)
    constants = _fill_in_constants(people, table, study)
    used = list(map(str, table.columns)) if study.treatment else used_columns(table, study)
    spelling = {column_key(name): name for entry in entries for name in entry.fields}
    renamed = {name: spelling.get(column_key(name), name) for name in map(str, table.columns)}
    del renamed[link.column]
    for entry in entries:
        row = dict.fromkeys(renamed, "")
        if rows := people.get(person := link.matches.get(entry.subject, "")):
            row |= constants[person] | _row_of_entry(entry, rows, used, time, source)
            _add_history(entry, [{renamed[c]: of[c] for c in renamed} for of in rows.values()])
        else:
            entry.notes.append(f"{entry.subject} {NO_ROW} {source}.")
        _merge_into_entry(entry, {new: row[old] for old, new in renamed.items()}, study, source)
    matched = set(link.matches.values())
    return [
        Absent(name, [{new: row[old] for old, new in renamed.items()} for row in rows.values()])
        for name, rows in people.items()
        if name not in matched
    ]


def _add_history(entry: Entry, rows: list[Row]) -> None:
    """Add a table's rows to the person's, joining those of a visit that another table has too."""
    earlier = {subject_key(row["session"]): row for row in entry.history if row.get("session")}
    for row in rows:
        if same_visit := earlier.get(subject_key(row.get("session", ""))):
            same_visit |= {name: text for name, text in row.items() if not same_visit.get(name)}
        else:
            entry.history.append(row)


def _fill_in_constants(
    people: dict[str, dict[str, Row]], table: pd.DataFrame, study: Study
) -> dict[str, Row]:
    """Copy what is asked once, such as the site at enrolment, to all of a person's rows.

    That is their sex, their only diagnosis, and any used column that differs within nobody.
    Scores, times and arms belong to their visit. Returns those values by person.
    """
    target = study.target
    of_visit = [*study.followed_scores, study.time, study.treatment and study.treatment.column]
    of_visit += [target.column] if target and target.change else []
    lasting = ["sex", "gender", *([target.column] if target and target.has_groups else [])]
    constants: dict[str, Row] = {person: {} for person in people}
    for name in (*lasting, *study.columns.keys() - {*of_visit, "session"}):
        if column := find_column(table, name):
            values = {
                person: {
                    value_key(row[column]): row[column] for row in rows.values() if row[column]
                }
                for person, rows in people.items()
            }
            if name in lasting or all(len(texts) < 2 for texts in values.values()):
                for person, texts in values.items():
                    constants[person] |= {column: min(texts.values())} if len(texts) == 1 else {}
    for person, rows in people.items():
        for row in rows.values():
            row |= {column: text for column, text in constants[person].items() if not row[column]}
    return constants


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


def _row_of_entry(
    entry: Entry, rows: dict[str, Row], used: list[str], time: str | None, source: str
) -> Row:
    """The row for this entry's visit, completed by the person's row that names no visit.

    A file without a session fits any visit, as long as those agree in the `used` columns.
    """
    row: Row | None
    if time and not entry.session and len(rows) > 1:
        cells = [row[time] for row in rows.values()]
        first = np.argsort(parse_months(cells, f"{source}, '{time}' of {entry.subject}"))[0]
        entry.notes.append(f"Taken to be of the person's first visit in {source}.")
        row = list(rows.values())[first]
    elif not entry.session:
        if differing := [name for name in used if _varies(rows, name)]:
            raise EegstatesError(
                f"{source} has {len(rows)} visits of {entry.subject}, but {entry.file} has no "
                f"session, so its '{differing[0]}' is unclear. Add {{session}} to the pattern, or "
                "a session column to the recordings table."
            )
        columns = [name for name in next(iter(rows.values())) if not _varies(rows, name)]
        row = {name: max(other[name] for other in rows.values()) for name in columns}
    elif (row := visit_row(entry, rows, source)) is None:
        entry.notes.append(f"{source} has no row for this visit.")
    return rows.get("", {}) | {name: text for name, text in (row or {}).items() if text}


def _varies(rows: dict[str, Row], column: str) -> bool:
    return len({row[column] for row in rows.values()} - {""}) > 1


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
