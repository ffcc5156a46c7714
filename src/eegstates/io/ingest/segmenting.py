"""Giving each of a cohort's files its timeline, and narrowing it to the waking rest."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from eegstates.core.cohort import ALL
from eegstates.core.findings import Code, Finding
from eegstates.core.outcome import Outcome
from eegstates.core.parameters.ingestion import IngestionSettings
from eegstates.core.preparation import Preparation
from eegstates.core.recording import Recording, Stretch
from eegstates.core.study import Study
from eegstates.core.words import counted, joined, p_phrase
from eegstates.io.ingest.candidates import Candidate
from eegstates.io.ingest.quality import measure_quality
from eegstates.io.preparation.files import raw_reader
from eegstates.io.vocabulary import stated_states
from eegstates.runtime.parallel import cached_map
from eegstates.segments import selection
from eegstates.segments.states import EYES, STATE_WORDS, Source, Span, State
from eegstates.segments.timeline import Instructions, Timeline, find_timeline
from eegstates.stats.imbalance import find_imbalance

REST_STEP = "rest"
_EXCLUSION_LEVEL = 0.05
_SHARES = (State.DROWSY, State.EYES_OPEN, State.HYPERVENTILATION, State.PHOTIC, State.ARTEFACT)
BEHAVIOUR = (*(f"{state.name.lower()}_share" for state in _SHARES), "blinks_per_minute", "muscle")


def add_timelines(
    candidates: list[Candidate], study: Study, corrections: Mapping[str, Sequence[Span]]
) -> None:
    """Give each candidate its timeline and its behaviour."""
    stated, jobs = _stated_states(candidates, study), []
    for candidate in candidates:
        assert candidate.recording and candidate.cutting
        cutting, sfreq = candidate.cutting, candidate.recording.sfreq
        instructions = Instructions(
            cutting.sound,
            candidate.scan.marked,
            [Span(a, b, State.ARTEFACT) for a, b in (candidate.scan.marked_bad / sfreq).tolist()],
            _spans(cutting.stretches, sfreq, stated),
            cutting.excluded,
            corrections.get(candidate.entry.file, ()),
        )
        end = candidate.scan.selection.samples / sfreq
        if any(span.start >= end for span in instructions.corrections):
            candidate.entry.notes.append(f"A row of 'segments' starts after its end, at {end:g} s.")
        raw = replace(candidate.recording, stretches=(), events=(), preparation=Preparation())
        jobs.append((raw, instructions))
    results = cached_map(file_timeline, jobs, "Finding the waking rest")
    for candidate, (timeline, behaviour) in zip(candidates, results, strict=True):
        candidate.timeline, candidate.behaviour = timeline, behaviour


def file_timeline(
    recording: Recording, instructions: Instructions
) -> tuple[Timeline, dict[str, float]]:
    """A file's timeline from its raw signal, and its `BEHAVIOUR`."""
    samples, read = recording.reading["samples"], raw_reader(recording)
    timeline, detected = find_timeline(
        read, samples, recording.sfreq, recording.measured, instructions
    )
    values = *map(timeline.share, _SHARES), detected.blinks_per_minute, detected.muscle_level
    return timeline, {name: round(v, 3) for name, v in zip(BEHAVIOUR, values, strict=True)}


def select_rest(
    candidates: list[Candidate], study: Study, settings: IngestionSettings, is_fixed: bool
) -> None:
    """Narrow each recording's stretches, and exclude one that is left with too little.

    Unless a saved model has fixed them, the conditions of the eyes follow from the cohort.
    """
    stated = _stated_states(candidates, study)
    eyes = {} if is_fixed else _eye_conditions(candidates, stated)
    for candidate in candidates:
        recording, timeline, cutting = candidate.recording, candidate.timeline, candidate.cutting
        assert recording and timeline and cutting
        preparation = recording.preparation
        if preparation.select == "awake":
            preparation = preparation.model_copy(update=eyes)
        elif not (timeline.sources == Source.USER).any():
            continue
        stretches = selection.select_stretches(
            timeline,
            cutting.sound,
            cutting.stretches,
            stated,
            preparation,
            settings.min_stretch_seconds,
        )
        candidate.recording = replace(recording, stretches=stretches, preparation=preparation)
        if not selection.is_enough(candidate.seconds, recording.seconds):
            left_out = _left_out(timeline, cutting.stretches, stretches)
            candidate.entry.exclude(
                REST_STEP,
                f"Too little waking rest: {candidate.seconds:.0f} of {recording.seconds:.0f} s. "
                f"{left_out} Look at it with `eegstates view`, or set rest.select to all.",
            )
        elif _passes_for_closed(timeline, recording.stretches, candidate.recording):
            candidate.entry.notes.append(
                "Its eye state could not be told, so its waking signal is analysed with the "
                "others' closed eyes."
            )


