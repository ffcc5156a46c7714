"""The two passes over a visit's recordings: for its peaks, and later for its measures.

Each pass cleans the signal afresh, so that no more than one visit is in a worker's memory.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from eegstates.core.arrays import Dims
from eegstates.core.cohort import condition_suffix
from eegstates.core.recording import Recording
from eegstates.io.signals import read_signal
from eegstates.methods.microstates.backfit import backfit
from eegstates.methods.microstates.maps import Maps
from eegstates.methods.microstates.measures import field_power, microstate_measures, signal_measures
from eegstates.methods.microstates.peaks import draw_peaks, peak_maps
from eegstates.methods.microstates.preparation import prepare, why_unusable
from eegstates.methods.microstates.settings import (
    MeasureSettings,
    PeakSettings,
    PreparationSettings,
)
from eegstates.sequences.information import auto_information
from eegstates.sequences.markov import stationarity_test
from eegstates.sequences.measures import g_test_measures
from eegstates.signal.preparation import Prepared

MAX_LAGS = 128
BLOCK_FACTORS = (0.5, 1, 2, 4, 8)  # times `stationarity_seconds`


@dataclass(frozen=True)
class CleaningRecord:
    """What cleaning left of one file in one condition. With a `problem`, it is not used."""

    path: str
    condition: str
    seconds: float
    rejected_seconds: float
    bad_channels: tuple[str, ...]
    problem: str


@dataclass(frozen=True)
class Inspection:
    """A visit's field power peaks (peaks, channels), empty if it is unusable, and its cleaning."""

    peaks: Annotated[np.ndarray, Dims("peaks", "channels")]
    quality: list[CleaningRecord]


@dataclass(frozen=True)
class ConditionMeasures:
    """The microstate measures of one visit in one condition.

    Attributes:
        measures: For each set of maps. The rest is from the first set alone.
        information: Auto-information, (lags, classes), at `lags_ms`.
        stationarity: The test's p-value by the seconds in a block, from `seconds` of signal.
    """

    measures: list[dict[str, float]]
    g_tests: dict[str, float]
    lags_ms: np.ndarray
    information: Annotated[np.ndarray, Dims("lags", "classes")]
    stationarity: dict[float, float]
    seconds: float


def inspect_visit(
    recordings: Sequence[Recording],
    preparation: PreparationSettings,
    peaks: PeakSettings,
    seed: int,
) -> Inspection:
    usable, quality = _cleaned(recordings, preparation)
    channels = len(recordings[0].channels)
    return Inspection(visit_peaks(list(usable.values()), channels, peaks, seed), quality)


def visit_peaks(
    conditions: Sequence[Prepared], channels: int, settings: PeakSettings, seed: int
) -> np.ndarray:
    """A visit's sample of peaks (peaks, channels), drawn from all its conditions together."""
    peaks = [peak_maps(signal.stretches, signal.sfreq, settings) for signal in conditions]
    pooled = np.concatenate([np.empty((0, channels), np.float32), *peaks])
    return draw_peaks(pooled, settings.per_person, seed)


def measure_visit(
    recordings: Sequence[Recording],
    map_sets: Sequence[Maps],
    preparation: PreparationSettings,
    settings: MeasureSettings,
) -> dict[str, ConditionMeasures]:
    """Back-fit every set of maps to each usable condition."""
    usable, _ = _cleaned(recordings, preparation)
    return {
        condition: _measured(signal, map_sets, settings) for condition, signal in usable.items()
    }


def measure_new_visit(
    recordings: Sequence[Recording],
    conditions: Sequence[str],
    maps: np.ndarray,
    names: Sequence[str],
    preparation: PreparationSettings,
    settings: MeasureSettings,
) -> tuple[dict[str, float], str]:
    """A visit's measures in these conditions by column name, and why cleaning lost any of them."""
    usable, quality = _cleaned(recordings, preparation)
    measures = {
        name + condition_suffix(condition): value
        for condition in usable.keys() & conditions
        for name, value in signal_measures(usable[condition], maps, names, settings).items()
    }
    problems = (part.problem for part in quality if part.condition in conditions)
    return measures, next(filter(None, problems), "")


def _measured(
    signal: Prepared, map_sets: Sequence[Maps], settings: MeasureSettings
) -> ConditionMeasures:
    power, measures = field_power(signal.stretches), []
    for maps in map_sets:
        segmentation = backfit(signal.stretches, maps.values, signal.sfreq, settings.min_segment_ms)
        measures.append(
            microstate_measures(segmentation, power, maps.values.shape[1], maps.names, settings)
        )
        if len(measures) == 1:
            sequence = segmentation.unsmoothed
    longest = max(round(settings.longest_lag_ms * signal.sfreq / 1000), 1)
    lags = range(0, longest + 1, math.ceil(longest / MAX_LAGS))
    blocks = [factor * settings.stationarity_seconds for factor in BLOCK_FACTORS]
    return ConditionMeasures(
        measures,
        g_test_measures(sequence, settings.stationarity_seconds),
        np.array(lags) * 1000 / signal.sfreq,
        auto_information(sequence, lags),
        {seconds: stationarity_test(sequence, seconds).p for seconds in blocks},
        signal.seconds,
    )


def _cleaned(
    recordings: Sequence[Recording], settings: PreparationSettings
) -> tuple[dict[str, Prepared], list[CleaningRecord]]:
    """The pooled signal of each condition that has enough, and each file's cleaning record."""
    usable, quality = {}, []
    for condition in sorted({name for recording in recordings for name in recording.conditions}):
        files = [recording for recording in recordings if condition in recording.conditions]
        parts = [_prepared(recording, condition, settings) for recording in files]
        pooled = Prepared([s for part in parts for s in part.stretches], parts[0].sfreq)
        if pooled.seconds >= settings.min_seconds:
            usable[condition] = pooled
        for recording, part in zip(files, parts, strict=True):
            problem = why_unusable(part, len(recording.channels), pooled.seconds, settings)
            if recording.misplaced:
                problem = "its labels do not fit its signals, so it has no maps"
            seconds = (0.0 if problem else part.seconds, part.rejected_seconds)
            quality.append(
                CleaningRecord(recording.path, condition, *seconds, part.bad_channels, problem)
            )
    return usable, quality


def _prepared(recording: Recording, condition: str, settings: PreparationSettings) -> Prepared:
    stretches = [
        read_signal(recording, stretch.start, stretch.stop)
        for stretch in recording.stretches
        if stretch.condition == condition and not recording.misplaced
    ]
    channels, band = recording.channels, recording.preparation.pass_band_hz
    return prepare(stretches, recording.sfreq, channels, settings, recording.interpolated, band)
