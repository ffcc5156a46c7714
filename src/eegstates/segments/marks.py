"""From understood marks to spans of time.

A technician marks late, often leaves out the end, or counts the minutes of an activation; a machine
may repeat its mark every second. Lengths that no mark gives are those of the usual protocol.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby, zip_longest
from typing import Literal, NamedTuple

import numpy as np

from eegstates.segments.states import Span, State

LATENESS_SECONDS = 2
_REPEAT_SECONDS, _FEWEST_REPEATS = 5, 4
_SURE_SECONDS, _BRIEF_OPENING_SECONDS = 5, 30


@dataclass(frozen=True)
class Meaning:
    """A mark without its text.

    Attributes:
        kind: One of the `kinds` in `io/vocabulary.yml`.
        phase: Whether the mark says that this begins or ends, or only mentions it.
        elapsed: The seconds since then that the mark counts, as in "HV 2 min" or "Post HV 0:30".
    """

    kind: str
    phase: Literal["start", "end", "mention"] = "mention"
    elapsed: float = 0.0


class Mark(NamedTuple):
    onset: float
    duration: float
    meaning: Meaning


@dataclass(frozen=True)
class _Course:
    """How long a kind of mark holds, in seconds.

    Attributes:
        usual: Where no mark ends it.
        longest: How far off a mark may stand that ends it.
        pause: Across which the next such mark continues it.
        recovery: Added to its end.
        ended_by: Other kinds of mark that end it.
    """

    state: State
    usual: float
    longest: float
    pause: float = 0
    recovery: float = 0
    ended_by: tuple[str, ...] = ()


_WAKING = ("awake", "eyes_open", "hyperventilation", "task")
_COURSES = {
    "task": _Course(State.TASK, 30, 3600, pause=10),
    "drowsy": _Course(State.DROWSY, 30, 300, ended_by=("awake",)),
    "asleep": _Course(State.DROWSY, math.inf, math.inf, ended_by=_WAKING),
    "hyperventilation": _Course(State.HYPERVENTILATION, 180, 420, pause=120, recovery=60),
    "photic": _Course(State.PHOTIC, 60, 600, recovery=2),
    "flash_train": _Course(State.PHOTIC, 10, 30, pause=20, recovery=2),
    "flash": _Course(State.PHOTIC, 1, 0, pause=20, recovery=1),
    "eye_movement": _Course(State.ARTEFACT, 1, 30),
    "artefact": _Course(State.ARTEFACT, 2, 120),
    "calibration": _Course(State.CALIBRATION, 10, 180, ended_by=("recording_mode",)),
    "calibration_mode": _Course(State.CALIBRATION, 30, 600, ended_by=("recording_mode",)),
}
_EYE_KINDS = {"eyes_closed": State.EYES_CLOSED, "eyes_open": State.EYES_OPEN}


@dataclass(frozen=True)
class Marked:
    """What a recording's marks say. Where two spans of a list overlap, the later one counts.

    Attributes:
        eyes: The eyes as the marks state them.
        implied_eyes: As they only imply them, where a mark is missing.
        interruptions: Every other state.
    """

    eyes: Sequence[Span] = ()
    implied_eyes: Sequence[Span] = ()
    interruptions: Sequence[Span] = ()


def marked_spans(marks: Iterable[Mark], end: float) -> Marked:
    """The spans that the marks of a recording of `end` seconds stand for."""
    in_order = sorted(marks, key=lambda mark: mark.onset)
    interruptions = [
        Span(start - LATENESS_SECONDS, min(stop + course.recovery, end), course.state)
        for kind, course in _COURSES.items()
        for start, stop in _episodes(in_order, kind, course)
    ]
    return Marked(*_eye_spans(in_order, end), interruptions)


def state_of(meaning: Meaning | None) -> State:
    """The state that a mark speaks of."""
    kind = meaning.kind if meaning else ""
    return _COURSES[kind].state if kind in _COURSES else _EYE_KINDS.get(kind, State.UNKNOWN)


def _episodes(marks: Sequence[Mark], kind: str, course: _Course) -> list[list[float]]:
    episodes: list[list[float]] = []
    latest, is_open = -math.inf, False  # of the last mark of this state
    for onset, duration, meaning in marks:
        same_state = state_of(meaning) == course.state
        time = onset - meaning.elapsed
        if meaning.kind in course.ended_by or (same_state and meaning.phase == "end"):
            if is_open and time - latest <= course.longest:
                episodes[-1][1] = max(time, latest)
            elif meaning.kind == kind and time - latest > course.longest and course.recovery:
                episodes.append([time - course.usual, time])  # an activation without its start
            is_open = False
        elif meaning.kind == kind:
            continues = episodes and time <= episodes[-1][1] + course.pause
            is_timed = course.state == State.HYPERVENTILATION and not duration
            if not continues or (not is_open and meaning.phase == "start"):
                episodes.append([time, max(onset + duration, time + (duration or course.usual))])
                is_open = not duration
            elif not is_timed:
                episodes[-1][1] = max(episodes[-1][1], onset + (duration or course.usual))
                is_open = not duration
            elif is_open:  # otherwise a remark on what is over, such as "HV good effort"
                episodes[-1] = [min(episodes[-1][0], time), max(episodes[-1][1], onset)]
        if same_state:
            latest = time if meaning.phase == "end" else onset
    return episodes


def _eye_spans(marks: Sequence[Mark], end: float) -> tuple[list[Span], list[Span]]:
    """Stated and implied spans. The seconds before a change are unknown: its mark may be late."""
    changes = _without_repeats([mark for mark in marks if mark.meaning.kind in _EYE_KINDS])
    stated, unended = [], []
    for mark, following in zip_longest(changes, changes[1:]):
        state, stop = _EYE_KINDS[mark.meaning.kind], following.onset if following else end
        if mark.meaning.phase == "end":
            continue
        if mark.duration:
            stated.append(Span(mark.onset, min(mark.onset + mark.duration, stop), state))
        elif following and following.meaning.phase == "end":
            stated.append(Span(mark.onset, stop, state))
        elif following and following.meaning.kind != mark.meaning.kind:
            doubt = max(stop - LATENESS_SECONDS, mark.onset)
            stated += [Span(mark.onset, doubt, state), Span(doubt, stop, State.UNKNOWN)]
        elif following or state == State.EYES_OPEN:
            unended.append(Span(mark.onset, stop, state))
        else:
            stated.append(Span(mark.onset, stop, state))

    # Brief openings test the reactivity of a rest with closed eyes, which lies around them.
    openings = [span for span in stated if span.state == State.EYES_OPEN]
    usual = float(np.median([span.end - span.start for span in openings] or [math.inf]))
    is_brief = usual < _BRIEF_OPENING_SECONDS
    implied = []
    if is_brief and changes[0].meaning == Meaning("eyes_open"):
        implied.append(Span(0, changes[0].onset - LATENESS_SECONDS, State.EYES_CLOSED))
    for start, stop, state in unended:
        if is_brief and state == State.EYES_OPEN:
            stated.append(Span(start, min(start + usual + LATENESS_SECONDS, stop), state))
            implied.append(Span(start, stop, State.EYES_CLOSED))
        else:
            stated.append(Span(start, min(start + _SURE_SECONDS, stop), state))
            implied.append(Span(start, stop, state))
    return stated, implied


def _without_repeats(marks: Sequence[Mark]) -> list[Mark]:
    merged = []
    for meaning, same in groupby(marks, lambda mark: mark.meaning):
        series = list(same)
        times = series_spans([(mark.onset, mark.duration) for mark in series])
        merged += [Mark(onset, duration, meaning) for onset, duration in times]
    return merged


def series_spans(times: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    """Onsets and durations of one mark, with each quick series of it as one span.

    A mark that is repeated every second or so says nothing of the time after its last repeat.
    """
    merged: list[tuple[float, float]] = []
    onsets = np.array([onset for onset, _ in times])
    breaks = np.flatnonzero(np.diff(onsets) > _REPEAT_SECONDS) + 1
    for series in np.split(np.arange(len(times)), breaks):
        if len(series) < _FEWEST_REPEATS or any(times[index][1] > 0.1 for index in series):
            merged += [times[index] for index in series]
        else:
            first, last = onsets[series[[0, -1]]]
            step = np.median(np.diff(onsets[series]))
            merged.append((float(first), float(last + step - first)))
    return merged
