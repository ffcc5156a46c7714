"""Correction of the heartbeat's potential, without an ECG channel.

The beats are found as a regular train of narrow spikes whose field spans the head. Their average is
subtracted, widened at each beat, which leaves the rank alone.
"""

import numpy as np

from eegstates.core.arrays import median
from eegstates.signal.artefacts import MAD_TO_SD
from eegstates.signal.sources import (
    JoinedBand,
    Stretches,
    by_stretch,
    peaks_above,
    regularised,
    subtracted,
    widened,
)

QRS_BAND_HZ = (8, 30)
_BEAT_Z = 3
_FEWEST_BEATS = 20
_INTERVAL_SECONDS = (0.35, 1.5)
_IRREGULARITY, _REGULAR_SHARE = 0.2, 0.7  # of the median interval; of all intervals
_BEFORE, _AFTER = 0.2, 0.5  # shares of the median interval, which hold the P and the T wave
_QRS_SECONDS = 0.15
_WIDEST_QRS_SECONDS = 0.055  # at half its height
_FAR_FIELD_SHARE = 0.4  # of the map's power, that a plane explains
_ROUNDS = 5


def remove_heartbeat(
    stretches: Stretches, sfreq: float, positions: np.ndarray, band: JoinedBand
) -> Stretches:
    """The stretches without their average heartbeat; unchanged where they show none."""
    planes = np.column_stack([np.ones(len(positions)), np.nan_to_num(positions)])
    peaks = _find_beats(band, planes)
    if len(peaks) < _FEWEST_BEATS:
        return stretches
    pattern = band.signal[:, peaks].mean(axis=1, dtype=float)
    plane = planes @ np.linalg.lstsq(planes, pattern)[0]
    if plane @ plane < _FAR_FIELD_SHARE * pattern @ pattern:  # periodic discharges of a focus
        return stretches
    step, beats = round(sfreq / band.rate), band.origins[peaks]
    signal = np.hstack([stretch - stretch.mean(axis=1, keepdims=True) for stretch in stretches])
    pattern /= np.abs(pattern).max()
    # A beamformer that saw the spikes would cancel them, at the least error of their map.
    between = ~widened(np.bincount(peaks, minlength=len(band.origins)), _QRS_SECONDS * band.rate)
    weights = np.linalg.solve(regularised(np.cov(signal[:, band.origins[between]])), pattern)
    source = (weights / (weights @ pattern)).astype(np.float32) @ signal
    beats, interval = _aligned(source, beats, step), np.median(np.diff(beats))
    offsets = np.arange(-round(_BEFORE * interval), round(_AFTER * interval) + 1)
    average = source.take(beats[:, None] + offsets, mode="clip").mean(axis=0)
    average -= np.linspace(average[0], average[-1], len(average))
    if _spike_width(average) > _WIDEST_QRS_SECONDS * sfreq:  # generalised periodic discharges
        return stretches
    trains = by_stretch(np.bincount(beats, minlength=len(source)).astype(np.float32), stretches)
    waves = [np.convolve(train, average)[-offsets[0] :][: len(train)] for train in trains]
    return subtracted(stretches, pattern, [wave.astype(np.float32) for wave in waves])


def _find_beats(band: JoinedBand, planes: np.ndarray) -> np.ndarray:
    """The samples of the band's highest regular train of spikes.

    The search starts from each of `planes`, and moves towards the map of its source's spikes.
    """
    # Scaling down the loud samples keeps movements and muscle from drawing the search.
    loudness = np.linalg.norm(band.signal, axis=0)
    signal = band.signal / np.maximum(loudness, max(2 * float(median(loudness)), 1e-30))
    covariance = regularised(signal @ signal.T / signal.shape[1])
    # A beamformer finds a weak heartbeat but cancels a strong one, which a plain sum shows.
    patterns = np.hstack([planes, covariance @ planes])
    for _ in range(_ROUNDS):
        weights = np.linalg.solve(covariance, patterns).T.astype(np.float32)
        sources = _standardised(weights @ signal)
        spikes = sources * np.maximum(np.abs(sources) - 2, 0)
        patterns = signal @ spikes.T / signal.shape[1]
    sources, best, highest = _standardised(weights @ band.signal), np.zeros(0, int), 0.0
    low, high = np.quantile(np.sort(sources), [0.005, 0.995], axis=1)  # quicker once sorted
    for source, extreme in zip((*sources, *-sources), (*high, *-low), strict=True):
        peaks = peaks_above(source, max(_BEAT_Z, extreme / 2), 2 * _INTERVAL_SECONDS[0] * band.rate)
        if len(peaks) < _FEWEST_BEATS:
            continue
        intervals, height = np.diff(peaks) / band.rate, np.median(source[peaks])
        usual = np.median(intervals)
        is_regular = (np.abs(intervals / usual - 1) < _IRREGULARITY).mean() > _REGULAR_SHARE
        if is_regular and usual < _INTERVAL_SECONDS[1] and height > highest:
            best, highest = peaks, height
    return best


def _standardised(sources: np.ndarray) -> np.ndarray:
    """In robust standard deviations, which the spikes do not raise."""
    spread = MAD_TO_SD * median(np.abs(sources[:, ::4]), keepdims=True)
    return sources / np.maximum(spread, 1e-20)


def _aligned(source: np.ndarray, beats: np.ndarray, step: int) -> np.ndarray:
    """Each beat, moved by up to `step` samples to where it best matches the average spike."""
    shifts, spike = np.arange(-step, step + 1), np.arange(-3 * step, 3 * step + 1)
    pieces = source.take(beats[:, None, None] + shifts[:, None] + spike, mode="clip")
    average = pieces[:, step].mean(axis=0)
    best = (pieces @ (average - average.mean())).argmax(axis=1)
    return np.clip(beats + shifts[best], 0, len(source) - 1)


def _spike_width(wave: np.ndarray) -> int:
    """The samples around a wave's extreme that exceed half of it."""
    top = np.abs(wave).argmax()
    lower = np.r_[-1, np.flatnonzero(wave * wave[top] < wave[top] ** 2 / 2), len(wave)]
    return int(lower[lower > top][0] - lower[lower < top][-1] - 1)
