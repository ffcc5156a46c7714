"""A time to an event in the tables: what a status means, and where each person's time stands."""

import re
from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from eegstates.core.errors import EegstatesError
from eegstates.core.findings import Code
from eegstates.core.study import Study, Target
from eegstates.core.words import listing
from eegstates.io.ingest.columns import Column
from eegstates.io.ingest.table_log import TableLog
from eegstates.io.ingest.value_labels import says_unknown
from eegstates.io.tables.quantities import DAYS, heading_unit, holds_dates, parse_months, words_of
from eegstates.io.tables.reading import require_column
from eegstates.io.tables.values import is_number, is_unknown, value_key

_EVENT = re.compile(r"event|status|worse.*|progress.*|relapsed?|conver.*|died|dea(d|th)|cdp|cdw")
# Under these, 1 may mean no event. Under `censor`, conventions differ.
_CENSORING = re.compile(r"censor.*|cens|cnsr|alive|survived")
_NEGATION = re.compile(r"free|no|non|not|without|stable")
_FOLLOW_UP = re.compile(r"time|follow.*|fu|survival|tte")
_END_OF_FOLLOW_UP = re.compile(r"follow.*|fu|censor.*|last|observ.*")
_YES = ("1", "yes", "y", "true")
_NO = ("0", "no", "n", "false", "none")
_MISSING_CODE = re.compile(r"-\d+|9|[789]{2,}|unclear|uncertain|nk|u")


def is_event_heading(heading: str) -> bool:
    return _has_word(heading, _EVENT) or _has_word(heading, _CENSORING)


def is_follow_up_heading(heading: str) -> bool:
    return _has_word(heading, _FOLLOW_UP)


def stated_statuses(values: Iterable[str]) -> list[str]:
    """The values without those that mean an unknown status, such as `not known` or 9."""
    return [
        text
        for text in values
        if not (says_unknown(text) or _MISSING_CODE.fullmatch(value_key(text)))
        and (not is_unknown(text) or value_key(text) == "none")
    ]


def event_value(heading: str, values: Collection[str]) -> str | None:
    """The value that means the event; "" where only the user knows, and None for no status.

    With 1 and 2, either may: R's tables have 2 for the event, and questionnaires 2 for no.
    """
    worded = [v for v in values if _has_word(v, _EVENT) and not _is_negated(v)]
    yes = [text for text in values if value_key(text) in _YES]
    denials = [v for v in values if _is_negated(v) or value_key(v) in _NO]
    if len(worded) == 1 and len(denials) == len(values) - 1:
        return worded[0]
    if not (yes or all(map(is_number, values))):
        return None
    has_no = any(value_key(text) in _NO for text in values)
    return yes[0] if yes and has_no and len(values) == 2 and not _is_negated(heading) else ""


def _has_word(text: str, words: re.Pattern[str]) -> bool:
    return any(map(words.fullmatch, words_of(text)))


def _is_negated(text: str) -> bool:
    return _has_word(text, _CENSORING) or _has_word(text, _NEGATION)


def target_column(rows: pd.DataFrame, name: str) -> Column:
    heading = require_column(rows, name, "target: the tables")
    return Column(heading, rows[heading])


def event_table(
    study: Study, target: Target, rows: pd.DataFrame, first_months: pd.Series, log: TableLog
) -> pd.DataFrame:
    """Each person's event indicator and follow-up time, with a reason where one is missing."""
    status, time = target_column(rows, target.column), target_column(rows, target.time or "")
    table = pd.DataFrame(
        {
            "label": _event_indicator(status, target, log),
            "time": _follow_up_times(study, time, rows, first_months, log),
        },
        rows.index,
    )
    people = table.groupby(level=0).first()
    lacks_status = people["label"].isna() & people["time"].notna()
    if not (people["label"] == 0).any() and lacks_status.sum() > max(2, 0.1 * len(people)):
        raise EegstatesError(
            f"target: '{status.heading}' only marks the event, so the {lacks_status.sum()} others "
            "would all be left out. Write 0 for those whose follow-up ended without it."
        )
    for label in (0, 1):
        if _lacks_times(table, label):
            other = _other_time_column(rows, table["label"] == label, label, time, status)
            times = _follow_up_times(study, other, rows, first_months, log)
            times = times * _unit_ratio(other, time)
            is_of_class = table.groupby(level=0)["label"].transform("first") == label
            table["time"] = np.where(is_of_class, times, table["time"])
            whose = "with" if label else "without"
            log.add(f"'{other.heading}' (target)", f"the time of those {whose} the event")
    by_person = table.groupby(level=0)
    # The time that is left may shrink from one visit's row to the next, but cannot grow.
    grows = by_person["time"].max() > by_person["time"].first()
    if len(inconsistent := grows.index[grows | (by_person["label"].nunique() > 1)]):
        raise EegstatesError(
            f"target: '{status.heading}' or '{time.heading}' differs between the rows of "
            f"{listing(inconsistent, 3)}. Give each person one of each, counted from the first EEG."
        )
    table = by_person.first()
    if len(negative := table[table["time"] < 0]):
        raise EegstatesError(
            f"target: the time '{time.heading}' is negative for {listing(negative.index, 3)} "
            f"({negative['time'].iloc[0]:.4g}). It counts from the first EEG; correct or empty it."
        )
    headings = np.where(table["label"].isna(), status.heading, time.heading)
    table["lack"] = [f"The person's '{heading}' is missing." for heading in headings]
    return table.assign(label=table["label"].where(table["time"].notna()))


