"""Correction of eye movements, heartbeat and muscle activity, only where and when they occur.

Removing a whole component, as ICA does, lowers the rank of just those recordings that hold the
artefact, and a model sees that as well as it saw the artefact. Here the rank stays.
Saved models depend on these numbers: other ones need a new `Preparation.cleaning_version`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy  # its parts load on first use, which a study without cleaning never makes

from eegstates.signal.eye_movements import (
    BLINK_BAND_HZ,
    ROLLING_BAND_HZ,
    remove_blinks,
    turn_down_gaze,
)
from eegstates.signal.filters import split_bands
from eegstates.signal.heartbeat import QRS_BAND_HZ, remove_heartbeat
from eegstates.signal.positions import channel_positions
from eegstates.signal.sources import Stretches, joined_bands, regularised

_FEWEST_CHANNELS = 4
_SEARCH_RATE = 64  # Hz: the least at which eyes and heart are looked for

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


def correct(stretches: Stretches, sfreq: float, channels: Sequence[str], version: int) -> Corrected:
    """Correct a few minutes of (channels, samples) stretches. Version 1 has only blinks and muscle.

    No threshold depends on the unit, and nothing on another recording.
    """
    if len(channels) < _FEWEST_CHANNELS:
        return Corrected(stretches, 0, 0.0)
    positions = channel_positions(channels)
    if version == 1:
        [slow] = joined_bands(stretches, sfreq, [BLINK_BAND_HZ], 1)
        stretches, blinks = remove_blinks(stretches, sfreq, positions, slow, version)
    else:
        edges, step = (
            [BLINK_BAND_HZ, ROLLING_BAND_HZ, QRS_BAND_HZ],
            max(int(sfreq / _SEARCH_RATE), 1),
        )
        slow, slowest, fast = joined_bands(stretches, sfreq, edges, step)
        stretches, blinks = remove_blinks(stretches, sfreq, positions, slow, version)
        for band in (slow, slowest):  # apart, so that drifting eyes cost no delta waves
            stretches = turn_down_gaze(stretches, sfreq, positions, band)
        stretches = remove_heartbeat(stretches, sfreq, positions, fast)
    stretches, share = turn_down_muscle(stretches, sfreq)
    return Corrected(stretches, blinks, share)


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
    typical = [np.median(np.diag(unmixing.T @ band @ unmixing)) for band in faster]
    typical_power = np.maximum(typical, 1e-20, dtype=np.float32)[:, None, None]
    length, corrected, treated = round(_MUSCLE_SECONDS * sfreq), [], 0.0
    for stretch, muscle_sources in zip(stretches, sources, strict=True):
        *bands, top = split_bands(muscle_sources, sfreq, [*judged, _ATTENUATED_HZ[-1]])
        powers = scipy.ndimage.uniform_filter1d(np.square(bands), length)
        excess = np.maximum(powers / typical_power, 1)
        is_tense = (excess[-1] > _TENSE_RATIO).astype(np.float32)
        tense = scipy.ndimage.uniform_filter1d(is_tense, length // 2)
        shares = 1 - 1 / np.sqrt(excess)
        removed = sum(share * band for share, band in zip(shares, [*bands[:-1], top], strict=True))
        corrected.append(stretch - mixing @ (tense * removed))
        treated += tense.sum(dtype=float)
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
    return [regularised(total / sum(s.shape[1] for s in stretches)) for total in sums]
