"""The participant table: all that the study's tables say, read before any signal."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from eegstates.core.errors import EegstatesError, WrongMethodError
from eegstates.core.outcome import LEAST, Outcome
from eegstates.core.study import Study
from eegstates.io.ingest.arms import visit_arms
from eegstates.io.ingest.corrections import read_corrections
from eegstates.io.ingest.details import visit_details
from eegstates.io.ingest.entries import Entry, are_traces, still_in
from eegstates.io.ingest.groups import Membership, assign_groups
from eegstates.io.ingest.listing import list_entries
from eegstates.io.ingest.matching import enough_matches
from eegstates.io.ingest.outcomes import adjusted_columns, outcome_of, visit_outcomes
from eegstates.io.ingest.own_features import own_features
from eegstates.io.ingest.participants import Absent, apply_include, join_participants
from eegstates.io.ingest.set_up_rules import SetUpRules, set_up_rules
from eegstates.io.ingest.table_log import TableLog
from eegstates.io.ingest.timeline import require_first_visit, unrecorded_visits, untreated_visits
from eegstates.io.ingest.visit_order import describe_order, order_visits
from eegstates.segments.states import Span


@dataclass(frozen=True)
class ParticipantTable:
    """The planned participants. The three tables are indexed alike, by subject and session.

    Attributes:
        planned: The columns of `Cohort.visits` that hold whichever visits turn out to be usable.
        timeline, timeline_details: Those of `Cohort`, indexed by subject and session. They also
            have the visits without a file.
        corrections: The user's own segments, by file.
        rules: Those of `include` that must wait for the files.
    """

    entries: list[Entry]
    absent: list[Absent]
    groups: Membership
    target: Outcome | None
    arms: tuple[str, ...]
    planned: pd.DataFrame
    details: pd.DataFrame
    features: pd.DataFrame
    rules: SetUpRules
    log: TableLog
    corrections: dict[str, list[Span]]
    adjust: tuple[str, ...]
    timeline: pd.DataFrame
    timeline_details: pd.DataFrame

    @property
    def remaining(self) -> np.ndarray:
        """For each row of the tables, whether the visit still has a file."""
        visits = {(entry.subject, entry.session) for entry in still_in(self.entries)}
        return np.array([visit in visits for visit in self.planned.index], bool)

    @property
    def labels(self) -> dict[str, float]:
        """Each person's first label or, in a trial without a target, the place of their arm."""
        labels = self.planned["label"]
        if self.target is None and self.arms:
            labels = self.planned["arm"].map({arm: place for place, arm in enumerate(self.arms)})
        return labels.dropna().groupby("subject").first().to_dict()

    def visits(self) -> pd.DataFrame:
        """The table `Cohort.visits`, for the visits that still have a file."""
        planned = self.planned.loc[self.remaining]
        visits = planned.index.to_frame(index=False).astype("str")
        visits["first"] = ~visits["subject"].duplicated()
        visits = visits.join(planned.reset_index(drop=True))
        visits["months"] -= visits.groupby("subject")["months"].transform("min")
        return visits

    def timeline_tables(self) -> dict[str, Any]:
        """The fields `timeline` and `timeline_details` of a cohort."""
        return {
            "timeline": self.timeline.reset_index().astype({"subject": "str", "session": "str"}),
            "timeline_details": self.timeline_details.reset_index(drop=True),
        }

    def require_enough(self) -> None:
        """Raise unless the remaining people can be divided between training and test."""
        if self.target is not None:
            visits = self.visits()
            self.target.of(visits[visits["first"]]).require_enough()

    def require_planned(self, study: Study) -> None:
        """Raise where too few people would be left, even if every file proves usable."""
        if not (study.target and self.target is not None and any(self.remaining)):
            return
        try:
            self.require_enough()
        except EegstatesError:
            if study.target.kind != "two_groups":
                raise
            # Two small groups still serve the methods that fit no model.
            self.log.add("target", f"too few people for a model, which needs {LEAST} in each group")
        if study.match:
            visits = self.visits()
            first = visits["first"].to_numpy(dtype=bool)
            table = self.details[self.remaining].loc[first, list(study.match)]
            enough_matches(table, self.target.of(visits[first]))


def read_participant_table(study: Study) -> ParticipantTable:
    """List the files and join the tables. Every mistake in those raises here."""
    log = TableLog()
    entries = list_entries(study, log)
    if are_traces(entries):
        raise WrongMethodError(
            "The recordings have a muscle and a side, so they are evoked potentials and not EEG."
        )
    absent = join_participants(study, entries, log)
    study, rules = set_up_rules(study, still_in(entries))
    apply_include(study, entries)
    unrecorded = unrecorded_visits(study, entries, absent)
    order = order_visits(study, [*still_in(entries), *unrecorded], log)
    describe_order(order, log)
    visits = order.in_time([*still_in(entries), *unrecorded])
    groups = assign_groups(study, entries, visits, log)
    _require_conditions(study, still_in(entries))
    if study.target:
        require_first_visit(order, still_in(entries))
    every_detail = visit_details(study, _of_compared_people(visits, groups), log)
    recorded = {(entry.subject, entry.session) for entry in still_in(entries)}
    details = every_detail[every_detail.index.isin(recorded)]
    timeline = order.visits.reindex(every_detail.index)
    months = timeline["months"].reindex(details.index)
    planned = visit_outcomes(study, entries, groups, details, months, log)
    planned.insert(1, "months", months)
    arms: tuple[str, ...] = ()
    if study.treatment:
        timeline["arm"], arms = visit_arms(study, [*entries, *unrecorded], every_detail)
        cells = every_detail[study.treatment.column]
        timeline["untreated"] = untreated_visits(study, order, timeline["arm"], cells, log)
        planned["arm"] = timeline["arm"]
    timeline["months"] -= timeline.groupby("subject")["months"].transform("min")
    timeline["label"] = [groups.labels.get(visit, np.nan) for visit in timeline.index]
    timeline["is_named"] = bool(order.names)
    followed = [
        c for c in dict.fromkeys([*study.followed_scores, *study.covariates]) if c in details
    ]
    features = own_features(study, still_in(entries), details.index, log)
    target = outcome_of(study.target, groups, planned["label"]) if study.target else None
    corrections = read_corrections(study, entries, log)
    return ParticipantTable(
        *(entries, absent, groups, target, arms, planned, details, features, rules, log),
        corrections=corrections,
        adjust=adjusted_columns(study, log),
        timeline=timeline,
        timeline_details=every_detail[followed],
    )


def _of_compared_people(visits: list[Entry], groups: Membership) -> list[Entry]:
    """The visits of the people who are in a compared group at some time; without groups, all."""
    people = {subject for subject, _ in groups.labels}
    return [visit for visit in visits if visit.subject in people or not groups.column]


def require_modellable(study: Study) -> None:
    """Raise where the study has a target, but too few people for a model."""
    participants = read_participant_table(study)
    if any(participants.remaining):  # otherwise the account of the files says more
        participants.require_enough()


def _require_conditions(study: Study, entries: list[Entry]) -> None:
    """Exclude files without a condition where others have one."""
    if not study.conditions and any(entry.condition for entry in entries):
        for entry in entries:
            if not entry.condition:
                entry.exclude("listing", "Its condition is missing, while other files have one.")
