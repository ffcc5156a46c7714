"""The cohort: the study's people and visits, with their recordings."""

from dataclasses import dataclass, field, replace
from itertools import compress
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from eegstates.core.errors import EegstatesError
from eegstates.core.findings import Finding
from eegstates.core.outcome import Outcome, TwoGroups
from eegstates.core.recording import Recording

T = TypeVar("T")
ALL = "all"  # the one condition of a study that names none


def condition_suffix(condition: str) -> str:
    """The suffix of a feature that is measured in this condition, such as `_ec`."""
    return "" if condition == ALL else f"_{condition}"


@dataclass(frozen=True)
class WithheldColumns:
    """The user's columns that have no role, without their values. See `io.ingest.withheld`.

    Attributes:
        digest: One hash of all their values, so that later steps run again when a cell changes.
        study_json: The study, with which the tables can be read again.
    """

    headings: tuple[str, ...]
    digest: str
    study_json: str


@dataclass(frozen=True)
class Cohort:
    """The result of ingestion. Its tables with a row per visit align with `recordings`.

    Attributes:
        visits: A row per person and visit that has usable signal, by person and then in time:
            `subject` and `session` (text; "" without sessions), `first` (the person's first
            visit), `label` (the outcome's value; NaN without a target) and `months` (since the
            first visit; NaN without `time`). An event adds `time`, a change `first_score` and
            `follow_up_years`, and a treatment `arm` ("" for none).
        details: The user's columns that have a role, numeric where they hold numbers: age, sex, and
            those that the study names, under the study's spelling. `withheld` lists the others.
        timeline: Every visit that took place, with or without usable signal, by person and then in
            time: `subject`, `session`, `period` (the planned visit's number from 0), `months`,
            `label` (of a group), `is_named` (whether people share the periods' names), and in a
            trial `arm` and `untreated`. `timeline_details` has those rows' scores and covariates.
        acquisition: Facts of the set-up that hold no brain signal, as numbers or text.
        recordings: The recordings of each visit. All of them deliver `channels`, in that order.
        account: `recordings.csv`: a row per file, used or not.
        segments: `segments.csv`: the timeline of each file whose signal was judged.
        behaviour: What each visit's person did, before any of it was removed: the shares of time
            in each state, blinks and muscle.
        originals: Each visit's recordings by `file`, before the rest was selected and cleaned.
        exclusions: People left out: `subject`, `group`, `step` and `reason`.
        conditions: Lower-case names, sorted; `("all",)` where the study has none.
        group_names: The user's words for controls and for patients, where there are two groups.
        target: The kind of outcome and its names, without rows; `outcome` has the rows.
        covariates, adjust, match, site: Columns of `details`, by their role. `site` is `hold_out`.
        arms: The values of `visits["arm"]`, the control first.
        own_features: The columns of the study's `features`, as floats; NaN where unknown.
        balance: After matching: `variable`, `measure`, and its value `before` and `after`.
        healthy: The people under the study's `healthy`, whether or not they have an outcome.
        reading: How the tables were read: `what` (a file or column) and `how`, as text.
    """

    visits: pd.DataFrame
    details: pd.DataFrame
    acquisition: pd.DataFrame
    recordings: list[list[Recording]]
    account: pd.DataFrame
    exclusions: pd.DataFrame
    channels: tuple[str, ...]
    conditions: tuple[str, ...]
    group_names: tuple[str, str]
    findings: list[Finding]
    target: Outcome | None = None
    covariates: tuple[str, ...] = ()
    adjust: tuple[str, ...] = ()
    site: str | None = None
    arms: tuple[str, ...] = ()
    own_features: pd.DataFrame = field(default_factory=pd.DataFrame)
    balance: pd.DataFrame = field(default_factory=pd.DataFrame)
    reading: pd.DataFrame = field(default_factory=pd.DataFrame)
    match: tuple[str, ...] = ()
    withheld: WithheldColumns | None = None
    timeline: pd.DataFrame = field(default_factory=pd.DataFrame)
    timeline_details: pd.DataFrame = field(default_factory=pd.DataFrame)
    segments: pd.DataFrame = field(default_factory=pd.DataFrame)
    behaviour: pd.DataFrame = field(default_factory=pd.DataFrame)
    originals: list[dict[str, Recording]] = field(default_factory=list)
    healthy: "Cohort | None" = None

    @property
    def withheld_headings(self) -> tuple[str, ...]:
        return self.withheld.headings if self.withheld else ()

    @property
    def outcome(self) -> Outcome:
        """The outcome of each visit."""
        target = TwoGroups(names=self.group_names) if self.target is None else self.target
        return target.of(self.visits)

    @property
    def file_tables(self) -> dict[str, pd.DataFrame]:
        """`recordings.csv` and `segments.csv`, which `check` and every run write."""
        segments = self.segments.copy()
        if "used" in segments:
            segments["used"] = np.where(segments["used"], "true", "false")
        return {"recordings": self.account, "segments": segments}

    @property
    def has_outcome(self) -> bool:
        return bool(self.visits["label"].notna().any())

    @property
    def all_recordings(self) -> list[Recording]:
        return [recording for visit in self.recordings for recording in visit]

    def usable_seconds(self) -> pd.DataFrame:
        """Seconds of usable signal, (visits, conditions). NaN where a visit lacks a condition."""
        by_visit: list[dict[str, float]] = [{} for _ in self.recordings]
        for seconds, visit in zip(by_visit, self.recordings, strict=True):
            for recording in visit:
                for stretch in recording.stretches:
                    length = (stretch.stop - stretch.start) / recording.sfreq
                    seconds[stretch.condition] = seconds.get(stretch.condition, 0) + length
        return pd.DataFrame(by_visit)

    def require_people(self) -> None:
        """Raise an error if nobody has a usable recording. Each method checks this first."""
        if self.visits.empty:
            file, note = self.account[["file", "note"]].iloc[0]
            raise EegstatesError(
                f"Nobody has a usable recording; `eegstates check` lists every file. {file}: {note}"
            )

    def labelled(self, *tables: pd.DataFrame) -> pd.DataFrame:
        """`features.csv`: tables with a row per visit, after `subject`, `session` and `label`."""
        visits = self.visits[["subject", "session", "label"]]
        if not self.outcome.is_quantity:  # the labels are codes
            visits = visits.astype({"label": "Int64"})
        return pd.concat([visits.reset_index(drop=True), *tables], axis=1)

    def by_visit(self, values: list[T]) -> list[list[T]]:
        """Regroup one value for each of `all_recordings` into a list per visit."""
        remaining = iter(values)
        return [[next(remaining) for _ in visit] for visit in self.recordings]

    def subset(self, keep: ArrayLike, step: str, reason: str) -> "Cohort":
        """The cohort of the visits where `keep` is true. `account` and `exclusions` record why the
        others were left out.
        """
        keep = np.asarray(keep, dtype=bool)
        visits, dropped = self.visits[keep].reset_index(drop=True), self.visits[~keep]
        visits["first"] = ~visits["subject"].duplicated()
        visits["months"] -= visits.groupby("subject")["months"].transform("min")
        people = dropped[~dropped["subject"].isin(visits["subject"])].drop_duplicates("subject")
        names = self.outcome.group_names
        groups = people["label"].map(dict(enumerate(names))).astype(object).fillna("")
        excluded = {"subject": people["subject"], "group": groups, "step": step, "reason": reason}

        def kept_rows(table: pd.DataFrame) -> pd.DataFrame:
            return table[keep].reset_index(drop=True) if len(table) else table

        stays = self.timeline.reindex(columns=["subject"])["subject"].isin(visits["subject"])
        return replace(
            self,
            visits=visits,
            timeline=self.timeline[stays].reset_index(drop=True),
            timeline_details=self.timeline_details[stays].reset_index(drop=True),
            details=kept_rows(self.details),
            acquisition=kept_rows(self.acquisition),
            behaviour=kept_rows(self.behaviour),
            segments=_with_visits_unused(self.segments, dropped),
            own_features=kept_rows(self.own_features),
            recordings=list(compress(self.recordings, keep)),
            originals=list(compress(self.originals, keep)),
            account=_with_visits_excluded(self.account, dropped, reason),
            exclusions=pd.concat(
                [self.exclusions, pd.DataFrame(excluded).astype("str")], ignore_index=True
            ),
        )


def _with_visits_excluded(account: pd.DataFrame, visits: pd.DataFrame, reason: str) -> pd.DataFrame:
    """The log of files, with those of these visits marked as excluded."""
    if account.empty:
        return account
    is_dropped = _is_of_visits(account, visits) & (account["status"] == "used").to_numpy()
    return account.assign(
        status=account["status"].mask(is_dropped, "excluded"),
        note=account["note"].mask(is_dropped, (reason + " " + account["note"]).str.strip()),
    )


def _with_visits_unused(segments: pd.DataFrame, visits: pd.DataFrame) -> pd.DataFrame:
    if segments.empty:
        return segments
    return segments.assign(used=segments["used"] & ~_is_of_visits(segments, visits))


def _is_of_visits(table: pd.DataFrame, visits: pd.DataFrame) -> np.ndarray:
    keys = ["subject", "session"]
    return pd.MultiIndex.from_frame(table[keys]).isin(pd.MultiIndex.from_frame(visits[keys]))
