"""The outcome of each visit, read from the tables. Visits without one are excluded."""

import numpy as np
import pandas as pd

from eegstates.core.errors import EegstatesError
from eegstates.core.findings import Code
from eegstates.core.outcome import Change, Number, Outcome, SeveralGroups, TimeToEvent, TwoGroups
from eegstates.core.study import Study, Target
from eegstates.io.ingest.entries import LATER_VISIT, Entry, still_in
from eegstates.io.ingest.events import event_table, target_column
from eegstates.io.ingest.groups import Membership, exclude_for_lack
from eegstates.io.ingest.table_log import TableLog
from eegstates.io.tables.quantities import parse_months, scale_of

# A rate from a much shorter follow-up than the others' is mostly the rater's noise.
_SHORTEST_FOLLOW_UP = 0.1  # of the median


def outcome_of(target: Target, groups: Membership, labels: pd.Series) -> Outcome:
    """An `Outcome` of the target's kind, with its names but no rows."""
    name = target.column
    return {
        "two_groups": TwoGroups(name=name, names=groups.names),
        "several_groups": SeveralGroups(name=name, names=groups.names, ordered=target.ordered),
        "number": Number(name=name, scale=scale_of(labels.to_numpy(float), name)),
        "change": Change(name=name),
        "event": TimeToEvent(name=name, time_name=target.time or ""),
    }[target.kind]


def visit_outcomes(
    study: Study,
    entries: list[Entry],
    groups: Membership,
    details: pd.DataFrame,
    months: pd.Series,
    log: TableLog,
) -> pd.DataFrame:
    """The column `label` and any others that the kind of outcome needs, indexed like `details`."""
    subjects, target = details.index.get_level_values("subject"), study.target
    if target is None or target.has_groups or not len(details):
        labels = [groups.labels.get(visit, np.nan) for visit in details.index]
        return pd.DataFrame({"label": labels}, details.index)
    if target.kind == "number":
        table = _numbers(target, details)
    else:
        first_months = months[~subjects.duplicated()].droplevel("session")
        rows = person_rows(entries, set(first_months.index))
        read = _changes if target.change else event_table
        table = (
            read(study, target, rows, first_months, log).reindex(subjects).set_axis(details.index)
        )
        table.loc[subjects.duplicated(), "label"] = np.nan
        table.loc[subjects.duplicated(), "lack"] = ""
    reasons = table.pop("lack")[table["label"].isna()].to_dict()
    for entry in still_in(entries):
        if reason := reasons.get((entry.subject, entry.session)):
            exclude_for_lack(entry, reason)
        elif reason is not None:
            entry.exclude(LATER_VISIT, "Only the first visit's EEG predicts what comes later.")
    return table


def adjusted_columns(study: Study, log: TableLog) -> tuple[str, ...]:
    """The study's `adjust`, without the score whose change is predicted."""
    target = study.target
    first = target.column.casefold() if target and target.change else ""
    keys = [key for key in ("adjust", "match") if first in map(str.casefold, getattr(study, key))]
    for key in keys:
        ending = "It was not taken out of the features." if key == "adjust" else "Remove it there."
        sentence = (
            f"The first score stands under `{key}`. Where ratings are noisy, that relates the EEG "
            f"to the change even if nobody changes (regression to the mean). {ending}"
        )
        log.warn(Code.REGRESSION_TO_THE_MEAN, sentence, only_note=key == "adjust")
    return tuple(name for name in study.adjust if name.casefold() != first)


def person_rows(entries: list[Entry], people: set[str]) -> pd.DataFrame:
    """Every row of the tables for these people, as text, including visits without a file."""
    rows = {
        (entry.subject, *row.items()): row
        for entry in entries
        if entry.subject in people
        for row in ({"session": entry.session} | entry.fields, *entry.history)
    }
    return pd.DataFrame(list(rows.values()), [key[0] for key in rows], dtype=str).fillna("")


def _numbers(target: Target, details: pd.DataFrame) -> pd.DataFrame:
    values = details[target.column]
    if values.nunique() == 2 and values.count() > 2:
        raise EegstatesError(
            f"target: the column '{target.column}' has only the values {values.min():g} and "
            f"{values.max():g}. To compare these as groups, add `control: {values.min():g}`."
        )
    return pd.DataFrame({"label": values, "lack": f"The person's '{target.column}' is missing."})


def _changes(
    study: Study, target: Target, rows: pd.DataFrame, first_months: pd.Series, log: TableLog
) -> pd.DataFrame:
    """The least-squares slope per year of each person's scores, from the first EEG on."""
    time, name = target_column(rows, study.time or ""), target.column
    months = parse_months(time.cells, f"time: the column '{time.heading}'", time.heading)
    scores = pd.DataFrame(
        {"subject": rows.index, "score": target_column(rows, name).scores(log)[0]}
    )
    scores["years"] = ((months - first_months[rows.index].to_numpy()) / 12).round(9)
    scores = scores[scores["years"] >= 0].dropna().drop_duplicates()
    at_first = scores[scores["years"] == 0].groupby("subject")["score"].mean()
    by_person = scores.groupby("subject")
    centred_years = scores["years"] - by_person["years"].transform("mean")
    centred_scores = scores["score"] - by_person["score"].transform("mean")
    follow_up = by_person["years"].max().reindex(first_months.index)
    if not (follow_up > 0).any():
        raise EegstatesError(
            f"target: nobody has a value of '{name}' after their first EEG, so there is no change. "
            f"Give the table a row per visit, with '{time.heading}'; later visits need no EEG."
        )
    slope = (centred_years * centred_scores).groupby(scores["subject"]).sum() / (
        centred_years**2
    ).groupby(scores["subject"]).sum()
    table = pd.DataFrame({"label": slope.round(9), "first_score": at_first})
    table = table.reindex(first_months.index).assign(follow_up_years=follow_up.round(3))
    reasons = {
        f"The first visit's '{time.heading}' is missing.": first_months.isna(),
        f"The first visit's '{name}' is missing.": table["first_score"].isna(),
        f"There is no later value of '{name}'.": ~(follow_up > 0),
        f"'{name}' was followed too briefly to give a yearly rate.": (
            follow_up < _SHORTEST_FOLLOW_UP * follow_up[follow_up > 0].median()
        ),
    }
    table["lack"] = np.select(list(reasons.values()), list(reasons), "")
    followed = (
        f"its change per year, over a median of {follow_up[follow_up > 0].median():.2g} years"
    )
    log.add(f"'{target_column(rows, name).heading}' (target)", followed)
    return table.assign(label=table["label"].where(table["lack"] == ""))
