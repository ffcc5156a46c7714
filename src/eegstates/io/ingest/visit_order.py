"""The order of each person's visits, from the first source that settles it."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cmp_to_key
from itertools import combinations, pairwise

import numpy as np
import pandas as pd

from eegstates.core.errors import EegstatesError
from eegstates.core.findings import Code
from eegstates.core.study import Study
from eegstates.core.words import joined, listing
from eegstates.io.ingest.entries import Entry
from eegstates.io.ingest.include import includable
from eegstates.io.ingest.participants import table_names
from eegstates.io.ingest.table_log import TableLog
from eegstates.io.ingest.visit_dates import ranks_by_headers, times_of_scans
from eegstates.io.ingest.visit_names import Phase, compare_names, read_name
from eegstates.io.tables.quantities import holds_dates, parse_months
from eegstates.io.tables.reading import require_column
from eegstates.io.tables.values import is_date, natural_order, subject_key

Visit = tuple[str, str]  # subject and session
Pair = tuple[str, str, str]  # a subject and two of their sessions
Comparison = Callable[[str, str, str], float]  # negative if the first of a pair came first

_NAMES, _HEADERS = "their names", "the dates in the files' headers"
_MOST_OUT_OF_ORDER = 0.2  # of the people, for shared names to stand for planned visits
_MOST_SHARED_NAMES = 30


@dataclass(frozen=True)
class VisitOrder:
    """Everyone's visits in time.

    Attributes:
        visits: Indexed by subject and session, and sorted by person and then in time. `months` has
            any origin, and is NaN where unknown. `period` is the planned visit's number from 0.
        names: The name of each period, where people share them.
        unsettled: The pairs of visits whose order nothing gives. They stand alphabetically.
        sources: What settled the others, in words.
        counts_from_start: Whether `months` are spans, so that 0 may mean the start of a treatment.
    """

    visits: pd.DataFrame
    names: tuple[str, ...]
    unsettled: list[Pair]
    sources: list[str]
    counts_from_start: bool

    def in_time(self, entries: list[Entry]) -> list[Entry]:
        """These entries by person, and then in time."""
        places = {visit: place for place, visit in enumerate(self.visits.index)}
        return sorted(entries, key=lambda entry: places[entry.subject, entry.session])


def order_visits(study: Study, entries: list[Entry], log: TableLog) -> VisitOrder:
    """Order each pair of a person's visits by `visits`, `time`, BIDS scans tables, names, the
    files' headers, or else as other people's visits of those names are ordered.
    """
    sessions: dict[str, list[str]] = {}
    for subject, session in sorted(
        {(entry.subject, entry.session) for entry in entries},
        key=lambda visit: (natural_order(visit[0]), visit[0], natural_order(visit[1]), visit[1]),
    ):
        sessions.setdefault(subject, []).append(session)
    pairs = [(who, *pair) for who, names in sessions.items() for pair in combinations(names, 2)]
    months, are_spans = _stated_months(study, entries)
    scans = times_of_scans(study, entries) if pairs else {}
    dated_names = _dates_as_names(entries) if pairs else {}
    signs: dict[Pair, float] = {}

    def comparisons() -> Iterator[tuple[str, Comparison]]:
        """Lazily, so that files are opened only for the people who are still in doubt."""
        places = {subject_key(name): place for place, name in enumerate(study.visits)}
        listed = {
            (e.subject, e.session): places.get(subject_key(e.session), np.nan) for e in entries
        }
        yield "`visits`", _by(listed)
        yield f"'{study.time}'", _by(months)
        yield "the BIDS scans tables", _by(scans)
        yield _NAMES, _by(dated_names)
        yield _NAMES, _by_names
        in_doubt = {pair[0] for pair in pairs if pair not in signs}
        yield _HEADERS, _by(ranks_by_headers([e for e in entries if e.subject in in_doubt]))
        yield "other people's visits", _as_for_others(signs)

    sources = []
    for source, compare in comparisons():
        settled = {p: sign for p in pairs if p not in signs and abs(sign := compare(*p)) > 0}
        signs |= settled
        sources += [source] if settled else []
        if len(signs) == len(pairs):
            break
    visits = [(who, name) for who, names in sessions.items() for name in _sorted(who, names, signs)]
    table = pd.DataFrame(visits, columns=["subject", "session"], dtype=object)
    table["period"], names = _periods(table)
    if not study.time:
        months = _in_whole_days(scans) or dated_names or _named_months(visits, study)
    table["months"] = np.array([months.get(visit, np.nan) for visit in visits], float)
    for source, compare in ((f"'{study.time}'", _by(months)), (_NAMES, _by_names)):
        if study.time or source == _NAMES:
            _warn_of_contradiction(source, [p[0] for p in signs if compare(*p) * signs[p] < 0], log)
    unsettled = [pair for pair in pairs if pair not in signs]
    sources = list(dict.fromkeys(sources))
    return VisitOrder(table.set_index(["subject", "session"]), names, unsettled, sources, are_spans)


def describe_order(order: VisitOrder, log: TableLog) -> None:
    """Say how the visits were ordered, for `check` and the report."""
    if order.sources:
        names = ", ".join(order.names) if order.names and not order.unsettled else "of each person"
        log.add("Visits", f"in the order {names}, by {joined(order.sources)}")
    if order.unsettled:
        names = listing(dict.fromkeys(name for pair in order.unsettled for name in pair[1:]), 8)
        log.add("Visits", f"nothing gives the order of {names}; `visits` can")


def _by(times: Mapping[Visit, float]) -> Comparison:
    return lambda who, one, other: times.get((who, one), np.nan) - times.get((who, other), np.nan)


def _by_names(_subject: str, one: str, other: str) -> float:
    return compare_names(read_name(one), read_name(other))


def _as_for_others(signs: dict[Pair, float]) -> Comparison:
    """The order in which two names stand for everyone who has one, if those are most people."""
    votes = Counter((one, other, sign > 0) for (_, one, other), sign in signs.items())

    def compare(_subject: str, one: str, other: str) -> float:
        later, earlier = votes[one, other, True], votes[one, other, False]
        return later - earlier if not (later and earlier) and later + earlier >= 5 else 0

    return compare


def _sorted(subject: str, sessions: list[str], signs: dict[Pair, float]) -> list[str]:
    """A person's sessions in time: by the number of visits that are known to precede each."""
    earlier = Counter(
        one if signs[subject, one, other] > 0 else other
        for one, other in combinations(sessions, 2)
        if (subject, one, other) in signs
    )
    return sorted(sessions, key=earlier.__getitem__)


