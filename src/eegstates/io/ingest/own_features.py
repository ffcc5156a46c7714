"""The user's own features, joined to the visits by person and session."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from eegstates.core.cohort import ALL, condition_suffix
from eegstates.core.errors import EegstatesError
from eegstates.core.findings import Code, Finding
from eegstates.core.study import Study
from eegstates.core.words import counted, listing
from eegstates.io.ingest.columns import Column
from eegstates.io.ingest.entries import Entry
from eegstates.io.ingest.identifiers import Join, is_identifier, link_people, with_group
from eegstates.io.ingest.participants import Row, rows_by_person, visit_row
from eegstates.io.ingest.table_log import TableLog, meant_words
from eegstates.io.tables.reading import find_column
from eegstates.io.tables.values import is_number

# The columns of our own tables that hold the outcome, or a model's guess at it.
_LABELS = re.compile(r"label|group|arm|score|predictor|severity|subtype")
_BESIDE_LABELS = re.compile(r"score_.*|time|first_score|threshold|probability|split|model")
_INFINITE = re.compile(r"(?i)[+-]?inf(inity)?")


def own_features(
    study: Study, entries: list[Entry], visits: pd.Index, log: TableLog
) -> pd.DataFrame:
    """The user's features as floats, indexed by `visits`, with a column for each condition."""
    path = study.features
    if path is None or not entries:
        return pd.DataFrame(index=visits)
    opened = log.open(path, study)
    link = link_people(opened.typed, entries, path.name)
    log.linked(path.name, link, len({entry.subject for entry in entries}))
    table = link.applied(opened.cells(meant_words(study, link.column, link.matches.values())))
    session, condition = (find_column(table, name) for name in ("session", "condition"))
    headings = _feature_headings(table, study, {link.column, session, condition}, path, log)
    conditions = table[condition].str.lower().replace("", ALL) if condition else [ALL] * len(table)
    by_visit = {(entry.subject, entry.session): entry for entry in entries}
    features: dict[str, np.ndarray] = {}
    for name, part in table.groupby(list(conditions)):
        keys = [link.column, *filter(None, [session])]
        people = rows_by_person(part[keys + headings], link.column, session, path.name)
        rows = [_row(by_visit.get(visit), people, link, path.name) for visit in visits]
        for heading in headings:
            cells = [
                _INFINITE.sub("", t) if _INFINITE.fullmatch(t := row.get(heading, "")) else t
                for row in rows
            ]
            features |= _encoded(Column(heading, pd.Series(cells, visits)), str(name), path, log)
    if not features:
        raise EegstatesError(
            f"features: {path.name} has no column of numbers for the study's visits. It needs "
            "'subject', 'session' where people have several visits, and a column per feature."
        )
    log.add(path.name, f"{counted(len(features), 'feature')}: {listing(features, 6)}")
    return pd.DataFrame(features, visits)


def _feature_headings(
    table: pd.DataFrame, study: Study, keys: set[str | None], path: Path, log: TableLog
) -> list[str]:
    """The headings of the features: all but keys, identifiers, the target and our own labels."""
    target = study.target
    names = [target.column, target.time] if target and not target.change else []
    outcomes = {find_column(table, name) for name in names if name} - {None} - keys
    if outcomes:
        sentence = f"{path.name} holds the target ({listing(outcomes)}), which is no feature."
        log.warn(Code.MISSING_FEATURES, sentence, only_note=True)
    if labels := [name for name in _own_labels(table) if name not in keys | outcomes]:
        sentence = (
            f"{listing(labels)} of {path.name} took no part: in eegstates' tables such a column "
            "holds the outcome, or a score that was learned from it. If it is a measure of the "
            "EEG, give it another heading."
        )
        log.warn(Code.MISSING_FEATURES, sentence, only_note=True)
    left_out = keys | outcomes | {*labels} | {find_column(table, "file"), "Unnamed: 0"}
    headings = [str(name) for name in table.columns if name not in left_out]
    # `peak_number` may be a feature, but numbers that are all different and whole name people.
    names_people = [h for h in headings if is_identifier(h) and _are_labels(table[h])]
    if names_people:
        log.add(path.name, f"{listing(names_people)} taken for identifiers")
    return [heading for heading in headings if heading not in names_people]


def _own_labels(table: pd.DataFrame) -> list[str]:
    """The headings of our labels and scores, and of the columns that come with them."""
    headings = {str(name): str(name).strip().lower() for name in table.columns}
    if not any(map(_LABELS.fullmatch, headings.values())):
        return []
    return [
        h for h, key in headings.items() if _LABELS.fullmatch(key) or _BESIDE_LABELS.fullmatch(key)
    ]


def _are_labels(cells: pd.Series) -> bool:
    """Whether the cells are all different, and are whole numbers or text."""
    return cells.is_unique and all(text.isdigit() or not is_number(text) for text in cells)


def _row(entry: Entry | None, people: dict[str, dict[str, Row]], link: Join, source: str) -> Row:
    if entry is None:
        return {}
    name = link.matches.get(with_group(entry) if link.with_group else entry.subject, "")
    return (visit_row(entry, people[name], source) or {}) if name in people else {}


def _encoded(column: Column, condition: str, path: Path, log: TableLog) -> dict[str, np.ndarray]:
    """A column as a feature: numbers as they are, and two categories as 1 and 0."""
    name = column.heading + condition_suffix(condition)
    if column.is_numeric:
        try:
            return {name: column.numbers(log)[0]}
        except EegstatesError as error:
            raise EegstatesError(f"features: {path.name}: {error}") from None
    values = pd.Series(column.categories())
    if values.nunique() == 2:
        last = max(values.dropna(), key=str.lower)
        log.add(path.name, f"'{name}' is 1 for {last}")
        return {name: np.where(values.isna(), np.nan, values == last)}
    sentence = f"'{name}' of {path.name} holds no numbers for these people, and was left out."
    log.warn(Code.MISSING_FEATURES, sentence, only_note=True)
    return {}


def lacking_features(features: pd.DataFrame, visits: pd.DataFrame) -> list[Finding]:
    """A warning on visits without features, since missingness may go with the outcome."""
    lacking = features.isna().all(axis=1).to_numpy()
    if features.empty or not lacking.any():
        return []
    sentence = (
        f"Your own features are missing for {lacking.sum()} of {counted(len(visits), 'visit')} "
        f"({listing(visits['subject'][lacking].unique())}), where typical values stand in."
    )
    return [Finding(Code.MISSING_FEATURES, sentence)]
