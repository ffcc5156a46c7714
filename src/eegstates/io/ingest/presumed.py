"""Conditions of recordings that a saved model scores.

A recording that comes without a study file has only presumed conditions: from a flag, from its
name, or from marks that are spelt as in the training study. What the file itself shows wins.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from eegstates.core.cohort import ALL
from eegstates.core.parameters.ingestion import IngestionSettings
from eegstates.core.study import Study
from eegstates.core.words import listing
from eegstates.io.ingest import stretches
from eegstates.io.ingest.candidates import Candidate
from eegstates.io.ingest.segmenting import REST_STEP, add_timelines
from eegstates.io.vocabulary import stated_states
from eegstates.segments.detection import SHORTEST_ROUTINE_SECONDS
from eegstates.segments.marks import LATENESS_SECONDS
from eegstates.segments.states import EYES, Source, State


@dataclass(frozen=True)
class ModelConditions:
    """A saved model's conditions, and whether those of the new recordings are only presumed."""

    names: tuple[str, ...]
    are_presumed: bool


def withdraw_contradicted(
    candidates: list[Candidate], study: Study, settings: IngestionSettings
) -> None:
    """Leave the eyes to the timeline wherever a file contradicts its presumed conditions."""
    names = {name for c in candidates if c.recording for name in c.recording.conditions}
    stated = stated_states(
        names | {c.entry.condition.lower() for c in candidates}, study.conditions
    )
    eyes = {name: state for name, state in stated.items() if state in EYES}
    doubtful = [c for c in candidates if c.recording and eyes.keys() & c.recording.conditions]
    doubtful = [c for c in doubtful if c.scan.marked.eyes or _is_routine(c)]
    unbound = [_without_eye_conditions(c, eyes, study, settings) for c in doubtful]
    add_timelines(unbound, study, {})
    for candidate, other in zip(doubtful, unbound, strict=True):
        if _is_contradicted(candidate, other, eyes):
            candidate.recording, candidate.cutting = other.recording, other.cutting
            candidate.timeline, candidate.behaviour = other.timeline, other.behaviour
    for candidate in candidates:
        _keep_to_eyes(candidate, eyes.get(candidate.entry.condition.lower()))


def exclude_untold(candidates: list[Candidate], conditions: tuple[str, ...]) -> None:
    """Exclude each file that could be any of a model's several conditions."""
    for candidate in candidates if len(conditions) > 1 else ():
        recording, timeline, cutting = candidate.recording, candidate.timeline, candidate.cutting
        assert recording and timeline and cutting
        preparation = recording.preparation
        by_eyes = preparation.closed_eyes or preparation.open_eyes
        is_told = by_eyes and np.isin(timeline.states, EYES).any()
        is_unnamed = all(stretch.condition == ALL for stretch in cutting.stretches)
        if preparation.select == "awake" and is_unnamed and not is_told:
            candidate.entry.exclude(
                REST_STEP,
                f"The model's conditions are {listing(conditions)}, and neither this file's name, "
                f"its marks nor its signal tell which it is. Give it, as in --condition "
                f"{conditions[0]}, or in a study's 'condition' column.",
            )


def _is_routine(candidate: Candidate) -> bool:
    selection = candidate.scan.selection
    return selection.samples >= SHORTEST_ROUTINE_SECONDS * selection.sfreq


def _without_eye_conditions(
    candidate: Candidate, eyes: Mapping[str, State], study: Study, settings: IngestionSettings
) -> Candidate:
    assert candidate.recording
    others = {name: words for name, words in study.conditions.items() if name.lower() not in eyes}
    rows = [candidate.live[name] for name in candidate.recording.measured]
    plain = study.model_copy(update={"conditions": {}})
    whole = stretches.cut(candidate.scan, rows, candidate.annotations, ALL, plain, settings)
    kept = [stretch for stretch in candidate.recording.stretches if stretch.condition in others]
    cutting = replace(whole, stretches=(*whole.stretches, *kept))  # the later ones win
    recording = replace(candidate.recording, stretches=whole.stretches)
    return replace(candidate, cutting=cutting, recording=recording)


def _is_contradicted(candidate: Candidate, unbound: Candidate, eyes: Mapping[str, State]) -> bool:
    """Marks may contradict any condition, and a long recording's signal its only one."""
    recording, timeline = candidate.recording, unbound.timeline
    assert recording and timeline
    trusts_signal = _is_routine(candidate) and len(recording.conditions) == 1
    for stretch in (s for s in recording.stretches if s.condition in eyes):
        part = timeline.split([stretch.start, stretch.stop])
        opposed = np.isin(part.states, EYES) & (part.states != eyes[stretch.condition])
        opposed &= part.within([(stretch.start, stretch.stop)])
        opposed &= (part.sources == Source.MARK) | trusts_signal
        # The timeline moves each mark earlier, so a stretch's end may overlap the next state.
        if part.seconds[opposed].sum() > 2 * LATENESS_SECONDS:
            return True
    return False


def _keep_to_eyes(candidate: Candidate, state: State | None) -> None:
    """A file that was given as one eye state is not analysed under the other."""
    assert candidate.recording
    preparation = candidate.recording.preparation
    keys = ("closed_eyes", "open_eyes")
    wanted, other = keys if state == State.EYES_CLOSED else keys[::-1]
    if state and getattr(preparation, wanted):
        narrowed = preparation.model_copy(update={other: None})
        candidate.recording = replace(candidate.recording, preparation=narrowed)
