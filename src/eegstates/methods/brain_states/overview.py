"""What the report shows of the brain states, gathered from the steps that computed it."""

from dataclasses import dataclass, field
from itertools import chain
from typing import Annotated

import numpy as np
import pandas as pd

from eegstates.core.arrays import Dims
from eegstates.core.cohort import Cohort
from eegstates.core.grouping import grouping_of
from eegstates.evaluation.audit.clinical import ClinicalRelations
from eegstates.evaluation.longitudinal.over_time import OverTime
from eegstates.methods.brain_states.amplitudes import StateAmplitudes
from eegstates.methods.brain_states.description import GroupDescription, Stability
from eegstates.methods.brain_states.detection import CodedRecording
from eegstates.methods.brain_states.hidden.description import HiddenDescription
from eegstates.methods.brain_states.predictor import Predictor
from eegstates.methods.brain_states.states import KMeansStates
from eegstates.methods.brain_states.unlabelled import PeopleMap
from eegstates.sequences.fits import Fits

_NOT_REST = {
    "artefact": "artefact",
    "calibration": "artefact",
    "drowsy": "drowsiness",
    "hyperventilation": "hyperventilation",
    "photic": "photic stimulation",
}


@dataclass(frozen=True)
class StateDescription:
    """The states that were fitted on everyone, for any cohort, with or without an outcome.

    Attributes:
        occupancy: Each state's mean share of the time, over first visits.
        examples: For each group, the longest unbroken sequence of its first person's first
            recording: a row per window, with `condition`, `state` (from 1) and `weight`.
        features: `features.csv`.
        not_rest: For each state (from 1) that is mostly no rest: what it is, and that share.
        people: Only without a target.
    """

    states: KMeansStates
    occupancy: Annotated[np.ndarray, Dims("states")]
    examples: list[pd.DataFrame]
    features: pd.DataFrame
    over_time: OverTime | None
    hidden: HiddenDescription | None
    not_rest: list[tuple[int, str, float]] = field(default_factory=list)
    people: PeopleMap | None = None


@dataclass(frozen=True)
class StateComparison:
    """What an outcome adds to the description of the states."""

    predictor: Predictor
    clinical: ClinicalRelations
    groups: GroupDescription
    stability: Stability
    gains: pd.DataFrame


def describe_states(
    cohort: Cohort,
    states: Fits[KMeansStates],
    coded: list[list[CodedRecording]],
    amplitudes: StateAmplitudes,
    features: pd.DataFrame,
    over_time: OverTime | None,
    hidden: HiddenDescription | None,
    people: PeopleMap | None,
) -> StateDescription:
    first, grouping = cohort.visits["first"].to_numpy(bool), grouping_of(cohort)
    occupancy = np.nanmean(amplitudes.occupancy.everyone[first], axis=(0, 1))
    examples = [_example(coded[np.argmax(grouping.codes == code)]) for code in grouping.titles]
    not_rest = states_outside_rest(cohort, coded)
    return StateDescription(
        states.everyone, occupancy, examples, features, over_time, hidden, not_rest, people
    )


def compare_states(
    predictor: Predictor | None,
    clinical: ClinicalRelations,
    groups: GroupDescription,
    stability: Stability,
    gains: pd.DataFrame,
) -> StateComparison | None:
    """None without a target."""
    return StateComparison(predictor, clinical, groups, stability, gains) if predictor else None


def states_outside_rest(
    cohort: Cohort, coded: list[list[CodedRecording]]
) -> list[tuple[int, str, float]]:
    """The states of whose windows more than half lie in artefact, drowsiness or an activation."""
    if cohort.segments.empty:
        return []
    files = {r.path: file for visit in cohort.originals for file, r in visit.items()}
    timelines = cohort.segments.groupby("file")
    labels, kinds = [], []
    for recording, windows in zip(cohort.all_recordings, chain(*coded), strict=True):
        counts = np.bincount(windows.stretch, minlength=len(recording.stretches))
        # A stretch's windows are evenly spread over it.
        middles = np.concatenate(
            [
                np.linspace(stretch.start, stretch.stop, count + 2)[1:-1] / recording.sfreq
                for stretch, count in zip(recording.stretches, counts, strict=True)
            ]
        )
        segments = timelines.get_group(files[recording.path])
        kind = np.array([_NOT_REST.get(state, "") for state in segments["state"]])
        kinds.append(kind[np.searchsorted(segments["start"], middles, "right") - 1])
        labels.append(windows.labels.everyone.astype(int) + 1)
    windows_by_state = pd.Series(np.concatenate(kinds)).groupby(np.concatenate(labels))
    shares = windows_by_state.value_counts(normalize=True)
    return [
        (int(state), kind, float(share))
        for (state, kind), share in zip(shares.index, shares, strict=True)
        if kind and share > 0.5
    ]


def _example(visit: list[CodedRecording]) -> pd.DataFrame:
    recording = next(recording for recording in visit if len(recording.stretch))
    windows = recording.stretch == np.bincount(recording.stretch).argmax()
    return pd.DataFrame(
        {
            "condition": recording.condition[windows],
            "state": recording.labels.everyone[windows].astype(int) + 1,
            "weight": recording.weights[windows].max(axis=1),
        }
    )
