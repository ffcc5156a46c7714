"""The reading of one visit's EEG: its timeline, background and impression."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import PureWindowsPath

import numpy as np
import pandas as pd

from eegstates.core.cohort import ALL, Cohort
from eegstates.core.recording import Recording
from eegstates.io.preparation.files import raw_reader
from eegstates.markers.background import NORMED, Background, measure_background, posterior_sites
from eegstates.markers.impression import (
    LEAST_SECONDS,
    Abnormality,
    Rhythm,
    impression,
    posterior_rhythm,
)
from eegstates.markers.norms import Norm
from eegstates.markers.visit import eye_state
from eegstates.markers.welch import WINDOW_SECONDS, grid

_NOT_REST = ["drowsy", "hyperventilation", "photic", "calibration"]
_MOST_NOT_REST = 0.15  # of the analysed signal, where a model analyses whole files
_REACTIVITY_WINDOWS = (3, 24)  # the fewest and the most, of each eye state
_GROWN_UP, _CHILD_YEARS = 18, 2


@dataclass(frozen=True)
class Visit:
    """A visit's recordings, each with its rows of `segments.csv`."""

    recordings: list[Recording]
    segments: list[pd.DataFrame]
    age: float

    def seconds(self, condition: str | None = None) -> pd.Series:
        """The seconds in each state: of the whole files, or of what `condition` analyses."""
        rows = pd.concat(self.segments)
        if condition is not None:
            rows = rows[
                rows["used"] & (rows["condition"].isin([condition, ""]) | (condition == ALL))
            ]
        return (rows["end"] - rows["start"]).groupby(rows["state"]).sum()

    @cached_property
    def main_condition(self) -> str:
        """The condition with the most closed eyes or, failing that, with the most signal."""

        def closed_and_all(name: str) -> tuple[float, bool, float]:
            seconds = self.seconds(name)
            return seconds.get("eyes_closed", 0), eye_state(name) != "open", seconds.sum()

        return max(sorted({c for r in self.recordings for c in r.conditions}), key=closed_and_all)


@dataclass(frozen=True)
class Reading:
    """What a reader would say of a visit's waking rest.

    Attributes:
        obstacle: Why the recording allows no judgement, if it does not.
        reactivity: The share by which the posterior rhythm's power falls when the eyes open.
        z: The z-scores of the background's measures that have a norm.
    """

    background: Background | None
    rhythm: Rhythm | None
    reactivity: float
    z: dict[str, float]
    findings: list[Abnormality]
    obstacle: str = ""


def visits_of(cohort: Cohort, ages: np.ndarray) -> list[Visit]:
    by_visit = dict(list(cohort.segments.groupby(["subject", "session"])))
    keys = cohort.visits[["subject", "session"]].itertuples(index=False, name=None)
    return [
        Visit(recordings, [_segments_of(file, by_visit[key]) for file in recordings], age)
        for key, recordings, age in zip(keys, cohort.recordings, ages, strict=True)
    ]


def _segments_of(recording: Recording, of_visit: pd.DataFrame) -> pd.DataFrame:
    """The table names a file as the study does, which is how its path ends."""
    path = PureWindowsPath(recording.path).parts

    def shared_ending(file: str) -> tuple[int, int]:
        parts = PureWindowsPath(file).parts
        return sum(parts[-n:] == path[-n:] for n in range(1, len(parts) + 1)), -len(parts)

    return of_visit[of_visit["file"] == max(of_visit["file"].unique(), key=shared_ending)]


def background_z(norm: Norm, measures: np.ndarray, age: float) -> dict[str, float]:
    scores = zip(NORMED, norm.z(measures, age).tolist(), strict=True)
    return {name: z for name, z in scores if np.isfinite(z)}


def suits_age(norm: Norm, age: float) -> bool:
    """A child's EEG changes too fast to be judged by the norm of other ages."""
    if norm.ages is None or np.isnan(age):
        return True
    youngest, oldest = norm.ages
    is_too_young = age < min(youngest - _CHILD_YEARS, _GROWN_UP)
    return not (is_too_young or (oldest < _GROWN_UP and age > oldest + _CHILD_YEARS))


def read_visit(
    visit: Visit, averaged: bool, peak_hz: float, norm: Norm | None, marker_z: dict[str, float]
) -> Reading:
    """Read a visit's main condition. `marker_z` stands in where the background has no `norm`."""
    condition, channels = visit.main_condition, visit.recordings[0].channels
    if not (background := measure_background(visit.recordings, condition, averaged)):
        return Reading(None, None, np.nan, {}, [], "it has no unbroken stretch of waking rest")
    seconds, rhythm, reactivity = visit.seconds(condition), None, np.nan
    shares = seconds / seconds.sum()
    eyes = next((s for s in ("closed", "open") if shares.get(f"eyes_{s}", 0) > 0.5), "unknown")
    if posterior_sites(channels) and not any(file.misplaced for file in visit.recordings):
        rhythm = posterior_rhythm(background, peak_hz, eyes)
        reactivity = _reactivity(visit, peak_hz) if np.isfinite(peak_hz) else np.nan
    z = background_z(norm, background.normed, visit.age) if norm else marker_z
    obstacle = ""
    if seconds.sum() < LEAST_SECONDS:
        signal = "waking rest" if eyes == "unknown" else f"waking rest with {eyes} eyes"
        obstacle = f"it has only {seconds.sum():.0f} s of {signal}, and {LEAST_SECONDS} are needed"
    elif seconds.filter(_NOT_REST).sum() > _MOST_NOT_REST * seconds.sum():
        obstacle = "much of the signal that this model analyses is not waking rest"
    findings = [] if obstacle else impression(background, channels, rhythm, z, visit.age)
    return Reading(background, rhythm, reactivity, z, findings, obstacle)


def _reactivity(visit: Visit, peak_hz: float) -> float:
    """From the signal as recorded, since a model of closed eyes prepares no other."""
    closed, opened = (
        _rhythm_power(visit, state, peak_hz) for state in ("eyes_closed", "eyes_open")
    )
    if min(len(closed), len(opened)) < _REACTIVITY_WINDOWS[0] or not np.median(closed):
        return np.nan
    return float(1 - np.median(opened) / np.median(closed))


def _rhythm_power(visit: Visit, state: str, peak_hz: float) -> Sequence[float]:
    """The power near the peak at the back of the head, in windows spread over a state."""
    readers = map(raw_reader, visit.recordings)
    windows = [
        (recording, read, start)
        for recording, read, segments in zip(visit.recordings, readers, visit.segments, strict=True)
        if posterior_sites(recording.measured)
        for first, end, name in zip(*(segments[c] for c in ("start", "end", "state")), strict=True)
        if name == state
        for start in np.arange(first + 1, end - WINDOW_SECONDS, WINDOW_SECONDS)
    ]
    powers = []
    for recording, read, start in windows[:: len(windows) // _REACTIVITY_WINDOWS[1] + 1]:
        first, length = int(start * recording.sfreq), int(WINDOW_SECONDS * recording.sfreq)
        signal = read(first, first + length).astype(float)
        rows = posterior_sites(recording.measured)
        signal = signal[rows] - (signal.mean(axis=0) if len(signal) > len(rows) else 0)
        signal -= signal.mean(axis=1, keepdims=True)
        spectrum = np.abs(np.fft.rfft(signal * np.hanning(length)) / length) ** 2
        powers.append(spectrum[:, np.abs(grid(spectrum.shape[1]) - peak_hz) <= 1.5].sum(1).mean())
    return powers
