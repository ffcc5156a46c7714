"""People's visits as the tables list them, to which recordings attach, and a trial's baseline."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from eegstates.core.errors import EegstatesError
from eegstates.core.findings import Code
from eegstates.core.study import Study
from eegstates.core.words import listing
from eegstates.io.ingest.entries import Entry, fields_table, still_in
from eegstates.io.ingest.include import apply_rule, includable
from eegstates.io.ingest.participants import Absent, Row
from eegstates.io.ingest.table_log import TableLog
from eegstates.io.ingest.visit_names import Phase, read_name
from eegstates.io.ingest.visit_order import Pair, VisitOrder
from eegstates.io.tables.reading import find_column
from eegstates.io.tables.values import is_unknown, match_subjects, subject_key, value_key

NO_BASELINE = "none"  # the value of `baseline` in a trial that has none
_LEAST_FOLLOWED = 6  # people with a later visit, for the first to serve as a baseline
_BEFORE_TREATMENT = (Phase.SCREENING, Phase.RUN_IN, Phase.BASELINE)


class UnclearVisitsError(EegstatesError):
    """The result depends on what only the user can say, under the study's `key`."""

    def __init__(self, message: str, key: str = "visits") -> None:
        super().__init__(message)
        self.key = key


def unrecorded_visits(study: Study, entries: list[Entry], absent: list[Absent]) -> list[Entry]:
    """An entry without a file for each visit that took place by the tables, and has no recording.

    There are none unless the study follows a score or a treatment.
    """
    if not (study.treatment or study.followed_scores):
        return []
    visits = _listed_visits(entries, absent)
    if not any(entry.session for entry in entries):
        # A trial with one row each still counts the people who have no file.
        visits = [Entry("", Path(), p.subject, fields=p.fields) for p in absent if study.treatment]
    recorded = [entry for entry in entries if entry.subject and entry.file]
    taken = {(entry.subject, subject_key(entry.session)) for entry in recorded}
    members = {entry.subject for entry in still_in(entries)} | {p.subject for p in absent}
    members |= {entry.subject for entry in entries} - {entry.subject for entry in recorded}
    unrecorded = {
        key: visit
        for visit in visits
        if visit.subject in members
        and (key := (visit.subject, subject_key(visit.session))) not in taken
    }
    if not unrecorded:
        return []
    everyone = [*still_in(entries), *unrecorded.values()]
    _apply_include(study, everyone)
    return [
        entry
        for entry, took_place in zip(everyone, _took_place(study, everyone), strict=True)
        if took_place and not entry.file and not entry.reason
    ]


def _listed_visits(entries: list[Entry], absent: list[Absent]) -> list[Entry]:
    """An entry without a file for each row that names a visit, spelt as the files spell it."""
    histories: dict[str, list[Row]] = {e.subject: e.history for e in entries if e.history}
    histories |= {person.subject: person.history for person in absent}
    headings = {heading for rows in histories.values() for row in rows for heading in row}
    columns = [h for h in sorted(headings) if find_column(pd.DataFrame(columns=[h]), "session")]
    visits = [replace(e, step="", reason="") for e in entries if e.session and not e.file]
    for subject, rows in histories.items():
        named = [(next(filter(None, map(row.get, columns)), ""), row) for row in rows]
        of_person = {k: v for session, row in named if not session for k, v in row.items() if v}
        for session, row in named:
            if session:
                fields = row | of_person | {heading: text for heading, text in row.items() if text}
                visits.append(Entry("", Path(), subject, session, fields=fields, history=rows))
    of_files = match_subjects({v.session for v in visits}, {e.session for e in entries if e.file})
    spellings: dict[str, str] = {}
    for visit in visits:
        first_spelling = spellings.setdefault(subject_key(visit.session), visit.session)
        visit.session = of_files.get(visit.session, first_spelling)
    return visits


def _apply_include(study: Study, entries: list[Entry]) -> None:
    """Apply `include` to the entries without a file. An empty cell takes the person's first value,
    so that a rule on files, or on what is asked once, keeps the visits of those who meet it.
    """
    table = includable(entries).assign(session=[e.session for e in entries]).replace("", None)
    table = table.fillna(table.groupby([e.subject for e in entries]).transform("first")).fillna("")
    of_tables = {heading for entry in entries if not entry.file for heading in entry.fields}
    for name, rule in study.include.items():
        if (column := find_column(table, name)) in {*of_tables, "subject", "session"}:
            # The entries with a file have been judged, and only show how the column is written.
            judged = [replace(entry) if entry.file else entry for entry in entries]
            apply_rule(name, rule, table[column].tolist(), judged)


def _took_place(study: Study, entries: list[Entry]) -> list[bool]:
    """Whether each entry's row holds something of that visit, and is no mere plan of one.

    That is a value of a followed score, or in a trial of any column that differs both between a
    person's visits and between people at one visit, such as a date.
    """
    table = fields_table(entries).map(lambda text: None if is_unknown(text) else text)
    columns = [find_column(table, name) for name in study.followed_scores]
    if study.treatment:
        keys = [entry.subject for entry in entries], [entry.session for entry in entries]
        within, between = (table.groupby(np.array(key)).nunique().max() > 1 for key in keys)
        planned = {find_column(table, name) for name in ("session", study.treatment.column)}
        columns += [name for name in table.columns[within & between] if name not in planned]
    return table[list(dict.fromkeys(filter(None, columns)))].notna().any(axis=1).tolist()


