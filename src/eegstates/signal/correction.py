"""Correction of blinks and muscle activity, only where and when they occur.

Removing a whole component, as ICA does, lowers the rank of just those recordings that hold the
artefact, and a model sees that as well as it saw the artefact. Here the rank stays.
Saved models depend on these numbers: other ones need a new `cleaning.method`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy  # its parts load on first use, which a study without cleaning never makes

from eegstates.signal.artefacts import robust_z
from eegstates.signal.filters import split_bands
from eegstates.signal.positions import blink_field, channel_positions

Stretches = list[np.ndarray]

_BLINK_BAND_HZ = (1, 10)  # in which blinks are found
_BLINK_END_HZ = 20
_BLINK_Z = 4
_BLINK_SIMILARITY = 0.7  # of the scalp map to that of a blink
_BLINK_SECONDS = (0.8, 1.2)  # shortest and longest
_FEWEST_BLINKS = 3
_FEWEST_CHANNELS = 4
_FRONTAL_POLE = 0.85  # the position towards the nose that some channel must have

_BRAIN_BAND_HZ, _MUSCLE_BAND_HZ = (4, 12), (30, 42)
_ATTENUATED_HZ = ((14, 22), (22, 30), (30, math.inf))
_MUSCLE_RATIO = 4  # times the usual source's ratio of the two bands
_LEAST_MUSCLE_RATIO = 0.5
_TENSE_RATIO = 3
_MUSCLE_SECONDS = 0.5
_FADE_SECONDS = 0.25


@dataclass(frozen=True)
class Corrected:
    """Corrected signal, the number of blinks, and the share of sources and time with muscle."""

    stretches: Stretches
    blinks: int
    muscle_share: float


def correct(stretches: Stretches, sfreq: float, channels: Sequence[str]) -> Corrected:
    """Correct blinks and muscle in a few minutes of (channels, samples) stretches.

    No threshold depends on the unit, and nothing on another recording.
    """
    if len(channels) < _FEWEST_CHANNELS:
        return Corrected(stretches, 0, 0.0)
    stretches, blinks = remove_blinks(stretches, sfreq, channel_positions(channels))
    stretches, share = turn_down_muscle(stretches, sfreq)
    return Corrected(stretches, blinks, share)


def remove_blinks(
    stretches: Stretches, sfreq: float, positions: np.ndarray
) -> tuple[Stretches, int]:
    """The stretches with their blinks subtracted, and the number of blinks.

    A beamformer (Van Veen et al. 1997) follows the recording's own blink map, starting from the
    usual one. During each blink, its departure from a straight line is subtracted.
    """
    if not (positions[:, 1] > _FRONTAL_POLE).any():
        return stretches, 0
    slow = np.hstack([split_bands(s, sfreq, [_BLINK_BAND_HZ])[0] for s in stretches])
    field = blink_field(positions)
    weights = template = np.nan_to_num(field - np.nanmean(field))
    for _ in range(3):
        source = weights.astype(np.float32) @ slow
        peaks = _blink_peaks(source, slow, template, sfreq)
        during = _around(peaks, len(source), _BLINK_SECONDS[0] * sfreq)
        if len(peaks) < _FEWEST_BLINKS or (~during).sum() < sfreq:
            return stretches, 0
        pattern = (slow @ (source * during)).astype(float)
        between = slow.compress(~during, axis=1)
        weights = np.linalg.solve(_regularised(between @ between.T / between.shape[1]), pattern)
        pattern /= np.abs(pattern).max()
        weights /= weights @ pattern
    sources = [
        split_bands(weights.astype(np.float32) @ s, sfreq, [(0, _BLINK_END_HZ)])[0]
        for s in stretches
    ]
    during = _around(peaks, len(source), _blink_length(np.hstack(sources), peaks, sfreq))
    masks = np.split(during, np.cumsum([len(time_course) for time_course in sources])[:-1])
    return [
        stretch - np.outer(pattern.astype(np.float32), _above_line(time_course, mask))
        for stretch, time_course, mask in zip(stretches, sources, masks, strict=True)
    ], len(peaks)


def turn_down_muscle(stretches: Stretches, sfreq: float) -> tuple[Stretches, float]:
    """The stretches with muscle sources attenuated, and the share of sources and time treated.

    Sources come from the generalised eigenvectors of fast against slow activity (Cohen 2022). One
    that is far richer in fast activity is turned down above 14 Hz, for as long as it is so.
    """
    if sfreq < 2 * _MUSCLE_BAND_HZ[1]:
        return stretches, 0.0
    judged = [*_ATTENUATED_HZ[:-1], _MUSCLE_BAND_HZ]  # which leaves mains out
    brain, *faster = _band_covariances(stretches, sfreq, [_BRAIN_BAND_HZ, *judged])
    ratios, unmixing = scipy.linalg.eigh(faster[-1], brain)
    muscle = ratios > max(_MUSCLE_RATIO * np.median(ratios), _LEAST_MUSCLE_RATIO)
    if not muscle.any():
        return stretches, 0.0
    mixing = (brain @ unmixing[:, muscle]).astype(np.float32)
    sources = [unmixing[:, muscle].T.astype(np.float32) @ stretch for stretch in stretches]
    typical_power = [np.median(np.diag(unmixing.T @ band @ unmixing)) for band in faster]
    length, corrected, treated = round(_MUSCLE_SECONDS * sfreq), [], 0.0
    for stretch, muscle_sources in zip(stretches, sources, strict=True):
        *bands, top = split_bands(muscle_sources, sfreq, [*judged, _ATTENUATED_HZ[-1]])
        powers = scipy.ndimage.uniform_filter1d(np.square(bands), length)
        excess = np.maximum(powers / np.maximum(typical_power, 1e-20)[:, None, None], 1)
        tense = scipy.ndimage.uniform_filter1d(1.0 * (excess[-1] > _TENSE_RATIO), length // 2)
        removed = tense * np.sum((1 - excess**-0.5) * [*bands[:-1], top], axis=0)
        corrected.append(stretch - mixing @ removed.astype(np.float32))
        treated += tense.sum()
    return corrected, treated / sum(stretch.size for stretch in stretches)


def _band_covariances(
    stretches: Stretches, sfreq: float, edges: Sequence[tuple[float, float]]
) -> list[np.ndarray]:
    """The channels' covariance in each band, by Parseval's theorem, from tapered stretches."""
    sums = np.zeros((len(edges), len(stretches[0]), len(stretches[0])))
    for stretch in stretches:
        samples = stretch.shape[1]
        steps = np.arange(samples, dtype=np.float32)
        fade = np.minimum(np.minimum(steps, steps[::-1]) / (_FADE_SECONDS * float(sfreq)), 1)
        size = scipy.fft.next_fast_len(samples, real=True)
        spectrum = scipy.fft.rfft((stretch - stretch.mean(axis=1, keepdims=True)) * fade, size)
        for total, (low, high) in zip(sums, edges, strict=True):
            band = spectrum[:, round(low * size / sfreq) : round(high * size / sfreq)]
            total += 2 * (band @ band.conj().T).real / size
    return [_regularised(total / sum(s.shape[1] for s in stretches)) for total in sums]


def _regularised(covariance: np.ndarray) -> np.ndarray:
    """The covariance with a small ridge, since earlier cleaning may have lowered its rank."""
    return covariance + (1e-3 * np.median(np.diag(covariance)) + 1e-20) * np.eye(len(covariance))


def _blink_peaks(
    source: np.ndarray, slow: np.ndarray, template: np.ndarray, sfreq: float
) -> np.ndarray:
    """The samples at which the source peaks with a scalp map like the template's."""
    z = robust_z(source / max(np.abs(source).max(), 1e-30))
    highest = z == scipy.ndimage.maximum_filter1d(z, round(0.3 * sfreq) | 1)
    peaks = np.flatnonzero(highest & (z > _BLINK_Z))
    maps = slow[:, peaks] - slow[:, peaks].mean(axis=0)
    sizes = np.linalg.norm(template) * np.linalg.norm(maps, axis=0)
    return peaks[template @ maps > _BLINK_SIMILARITY * sizes]


def _blink_length(source: np.ndarray, peaks: np.ndarray, sfreq: float) -> float:
    """A blink's length in samples: three times the average blink's width at half its height."""
    shortest, longest = (seconds * sfreq for seconds in _BLINK_SECONDS)
    offsets = np.arange(-round(longest / 2), round(longest / 2) + 1)
    average = source.take(peaks[:, None] + offsets, mode="clip").mean(axis=0)
    half = (average.max() + average[[0, -1]].mean()) / 2
    return float(np.clip(3 * (average > half).sum(), shortest, longest))


def _around(peaks: np.ndarray, samples: int, length: float) -> np.ndarray:
    """A mask of the samples within half of `length` of a peak."""
    return (
        scipy.ndimage.maximum_filter1d(np.bincount(peaks, minlength=samples), round(length) | 1) > 0
    )


def _above_line(source: np.ndarray, during: np.ndarray) -> np.ndarray:
    """The source's departure from a straight line across each blink, and zero between blinks."""
    outside = np.flatnonzero(~during)
    if not len(outside):
        return np.zeros_like(source)
    return source - np.interp(np.arange(len(source)), outside, source[outside]).astype(np.float32)
