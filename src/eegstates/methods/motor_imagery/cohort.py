"""Decoding of every visit of a cohort, collected into the tables of the report."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd

from eegstates.core.arrays import Dims
from eegstates.core.cohort import Cohort
from eegstates.core.errors import EegstatesError
from eegstates.core.families import families_of
from eegstates.core.study import Study
from eegstates.io.ingest.withheld import all_columns
from eegstates.methods.motor_imagery.contrasts import AGAINST_REST, Contrast, plan_contrasts
from eegstates.methods.motor_imagery.groups import AFFECTED, UNAFFECTED, compare_peaks
from eegstates.methods.motor_imagery.names import (
    affected_movements,
    classes_by_event,
    events_found,
    is_rest,
)
from eegstates.methods.motor_imagery.settings import MotorImagerySettings
from eegstates.methods.motor_imagery.single_trials import one_person_per_group
from eegstates.methods.motor_imagery.visit import DecodedVisit, decode_visit
from eegstates.runtime.parallel import cached_map
from eegstates.stats.fdr import q_values

EXAMPLE = "events: {rest: T0, left: T1, right: T2}"


@dataclass(frozen=True)
class Decoding:
    """Every decoded contrast of every visit. Each table has `subject` and `session`.

    Attributes:
        peaks: `peaks.csv`.
        maps: Accuracy (rows of `peaks`, frequencies, times).
        excluded: Contrasts that were not decoded, with a `reason`.
        unread_limbs: By subject, entries for affected limbs that name no movement.
        single_trials: Two trials of one person of each `group`, as `draw_trials` gives them.
    """

    peaks: pd.DataFrame
    maps: Annotated[np.ndarray, Dims("rows_of_peaks", "frequencies", "times")]
    excluded: pd.DataFrame
    spectra: pd.DataFrame
    cleaning: pd.DataFrame
    unread_limbs: dict[str, str]
    single_trials: pd.DataFrame

    @property
    def first_peaks(self) -> pd.DataFrame:
        """The peaks of each person's first visit, which alone count in summaries and tests."""
        return self.peaks[self.peaks["first_visit"]]


def group_names(cohort: Cohort) -> tuple[str, ...]:
    """Names of the groups that are compared; empty where the outcome is a number or an event."""
    return cohort.outcome.group_names if cohort.has_outcome else ()


def decode_cohort(
    cohort: Cohort, study: Study, settings: MotorImagerySettings, seed: int
) -> Decoding:
    """Decode each visit separately. Nothing is learned across people."""
    cohort.require_people()
    contrasts = plan_contrasts(study.events, cohort.conditions, settings.executed)
    if not contrasts:
        raise EegstatesError(
            f"Motor imagery needs at least two classes under 'events' in the study file, as in "
            f"`{EXAMPLE}`. {events_found(cohort.all_recordings)}"
        )
    classes = classes_by_event(study.events)
    jobs = [(recordings, classes, contrasts, settings, seed) for recordings in cohort.recordings]
    visits = cached_map(decode_visit, jobs, "Decoding movements")
    keys = cohort.visits[["subject", "session"]].to_dict("records")
    keyed = list(zip(keys, visits, strict=True))
    excluded = pd.DataFrame(
        [
            {**key, "contrast": name, "reason": reason}
            for key, visit in keyed
            for name, reason in visit.excluded.items()
        ],
        columns=["subject", "session", "contrast", "reason"],
    )
    if not any(visit.decoded for visit in visits):
        subject, _, contrast, reason = excluded.iloc[0]
        raise EegstatesError(
            f"No contrast could be decoded. For {subject}, '{contrast}': {reason} Check 'events' "
            "in the study file, and that a person's runs share one session and condition."
        )
    movements = [name for name in study.events if not is_rest(name)]
    cells = _affected_cells(cohort, settings.affected_column)
    affected = [affected_movements(cell, movements) for cell in cells]
    names = dict(enumerate(group_names(cohort)))
    people = cohort.visits.assign(group=[names.get(label, "") for label in cohort.visits["label"]])
    example_trials = [
        visit.single_trials.assign(subject=person.subject, group=person.group)
        for person, visit in zip(people.itertuples(), visits, strict=True)
        if person.first and visit.decoded
    ]
    spectra = [visit.spectra.assign(**key) for key, visit in keyed if visit.decoded]
    return Decoding(
        peaks=_peak_table(people, visits, affected, settings.alpha),
        maps=np.array([decoded.accuracy for visit in visits for decoded in visit.decoded]),
        excluded=excluded,
        spectra=pd.concat(spectra, ignore_index=True),
        cleaning=pd.DataFrame([key | visit.cleaning for key, visit in keyed]),
        unread_limbs={
            key["subject"]: cell
            for key, cell, limbs in zip(keys, cells, affected, strict=True)
            if cell and limbs is None
        },
        single_trials=one_person_per_group(example_trials, seed),
    )


def compare_first_visits(cohort: Cohort, decoding: Decoding) -> pd.DataFrame:
    """The tests of peaks, in which relatives count as one person."""
    family_of = dict(zip(cohort.visits["subject"], families_of(cohort.visits), strict=True))
    peaks = decoding.first_peaks
    return compare_peaks(peaks.assign(subject=peaks["subject"].map(family_of)), group_names(cohort))


def _affected_cells(cohort: Cohort, affected_column: str) -> list[str]:
    """Each visit's entry in the column of affected limbs, which is blank for controls."""
    outcome = cohort.outcome
    for column, cells in all_columns(cohort).items():
        if str(column).casefold() == affected_column.casefold():
            patients = cells.mask(outcome.has_controls & (outcome.values == 0))
            return ["" if pd.isna(cell) else str(cell).strip() for cell in patients]
    return [""] * len(cohort.visits)


def _peak_table(
    people: pd.DataFrame, visits: list[DecodedVisit], affected: list[set[str] | None], alpha: float
) -> pd.DataFrame:
    rows = []
    for person, visit, limbs in zip(people.itertuples(), visits, affected, strict=True):
        q = q_values([decoded.scores["p_value"] for decoded in visit.decoded])
        rows += [
            {
                "subject": person.subject,
                "contrast": decoded.contrast.name,
                **decoded.scores,
                "q_value": q_value,
                "decodable": q_value <= alpha,
                "session": person.session,
                "first_visit": person.first,
                "group": person.group,
                "kind": decoded.contrast.kind,
                "mode": decoded.contrast.mode,
                "limb": _limb(decoded.contrast, limbs),
                "flaws": " ".join(decoded.flaws),
            }
            for decoded, q_value in zip(visit.decoded, q, strict=True)
        ]
    return pd.DataFrame(rows)


def _limb(contrast: Contrast, affected: set[str] | None) -> str:
    if affected is None or contrast.kind != AGAINST_REST:
        return ""
    return AFFECTED if contrast.movement in affected else UNAFFECTED