def unequal_exclusions(
    offered: pd.DataFrame, kept: pd.DataFrame, target: Outcome | None
) -> list[Finding]:
    """A warning if losing the first visit for want of rest goes with the outcome.

    `offered` and `kept` are the visits before and after `select_rest`.
    """
    first = offered[offered["first"] & offered["label"].notna()]
    visits = [pd.MultiIndex.from_frame(table[["subject", "session"]]) for table in (first, kept)]
    is_lost = ~visits[0].isin(visits[1])
    if target is None or not is_lost.any():
        return []
    outcome = target.of(first)
    test = find_imbalance(pd.DataFrame({"lost": is_lost.astype(float)}), outcome, _EXCLUSION_LEVEL)
    codes, titles = outcome.groups()[0], outcome.group_titles()
    shares = [f"{is_lost[codes == code].mean():.0%} of {titles[code]}" for code in np.unique(codes)]
    sentence = (
        f"Too little waking rest cost {counted(int(is_lost.sum()), 'person', 'people')} their "
        f"first visit, and that goes with {outcome.noun} ({p_phrase(test.p)}): {joined(shares)}. "
        "The results hold only for people who stay awake and still."
    )
    return [Finding(Code.UNEQUAL_EXCLUSIONS, sentence)] if test.imbalanced_columns else []


def _passes_for_closed(timeline: Timeline, offered: Sequence[Stretch], used: Recording) -> bool:
    """Whether signal of unknown eye state, under no condition of the study, counts as closed."""
    timeline, conditions = selection.with_conditions(timeline, used.stretches)
    states = timeline.states[conditions == used.preparation.closed_eyes]
    return all(s.condition == ALL for s in offered) and bool((states != State.EYES_CLOSED).any())


def settle_segments(candidates: list[Candidate], settings: IngestionSettings) -> None:
    """After cleaning: call what it cut an artefact, unless the user vouched for it."""
    for candidate in candidates:
        recording, timeline, cutting = candidate.recording, candidate.timeline, candidate.cutting
        assert recording and timeline and cutting and candidate.quality
        selected = [stretch for block in recording.blocks for stretch in block]
        timeline, _ = selection.with_conditions(timeline, selected)
        timeline, kept = selection.with_conditions(timeline, recording.stretches)
        _, before = selection.with_conditions(timeline, selected)
        was_cut, vouched = (before != "") & (kept == ""), timeline.sources == Source.USER
        timeline.states[was_cut & ~vouched] = State.ARTEFACT
        timeline.sources[was_cut & ~vouched] = Source.SIGNAL
        candidate.timeline = timeline
        if (was_cut & vouched).any():
            kept[was_cut & vouched] = before[was_cut & vouched]
            stretches = selection.stretches_of(timeline, kept, cutting.sound, 0)
            candidate.recording = recording = replace(recording, stretches=stretches)
        if recording.stretches != cutting.stretches:
            live = {n: row for n, row in candidate.live.items() if n in recording.channels}
            used = measure_quality(candidate.scan, live, recording.stretches, settings)
            candidate.quality = replace(candidate.quality, amplitude=used.amplitude)


def _stated_states(candidates: list[Candidate], study: Study) -> dict[str, State]:
    """The state that each of the study's conditions stands for, by its name or its marks."""
    names = {s.condition for c in candidates if c.cutting for s in c.cutting.stretches}
    return stated_states(names, study.conditions)


def _spans(stretches: Iterable[Stretch], sfreq: float, stated: Mapping[str, State]) -> list[Span]:
    return [
        Span(stretch.start / sfreq, stretch.stop / sfreq, stated[stretch.condition])
        for stretch in stretches
        if stretch.condition in stated
    ]


def _eye_conditions(
    candidates: list[Candidate], stated: Mapping[str, State]
) -> dict[str, str | None]:
    """The study's own conditions for closed and open eyes or, if it has none, the cohort's."""
    if all(c.recording and c.recording.conditions == (ALL,) for c in candidates):
        visits: dict[tuple[str, str], list[Timeline]] = {}
        for candidate in candidates:
            assert candidate.timeline
            visit = candidate.entry.subject, candidate.entry.session
            visits.setdefault(visit, []).append(candidate.timeline)
        closed, opened = selection.eye_conditions(list(visits.values()))
    else:
        names = [[name for name in stated if stated[name] == state] for state in EYES]
        is_clear = max(map(len, names)) == 1
        closed, opened = (each[0] if each and is_clear else None for each in names)
    return {"closed_eyes": closed, "open_eyes": opened}


def _left_out(timeline: Timeline, offered: Sequence[Stretch], used: Sequence[Stretch]) -> str:
    """A sentence on the seconds of each state that were offered and not used."""
    timeline, _ = selection.with_conditions(timeline, offered)
    timeline, after = selection.with_conditions(timeline, used)
    _, before = selection.with_conditions(timeline, offered)
    lost = np.bincount(timeline.states, timeline.seconds * ((before != "") & (after == "")))
    parts = [f"{s:.0f} s {STATE_WORDS[State(code)]}" for code, s in enumerate(lost) if s >= 1]
    return f"Left out {joined(parts)}." if parts else ""