def _periods(visits: pd.DataFrame) -> tuple[pd.Series, tuple[str, ...]]:
    """Each visit's planned number, and the names of those numbers if people share them.

    A visit keeps its number when an earlier one is missed, or it would pass for the baseline.
    """
    places, names = visits.groupby("subject").cumcount(), visits["session"].unique().tolist()
    is_shared = 0 < len(names) <= min(_MOST_SHARED_NAMES, len(visits) / 2)
    if not is_shared or any(map(is_date, names)):
        return places, ()
    courses = visits.groupby("subject")["session"].agg(tuple).value_counts()
    precedes: Counter[tuple[str, str]] = Counter()
    for course, people in courses.items():
        precedes.update(dict.fromkeys(combinations(course, 2), people))
    mean_place = places.groupby(visits["session"]).mean()

    def compare(one: str, other: str) -> int:
        votes = precedes[other, one] - precedes[one, other]
        return int(
            np.sign(votes or _by_names("", one, other) or mean_place[one] - mean_place[other])
        )

    names.sort(key=cmp_to_key(compare))
    # In a crossover, sessions may be named after the treatments, and so come in any order.
    out_of_order = sum(
        people
        for course, people in courses.items()
        if any(names.index(one) > names.index(other) for one, other in pairwise(course))
    )
    if out_of_order > _MOST_OUT_OF_ORDER * courses.sum():
        return places, ()
    return visits["session"].map(names.index), tuple(names)


def _stated_months(study: Study, entries: list[Entry]) -> tuple[dict[Visit, float], bool]:
    """Each visit's `time` in months, and whether the column holds spans and not dates."""
    if not (study.time and entries):
        return {}, False
    table = includable(entries)
    heading = require_column(table, study.time, f"time: {table_names(study)}")
    months = parse_months(table[heading], f"time: the column '{study.time}'", heading)
    by_visit = {
        (entry.subject, entry.session): time
        for entry, time in zip(entries[::-1], months[::-1], strict=True)
        if not np.isnan(time)
    }
    return by_visit, not holds_dates(table[heading])


def _dates_as_names(entries: list[Entry]) -> dict[Visit, float]:
    """The months of the visits that are named by their date."""
    dated = [
        e for e in entries if is_date(e.session) or (e.session.isdigit() and len(e.session) == 8)
    ]
    with suppress(EegstatesError):
        months = parse_months([entry.session for entry in dated], "session")
        return {(e.subject, e.session): time for e, time in zip(dated, months, strict=True)}
    return {}


def _in_whole_days(months: dict[Visit, float]) -> dict[Visit, float]:
    """These times, unless each person's visits fall within a day: too short for a monthly rate."""
    spans = pd.Series(months, dtype=float).groupby([who for who, _ in months]).agg(np.ptp)
    return months if (spans > 1 / 30).any() else {}


def _named_months(visits: list[Visit], study: Study) -> dict[Visit, float]:
    """The times that names such as `baseline` and `week 12` state, if all do. In a trial, those
    before the baseline need none.
    """
    names = {session: read_name(session) for _, session in visits}
    has_zero = any(name.phase == Phase.BASELINE or name.months <= 0 for name in names.values())
    origin = Phase.BASELINE if has_zero else Phase.SCREENING
    months = {
        session: 0.0 if name.phase == origin and np.isnan(name.months) else name.months
        for session, name in names.items()
    }
    needed = [months[s] for s, name in names.items() if not (study.treatment and name.is_untreated)]
    is_stated = np.isfinite(needed).all() and len(set(months.values())) == len(months) > 1
    return {visit: months[visit[1]] for visit in visits} if is_stated else {}


def _warn_of_contradiction(source: str, people: list[str], log: TableLog) -> None:
    if people:
        sentence = (
            f"The visits of {listing(dict.fromkeys(people), 5)} would stand in another order by "
            f"{source}. Check their names and dates."
        )
        log.warn(Code.VISIT_ORDER, sentence)