def _lacks_times(table: pd.DataFrame, label: int) -> bool:
    """Whether most people with this status have no time, or a filler such as 0 or 999."""
    people = table.groupby(level=0).first()
    times = people.loc[people["label"] == label, "time"]
    others = people.loc[people["label"] == 1 - label, "time"]
    lacks = times.isna() | (times <= 0) | (times.isin([999, 9999]) & (times > 2 * others.max()))
    return len(times) > 2 and lacks.mean() > 0.5 and (others > 0).mean() > 0.5


def _other_time_column(
    rows: pd.DataFrame, is_of_class: pd.Series, label: int, time: Column, status: Column
) -> Column:
    """The one other column that has the times of the people with this status."""
    people = rows.replace("", None).groupby(level=0).first().loc[rows.index[is_of_class].unique()]
    words = _EVENT if label else _END_OF_FOLLOW_UP
    others = [
        column
        for name in map(str, rows.columns)
        if name not in (time.heading, status.heading)
        and _has_word(name, words)
        and people[name].notna().mean() > 0.5
        and _is_time(column := Column(name, rows[name]))
        and holds_dates(column.cells) == holds_dates(time.cells)
    ]
    if len(others) != 1:
        whose, until = ("with", "event") if label else ("without", "end of their follow-up")
        raise EegstatesError(
            f"target: '{time.heading}' has no time for most people {whose} the event, who would "
            f"all be left out. Fill in the time until the {until} for them too."
        )
    return others[0]


def _is_time(column: Column) -> bool:
    is_span = heading_unit(column.heading) or _has_word(column.heading, _FOLLOW_UP)
    is_count = {"n", "number", "count", "visits"} & set(words_of(column.heading))
    is_score = re.search(r"score|edss|mmse|moca|updrs|age", column.heading.lower())
    return (
        bool(is_span and not is_count and not is_score)
        if column.is_numeric
        else column.years() is not None
    )


def _unit_ratio(other: Column, time: Column) -> float:
    """The factor that brings the other column's spans to the unit of `time`."""
    one, two = heading_unit(other.heading), heading_unit(time.heading)
    if one == two or holds_dates(time.cells):
        return 1
    if not (one and two):
        raise EegstatesError(
            f"target: the times stand in '{time.heading}' and '{other.heading}', and only one says "
            "its unit. Name it in both headings, or join them in one column."
        )
    return DAYS[one] / DAYS[two]


def _event_indicator(status: Column, target: Target, log: TableLog) -> np.ndarray:
    """For each row, 1 for the event, 0 for censoring, and NaN where it is missing or unknown."""
    events = set(map(value_key, target.event))
    filled = list(dict.fromkeys(filter(None, status.cells)))
    if not events.intersection(map(value_key, filled)):
        raise EegstatesError(
            f"target: there are no events, as '{status.heading}' is never '{target.event[0]}'. It "
            f"has {listing(filled, 6) or 'no values'}."
        )
    others = {value_key(text) for text in stated_statuses(filled)} - events
    others = others or {value_key(text) for text in filled if is_number(text)} - events
    unknown = [text for text in filled if value_key(text) not in events | others]
    how = f"; {listing(unknown)} is unknown" if unknown else ""
    log.add(f"'{status.heading}' (target)", f"{listing(target.event)} is the event{how}")
    if len(others) > 1:
        sentence = (
            f"In '{status.heading}', all of {listing(sorted(others))} were taken to mean that "
            "follow-up ended without the event. Empty the cells that mean missing."
        )
        log.warn(Code.IMPLAUSIBLE_VALUES, sentence)
    if _is_negated(status.heading) and events <= set(_YES):
        sentence = (
            f"{target.event[0]} was taken as the event, though the heading '{status.heading}' "
            "suggests the opposite. Check `target.event`."
        )
        log.warn(Code.IMPLAUSIBLE_VALUES, sentence)
    labels = dict.fromkeys(others, 0.0) | dict.fromkeys(events, 1.0)
    return np.array([labels.get(value_key(text), np.nan) for text in status.cells])


def _follow_up_times(
    study: Study, time: Column, rows: pd.DataFrame, first_months: pd.Series, log: TableLog
) -> np.ndarray:
    """Follow-up times. Durations keep their unit; dates become months since the first visit."""
    if not holds_dates(time.cells) or (time.is_numeric and not _has_visit_dates(study, rows)):
        return time.numbers(log)[0]
    months = parse_months(time.cells, f"target: the column '{time.heading}'")
    if not _has_visit_dates(study, rows):
        raise EegstatesError(
            f"target: '{time.heading}' holds dates. Name the column with the EEG's date under "
            "'time', or give the months from the EEG in their place."
        )
    log.add(f"'{time.heading}' (target)", "as months since the first visit")
    return months - first_months[rows.index].to_numpy()


def _has_visit_dates(study: Study, rows: pd.DataFrame) -> bool:
    return study.time is not None and holds_dates(target_column(rows, study.time).cells)
