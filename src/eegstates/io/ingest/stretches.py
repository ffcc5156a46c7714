"""The usable stretches of a recording, each with its condition, and its events."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np

from eegstates.core.cohort import ALL
from eegstates.core.parameters.ingestion import IngestionSettings
from eegstates.core.recording import Event, Stretch
from eegstates.core.study import Exclusion, Study
from eegstates.core.words import counted
from eegstates.io.formats.source import Annotation
from eegstates.io.ingest.annotations import annotation_key, matches_word
from eegstates.io.ingest.scan import Scan
from eegstates.io.vocabulary import named_state
from eegstates.segments.marks import series_spans
from eegstates.segments.states import Span
from eegstates.signal import intervals


@dataclass(frozen=True)
class Cutting:
    """What the study's rules leave of a recording, with notes; if nothing, `reason` says why.

    Attributes:
        sound: The unbroken ranges that are not flat, missing or clipped, whatever the rules.
        excluded: What `exclude` takes out, with the state that each rule's words stand for.
    """

    stretches: tuple[Stretch, ...]
    notes: list[str]
    reason: str = ""
    sound: np.ndarray = field(default_factory=intervals.union)
    excluded: Sequence[Span] = ()


def long_flats(scan: Scan, row: int, settings: IngestionSettings) -> np.ndarray:
    """The ranges in which one channel is flat for `flat_seconds` or longer."""
    flat = scan.flat[row]
    return flat[flat[:, 1] - flat[:, 0] >= settings.flat_seconds * scan.selection.sfreq]


def cut(
    scan: Scan,
    rows: list[int],
    annotations: list[Annotation],
    condition: str,
    study: Study,
    settings: IngestionSettings,
) -> Cutting:
    """The stretches in which the channels `rows` are sound. `condition` is the whole file's."""
    sfreq, samples = scan.selection.sfreq, scan.selection.samples
    end = samples / sfreq
    notes: list[str] = []
    if annotations and scan.marks_may_be_late:
        reason = "Its marks do not fit its signal, and the study relies on them. Export it again."
        return Cutting((), notes, reason)

    def in_samples(ranges: list[tuple[float, float]]) -> np.ndarray:
        return np.clip(np.rint(np.array(ranges).reshape(-1, 2) * sfreq), 0, samples).astype(int)

    named = {word: name.lower() for name, words in study.conditions.items() for word in words}
    changes = [annotation for annotation in annotations if annotation.text in named]
    excluded = [
        Span(start, stop, named_state(rule.start))
        for rule in study.exclude
        for start, stop in _excluded(rule, annotations, changes, end, notes)
    ]
    if changes:
        spans = _annotated_spans(changes, named, sorted(span.start for span in excluded), end)
    elif (whole := _file_condition(condition, study)) is not None:
        spans = [(0, end, whole)]
    else:
        return Cutting((), notes, "It has none of the marks listed under conditions.")
    ranges = in_samples([(start, stop) for start, stop, _ in spans])
    under_exclude = intervals.union(in_samples([span[:2] for span in excluded]))
    unsound = {
        "of flat signal": intervals.union(*(long_flats(scan, row, settings) for row in rows)),
        "of missing values (NaN)": intervals.union(*(scan.missing[row] for row in rows)),
        "of clipped signal": intervals.union(*(scan.clipped[row] for row in rows)),
    }
    cuts = unsound | {
        "marked BAD": scan.marked_bad,
        "under exclude": under_exclude,
        "of no condition": intervals.between(intervals.union(ranges, under_exclude), 0, samples),
    }
    lost = {what: intervals.length(cut) / sfreq for what, cut in cuts.items()}
    notes += [f"Cut {_rounded(seconds)} s {what}." for what, seconds in lost.items() if seconds]
    if count := len(scan.gaps):
        notes.append(f"Split at {counted(count, 'gap')}, where the signal is discontinuous.")
    gaps = np.repeat(scan.gaps, 2)
    removed = intervals.union(*cuts.values(), gaps)
    parts = [
        Stretch(start, stop, name)
        for span, (_, _, name) in zip(ranges, spans, strict=True)
        for start, stop in intervals.between(removed, *span).tolist()
    ]
    sound = intervals.between(intervals.union(*unsound.values(), gaps), 0, samples)
    cutting = _long_enough(parts, sfreq, settings.min_stretch_seconds, notes)
    return replace(cutting, sound=sound, excluded=excluded)


