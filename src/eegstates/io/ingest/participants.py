"""Joining the participants table to the files, and picking who takes part."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from eegstates.core.errors import EegstatesError
from eegstates.core.study import Range, Study
from eegstates.core.words import listing
from eegstates.io.bids import is_bids_root
from eegstates.io.ingest.entries import Entry, fields_table, still_in
from eegstates.io.ingest.listing import unify_spellings
from eegstates.io.tables.reading import column_key, find_column, read_table, require_column
from eegstates.io.tables.values import (
    is_number,
    match_subjects,
    parse_dates,
    parse_numbers,
    subject_key,
    value_key,
)

Row = dict[str, str]
NO_ROW = "has no row in"


@dataclass(frozen=True)
class Absent:
    """A person of the participants table who has no file."""

    subject: str
    fields: Row


def participants_path(study: Study) -> Path | None:
    own = study.recordings / "participants.tsv"
    return study.participants or (own if own.is_file() and is_bids_root(own.parent) else None)


def table_names(study: Study) -> str:
    """Where the study's columns come from, for messages."""
    files = study.recordings.name if study.recordings.is_file() else "the pattern"
    return f"{path.name} or {files}" if (path := participants_path(study)) else files


def join_participants(study: Study, entries: list[Entry]) -> list[Absent]:
    """Add each person's columns to the fields of their entries; return those without any."""
    _join_bids_sessions(study, still_in(entries))
    if not (path := participants_path(study)):
        return []
    table = read_table(path)
    table = table.loc[:, [not _is_about_files(str(name), study) for name in table.columns]]
    subject, session = require_column(table, "subject", path.name), find_column(table, "session")
    people = _people(table, subject, session, path.name)
    listed = [entry for entry in entries if entry.subject]
    matches = _match_people(listed, list(people), path.name)
    spelling = {column_key(name): name for entry in listed for name in entry.fields}
    renamed = {name: spelling.get(column_key(name), name) for name in map(str, table.columns)}
    del renamed[subject]
    target = find_column(table, study.target.column) if study.target else None
    for entry in listed:
        row = dict.fromkeys(renamed, "")
        if entry.subject in matches:
            row |= _visit_row(entry, people[matches[entry.subject]], target, path.name)
        else:
            entry.notes.append(f"{entry.subject} {NO_ROW} {path.name}.")
        _merge(entry, {new: row[old] for old, new in renamed.items()}, study, path.name)
    matched = set(matches.values())
    return [
        Absent(name, {new: next(iter(rows.values()))[old] for old, new in renamed.items()})
        for name, rows in people.items()
        if name not in matched
    ]


def _is_about_files(column: str, study: Study) -> bool:
    """Such columns may differ between a person's rows, where one table serves for both."""
    return column_key(column) in {"file", "condition"} - set(map(column_key, study.columns))


def _join_bids_sessions(study: Study, entries: list[Entry]) -> None:
    for entry in entries:
        path = study.recordings / f"sub-{entry.subject}" / f"sub-{entry.subject}_sessions.tsv"
        if entry.session and entry.file.startswith("sub-") and path.is_file():
            table = read_table(path)
            session = require_column(table, "session", path.name)
            for row in table.to_dict("records"):
                if subject_key(row.pop(session)) == subject_key(entry.session):
                    entry.fields |= {str(name): text for name, text in row.items()}


def _people(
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


def _match_people(entries: list[Entry], names: list[str], source: str) -> dict[str, str]:
    """Match by subject, or by group and subject where the table joins the two."""
    matches = match_subjects((entry.subject for entry in entries), names)
    joined = [f"{entry.fields.get('group', '')} {entry.subject}".strip() for entry in entries]
    if len(with_group := match_subjects(joined, names)) > len(matches):
        for entry, subject in zip(entries, joined, strict=True):
            entry.subject = subject
        unify_spellings(entries)
        return with_group
    if entries and not matches:
        raise EegstatesError(
            f"No subject of the recordings ({listing(sorted({e.subject for e in entries}), 3)}) "
            f"stands in {source} ({listing(names, 3) or 'it has no rows'}). Name them alike."
        )
    return matches


def _visit_row(entry: Entry, rows: dict[str, Row], target: str | None, source: str) -> Row:
    if len(rows) == 1 and not (entry.session and next(iter(rows))):
        return next(iter(rows.values()))
    if not entry.session:
        raise EegstatesError(
            f"{source} has {len(rows)} visits of {entry.subject}, but {entry.file} has no session. "
            "Add {session} to the pattern, or a session column to the recordings table."
        )
    visit = match_subjects([entry.session], rows).get(entry.session)
    if visit is None:
        entry.notes.append(f"{source} has no row for this visit.")
    row = dict(rows[visit]) if visit else {}
    # A diagnosis or sex is often typed on a person's first row only.
    for column in next(iter(rows.values())):
        given = {other[column] for other in rows.values()} - {""}
        lasting = column == target or column_key(column) in ("sex", "gender")
        if lasting and len(given) == 1 and not row.get(column):
            row[column] = given.pop()
    return row


def _merge(entry: Entry, row: Row, study: Study, source: str) -> None:
    used = {column_key(name) for name in study.columns}
    for column, text in row.items():
        own = entry.fields.get(column, "")
        if column_key(column) in used and _differ(own, text):
            raise EegstatesError(
                f"'{column}' is '{own}' for {entry.file}, but '{text}' for {entry.subject} in "
                f"{source}. Correct one, or rename one of the two columns. If two people share "
                "this number, give them different names."
            )
        entry.fields[column] = own or text


def apply_include(study: Study, entries: list[Entry]) -> None:
    """Exclude the entries that fail a rule of `include`, or lack the value that it asks about."""
    entries = still_in(entries)
    table = fields_table(entries)
    for name in ("subject", "session", "condition"):
        if name not in map(column_key, table.columns):
            table[name] = [getattr(entry, name) for entry in entries]
    for name, rule in study.include.items() if entries else ():
        cells = table[require_column(table, name, f"include: {table_names(study)}")].tolist()
        for entry, text, passes in zip(entries, cells, _passes(name, cells, rule), strict=True):
            if not passes:
                entry.exclude("include", f"Left out by include: {name} is {text or 'missing'}.")


def _passes(name: str, cells: list[str], rule: Range | tuple[str, ...]) -> list[bool]:
    if not isinstance(rule, Range):
        key = subject_key if name in ("subject", "session", "run") else value_key
        allowed = set(map(key, rule))
        return [key(text) in allowed for text in cells]
    bounds = [str(bound) for bound in (rule.min, rule.max) if bound is not None]
    parse = parse_numbers if all(map(is_number, bounds)) else parse_dates
    values = parse(cells, f"The column '{name}'")
    passes = ~pd.isna(values)
    if rule.min is not None:
        passes &= values >= parse(bounds[:1], f"include.{name}.min")
    if rule.max is not None:
        passes &= values <= parse(bounds[-1:], f"include.{name}.max")
    return passes.tolist()