def require_first_visit(order: VisitOrder, recorded: list[Entry]) -> None:
    """Raise unless it is clear which of each person's recorded visits came first."""
    first = {entry.subject: entry.session for entry in reversed(order.in_time(recorded))}
    visits = {(entry.subject, entry.session) for entry in recorded}
    pairs = [
        (who, one, other)
        for who, one, other in order.unsettled
        if first.get(who) in (one, other) and {(who, one), (who, other)} <= visits
    ]
    _require_order(pairs, "People are analysed at their first visit")


def untreated_visits(
    study: Study, order: VisitOrder, arms: pd.Series, cells: pd.Series, log: TableLog
) -> pd.Series:
    """Whether each visit of a trial came before the treatment.

    `arms` has each visit's arm, and `cells` what its own row says in that column.
    """
    visits = order.visits.loc[arms.index].assign(arm=arms, cell=cells.fillna("")).reset_index()
    assigned = visits[visits["arm"] != ""]
    is_crossover = assigned.groupby("subject")["arm"].nunique().max() > 1
    # A crossover in an unknown order is analysed without its periods, under a warning.
    pairs = [
        (who, one, other)
        for who, one, other in order.unsettled
        if None not in (pair := (arms.get((who, one)), arms.get((who, other))))
        and (pair.count("") == 1 or not is_crossover)
    ]
    _require_order(pairs, "A trial compares later visits with the baseline")
    if study.baseline:
        untreated = _up_to_named(study.baseline, visits, order)
    elif is_crossover:
        untreated = visits["session"].map(lambda name: read_name(name).phase in _BEFORE_TREATMENT)
    else:
        untreated = _before_treatment(visits, order, log)
    if is_crossover:
        untreated |= (visits["arm"] != "").groupby(visits["subject"]).cumsum() == 0
    baselines = visits[untreated].groupby("subject")["session"].last().value_counts()
    if len(baselines):
        name = baselines.index[0] if order.names else "each person's last before the treatment"
        log.add("Visits", f"the baseline is {name}")
    return untreated.astype(bool).set_axis(arms.index)


def _up_to_named(baseline: str, visits: pd.DataFrame, order: VisitOrder) -> pd.Series:
    """The visits up to the one that the study names as its `baseline`."""
    is_baseline = visits["session"].map(subject_key) == subject_key(baseline)
    if not is_baseline.any() and baseline.lower() != NO_BASELINE:
        names = listing(order.names or visits["session"].unique(), 8)
        raise EegstatesError(f"baseline: no visit is called '{baseline}'. There are {names}.")
    return _up_to(is_baseline, visits, order)


def _up_to(is_marked: pd.Series, visits: pd.DataFrame, order: VisitOrder) -> pd.Series:
    """The marked visits and all before them, also for a person who missed the marked one."""
    marked = visits["period"].where(is_marked)
    last = marked.max() if order.names else marked.groupby(visits["subject"]).transform("max")
    return visits["period"] <= last


def _before_treatment(visits: pd.DataFrame, order: VisitOrder, log: TableLog) -> pd.Series:
    """A parallel trial's visits that are untreated by their names or times, or else the first."""
    names, periods = visits["session"].map(read_name), visits["period"]
    if visits.loc[periods > periods.min(), "subject"].nunique() < _LEAST_FOLLOWED:
        return pd.Series(False, visits.index)
    # The column of arms may say `screening` or `baseline` too.
    is_arm = visits["cell"].map(value_key) == visits["arm"].map(value_key)
    cells = visits["cell"].mask(is_arm, "").map(read_name)
    is_marked = (names.map(lambda n: n.is_untreated) | cells.map(lambda n: n.is_untreated)).astype(
        bool
    )
    is_stated = any(name.phase == Phase.BASELINE or name.months == 0 for name in {*names, *cells})
    if not is_stated and order.counts_from_start and (visits["months"] < 0).any():
        is_marked |= visits["months"] <= 0
        is_stated = True
    untreated = _up_to(is_marked, visits, order)
    if untreated.any():
        next_names = names[~untreated].groupby(visits["subject"]).first()
        is_screening = all(name.phase is not None or name.months < 0 for name in names[untreated])
        is_open = periods[~untreated].nunique() > 1 and not is_stated and is_screening
        is_unclear = is_open and not all(name.is_treated for name in next_names)
    else:
        untreated = periods == periods.min()
        # Counted or dated visits start with the baseline by custom, unlike `week 4` or `red`.
        is_counted = not order.names or names[untreated].iloc[0].is_understood
        is_first_treated = any(name.is_treated for name in names[untreated])
        begins_late = periods[is_arm & (visits["arm"] != "")].min() > periods.min() + 1
        is_unclear = is_first_treated or begins_late or (periods.nunique() > 2 and not is_counted)
        if periods.nunique() > 2 and not is_unclear:
            sentence = (
                "The first visit was taken as the baseline, and all others as under treatment. If "
                "the treatment began later, name the last visit before it under `baseline`."
            )
            log.warn(Code.BASELINE_ASSUMED, sentence, only_note=True)
    if is_unclear:
        sessions = listing(order.names or visits["session"].unique(), 8)
        raise UnclearVisitsError(
            f"It is unclear which of the visits {sessions} is the last before the treatment. Name "
            f"it under `baseline` in the study file, or write `baseline: {NO_BASELINE}` if all are "
            "under treatment.",
            "baseline",
        )
    return untreated


def _require_order(pairs: list[Pair], reason: str) -> None:
    if pairs:
        names = list(dict.fromkeys(name for pair in pairs for name in pair[1:]))
        people = listing(dict.fromkeys(pair[0] for pair in pairs), 3)
        raise UnclearVisitsError(
            f"{reason}, but nothing gives the order of the visits {listing(names, 8)} (of "
            f"{people}). List all visits in their order under `visits` in the study file, or name "
            "a column of dates under `time`. To study one visit alone, write "
            "`include: {session: NAME}`."
        )