def _rounded(seconds: float) -> str:
    return f"{seconds:.0f}" if seconds >= 10 else f"{seconds:.2g}"


def _next(times: list[float], time: float, default: float) -> float:
    """The first of the sorted `times` after `time`."""
    place = bisect_right(times, time)
    return times[place] if place < len(times) else default


def _file_condition(condition: str, study: Study) -> str | None:
    """The condition of a file without marks; None if it is none of the study's."""
    if not study.conditions:
        return condition.lower() or ALL
    for name, words in study.conditions.items():
        if annotation_key(name) == annotation_key(condition) or any(
            matches_word(w, condition) for w in words
        ):
            return name.lower()
    return None


def _annotated_spans(
    changes: list[Annotation], named: dict[str, str], interruptions: list[float], end: float
) -> list[tuple[float, float, str]]:
    """The start, stop and condition of each span that a mark begins, in seconds.

    A span lasts for its mark's duration, or else until the next mark or excluded stretch.
    """
    changes = [
        Annotation(onset, duration, text)
        for text, series in groupby(changes, lambda annotation: annotation.text)
        for onset, duration in series_spans([(mark.onset, mark.duration) for mark in series])
    ]
    onsets = [annotation.onset for annotation in changes]
    spans: list[tuple[float, float, str]] = []
    for annotation in changes:
        start, stop, name = (
            annotation.onset,
            annotation.onset + annotation.duration,
            named[annotation.text],
        )
        if not annotation.duration:
            stop = min(_next(onsets, start, end), _next(interruptions, start - 1e-9, end))
        if spans and spans[-1][1] >= start:
            earlier = spans.pop()
            if earlier[2] == name:
                start, stop = earlier[0], max(stop, earlier[1])
            else:
                spans.append((earlier[0], start, earlier[2]))
        spans.append((start, stop, name))
    return spans


def _excluded(
    rule: Exclusion,
    annotations: list[Annotation],
    changes: list[Annotation],
    end: float,
    notes: list[str],
) -> list[tuple[float, float]]:
    """The spans in seconds that one rule under `exclude` removes. Doubts go into `notes`."""
    onsets = [annotation.onset for annotation in changes]
    closings = [annotation.onset for annotation in annotations if annotation.text in rule.to]
    # "Photic*" also matches the "Photic off" that ends it.
    both = set(closings) if any("*" in word for word in rule.start) else set()
    openings = [
        annotation
        for annotation in annotations
        if annotation.text in rule.start and annotation.onset not in both
    ]
    spans = []
    begun_before = closings and not any(annotation.onset <= closings[0] for annotation in openings)
    if begun_before and closings[0] not in onsets:
        notes.append(f"'{rule.to[0]}' has no '{rule.start[0]}' before it: cut from the start.")
        spans.append((0.0, closings[0] + rule.after))
    for annotation in openings:
        if closings and closings[-1] > annotation.onset:
            stop = _next(closings, annotation.onset, end)
        elif annotation.duration or (rule.after and not rule.to):
            stop = annotation.onset + annotation.duration
        elif rule.to:
            stop = end
            notes.append(f"'{annotation.text}' has no '{rule.to[0]}' after it: cut to the end.")
        else:
            stop = _next(onsets, annotation.onset, end)
        spans.append((annotation.onset, stop + rule.after))
    return spans


def _long_enough(parts: list[Stretch], sfreq: float, least: float, notes: list[str]) -> Cutting:
    kept = tuple(part for part in parts if part.stop - part.start >= round(least * sfreq))
    if not kept:
        longest = max((part.stop - part.start for part in parts), default=0) / sfreq
        return Cutting(
            (),
            notes,
            f"Too short: its longest usable stretch lasts {_rounded(longest)} s, and "
            f"ingestion.min_stretch_seconds is {least:g}.",
        )
    if lost := sum(p.stop - p.start for p in parts) - sum(p.stop - p.start for p in kept):
        notes.append(f"Cut {_rounded(lost / sfreq)} s in stretches shorter than {least:g} s.")
    return Cutting(kept, notes)


def events(
    annotations: list[Annotation], study: Study, sfreq: float, samples: int
) -> tuple[Event, ...]:
    """The annotations that `events` lists, each named by the study's word for it."""
    words = {word for group in study.events.values() for word in group}
    matched = [
        Event(round(m.onset * sfreq), m.duration, m.text) for m in annotations if m.text in words
    ]
    return tuple(event for event in matched if 0 <= event.sample < samples)
