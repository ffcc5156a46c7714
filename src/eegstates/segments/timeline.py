"""A recording's timeline: the state of every sample, and who says so."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from eegstates.segments.detection import Detected, detect_states
from eegstates.segments.marks import Marked
from eegstates.segments.measures import judged_channels, measure_seconds
from eegstates.segments.states import EYES, WAKING_REST, Source, Span, State
from eegstates.signal import intervals


@dataclass(frozen=True)
class Timeline:
    """Successive segments that cover a recording once.

    Attributes:
        edges: The sample at which each segment starts, and then the recording's length.
        states, sources: A `State` and a `Source` for each segment.
    """

    sfreq: float
    edges: np.ndarray
    states: np.ndarray
    sources: np.ndarray

    @property
    def seconds(self) -> np.ndarray:
        return np.diff(self.edges) / self.sfreq

    def at(self, samples: np.ndarray) -> np.ndarray:
        """The segment that holds each sample."""
        return np.minimum(np.searchsorted(self.edges, samples, "right"), len(self.states)) - 1

    def split(self, samples: Iterable) -> Self:
        """The same timeline, with an edge at each of these samples too."""
        cuts = np.clip(np.array(list(samples), np.int64), 0, self.edges[-1])
        edges = np.union1d(self.edges, cuts)
        before = self.at(edges[:-1])
        return replace(self, edges=edges, states=self.states[before], sources=self.sources[before])

    def within(self, ranges: Iterable) -> np.ndarray:
        """Which segments start inside one of these ranges of samples."""
        borders = intervals.union(list(ranges)).ravel()
        return np.searchsorted(borders, self.edges[:-1], "right") % 2 == 1

    def painted(
        self,
        spans: Sequence[Span],
        source: Source,
        where: Callable[["Timeline", State], np.ndarray] | None = None,
    ) -> Self:
        """With each span's state laid over it in turn: everywhere, or only `where` it may be."""
        ranges = np.rint(np.array([span[:2] for span in spans]).reshape(-1, 2) * self.sfreq)
        ranges = np.clip(ranges, 0, self.edges[-1]).astype(np.int64)
        timeline = self.split(ranges.ravel())
        allowed = {s: where(timeline, s) for s in {span.state for span in spans}} if where else {}
        for (first, last), span in zip(np.searchsorted(timeline.edges, ranges), spans, strict=True):
            segments = np.arange(first, last)
            segments = segments[allowed[span.state][segments]] if where else segments
            timeline.states[segments], timeline.sources[segments] = span.state, source
        return timeline

    def share(self, state: State) -> float:
        return float(self.seconds[self.states == state].sum() / self.seconds.sum())


@dataclass(frozen=True)
class Instructions:
    """What is known of a recording before its signal is judged.

    Attributes:
        sound: The unbroken ranges of samples that are neither flat nor missing.
        marked_bad: Under an annotation that MNE would skip.
        conditions: The states that the study's conditions stand for, where their words say so.
        excluded: What the study's `exclude` takes out.
    """

    sound: np.ndarray
    marked: Marked = field(default_factory=Marked)
    marked_bad: Sequence[Span] = ()
    conditions: Sequence[Span] = ()
    excluded: Sequence[Span] = ()
    corrections: Sequence[Span] = ()


def find_timeline(
    read: Callable[[int, int], np.ndarray],
    samples: int,
    sfreq: float,
    channels: Sequence[str],
    instructions: Instructions,
) -> tuple[Timeline, Detected]:
    """The user's corrections win over the study's rules, those over marks, and those over signal.

    Marks and rules about the eyes settle only the eyes: they do not vouch for wakefulness.
    """
    blank = Timeline(sfreq, np.array([0, samples]), *np.zeros((2, 1), np.int8))
    told = _instructed(blank, instructions)
    seconds = np.arange(math.ceil(samples / sfreq))
    detected = detect_states(
        measure_seconds(read, samples, sfreq, channels),
        judged_channels(channels)[1],
        told.states[told.at(np.rint((seconds + 0.5) * sfreq))],
    )
    seen = [
        Span(start, stop, state)
        for state in State
        for start, stop in intervals.runs(detected.states == state).tolist()
    ]

    def unless_seen_otherwise(timeline: Timeline, state: State) -> np.ndarray:
        opposed = np.isin(timeline.states, EYES) & (timeline.states != state)
        return np.isin(timeline.states, WAKING_REST) & ~(opposed & detected.is_reactive)

    timeline = blank.painted(seen, Source.SIGNAL)
    timeline = timeline.painted(
        instructions.marked.implied_eyes, Source.MARK, unless_seen_otherwise
    )
    return _instructed(timeline, instructions), detected


def _instructed(timeline: Timeline, instructions: Instructions) -> Timeline:
    def at_rest(timeline: Timeline, state: State) -> np.ndarray:
        if state in (*WAKING_REST, State.TASK):
            return np.isin(timeline.states, WAKING_REST)
        return ~np.isin(timeline.states, (State.ARTEFACT, State.CALIBRATION))

    sfreq = timeline.sfreq
    unsound = [
        Span(start / sfreq, stop / sfreq, State.ARTEFACT)
        for start, stop in intervals.between(instructions.sound, 0, timeline.edges[-1]).tolist()
    ]
    timeline = timeline.painted(unsound, Source.SIGNAL, _outside_calibration)
    timeline = timeline.painted(instructions.marked.eyes, Source.MARK, at_rest)
    marked = [*instructions.marked.interruptions, *instructions.marked_bad]
    timeline = timeline.painted(marked, Source.MARK, _unless_task_hides_more)
    timeline = timeline.painted(instructions.conditions, Source.STUDY, at_rest)
    timeline = timeline.painted(instructions.excluded, Source.STUDY)
    return timeline.painted(instructions.corrections, Source.USER)


def _outside_calibration(timeline: Timeline, _: State) -> np.ndarray:
    """A calibration pulse is flat on top."""
    return timeline.states != State.CALIBRATION


def _unless_task_hides_more(timeline: Timeline, state: State) -> np.ndarray:
    """A task may be analysed, so its mark leaves artefacts as they are."""
    return np.isin(timeline.states, WAKING_REST) | (state != State.TASK)
