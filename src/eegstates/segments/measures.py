"""What the raw signal shows in each second: band powers, blinks, eye movements and driving."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from eegstates.core.arrays import median
from eegstates.signal.artefacts import is_one_electrode
from eegstates.signal.filters import split_bands
from eegstates.signal.positions import FEWEST_FOR_LAPLACIAN, channel_positions, laplacian

_RATE = 96  # Hz, at which every recording is measured
_BANDS_HZ = ((1, 4), (4, 7), (7.5, 13), (25, 42))
DELTA, THETA, ALPHA, MUSCLE = range(4)
SPECTRUM_HZ = np.arange(34) / 2
_SITES = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
_BLOCK_SECONDS, _MARGIN_SECONDS = (30, 240), 4  # the shorter block for many channels and samples
_BLOCK_VALUES = 2**22
_BLINK_HZ, _ROLLING_HZ = (0.7, 8), (0.15, 0.7)
_BLINK_DUTY = 0.3  # of three seconds, above a third of its height
_DRIVING_SECONDS, _DRIVING_HZ, _ALPHA_HZ = 6, (2, 32), (7, 13.5)
TINY = 1e-20


class SecondMeasures(NamedTuple):
    """Each has a row per second. Powers are in arbitrary units; what a montage lacks is zero.

    Attributes:
        local_power: (seconds, channels, bands), of each channel less its nearest neighbours, so
            that a focus stays in its place whatever the reference.
        roughness: Local over widespread delta power: about 1.25 where channels are unrelated, and
            far less for the smooth fields of the brain.
        is_one_electrode: Whether the largest delta waves show at a single electrode.
        common_power, residual_power: Of what all channels share, and of the remainder.
        posterior_spectrum: (seconds, frequencies) at `SPECTRUM_HZ`.
        blink_height: The largest potential at the frontal poles; filters make a blink biphasic.
        is_transient: Whether that stands alone, as a blink does and a run of slow waves does not.
        rolling: Slow potentials of opposite sign beside the two eyes, as minus their product.
        driving, driving_hz: The height of the sharpest passing occipital line, and its frequency.
    """

    local_power: np.ndarray
    roughness: np.ndarray
    is_one_electrode: np.ndarray
    common_power: np.ndarray
    residual_power: np.ndarray
    posterior_spectrum: np.ndarray
    blink_height: np.ndarray
    is_transient: np.ndarray
    rolling: np.ndarray
    driving: np.ndarray
    driving_hz: np.ndarray


def judged_channels(channels: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """The rows of at most 19 channels near the 10-20 sites, and their positions or NaN.

    A bipolar channel stands between its two electrodes.
    """
    first, last = (
        channel_positions([name.split("-")[end] for name in channels]) for end in (0, -1)
    )
    positions = (first + last) / np.linalg.norm(first + last, axis=1, keepdims=True)
    sites, is_placed = channel_positions(_SITES.split()), np.isfinite(positions[:, 0])
    if is_placed.sum() < min(len(channels), FEWEST_FOR_LAPLACIAN) / 2 + 1:
        rows = np.arange(len(channels))[:: math.ceil(len(channels) / len(sites))]
        return rows, positions[rows]
    rows = np.flatnonzero(is_placed)
    if len(rows) > len(sites):
        rows = np.unique(rows[(sites @ positions[rows].T).argmax(axis=1)])
    return rows, positions[rows]


def measure_seconds(
    read: Callable[[int, int], np.ndarray], samples: int, sfreq: float, channels: Sequence[str]
) -> SecondMeasures:
    """Measure what `read(start, stop)` gives, (channels, samples), a few minutes at a time."""
    rows, positions = judged_channels(channels)
    seconds = math.ceil(samples / sfreq)
    longest = np.clip(_BLOCK_VALUES / len(channels) / sfreq, *_BLOCK_SECONDS)
    blocks = []
    for block in np.array_split(np.arange(seconds), math.ceil(seconds / longest)):
        first, needed = block[0] - _MARGIN_SECONDS, len(block) + 2 * _MARGIN_SECONDS
        length = scipy.fft.next_fast_len(needed, real=True)
        start, stop = round(first * sfreq), round((first + length) * sfreq)
        signal = _finite(read(max(start, 0), min(stop, samples))[rows])
        signal = np.pad(signal, [(0, 0), (max(-start, 0), max(stop - samples, 0))], "reflect")
        blocks.append(_measure_block(_resampled(signal, length)[:, : needed * _RATE], positions))
    return SecondMeasures(*map(np.concatenate, zip(*blocks, strict=True)))


def _finite(signal: np.ndarray) -> np.ndarray:
    """Without its offset, and zero where samples are missing or absurd."""
    is_sound = np.abs(signal) < 1e9
    if is_sound.all():
        return signal - signal.mean(axis=1, keepdims=True)
    signal = np.where(is_sound, signal, 0)
    means = signal.sum(axis=1) / np.maximum(is_sound.sum(axis=1), 1)
    return ((signal - means[:, None]) * is_sound).astype(np.float32)


def _resampled(signal: np.ndarray, seconds: int) -> np.ndarray:
    """From 0.1 to 45 Hz at the common rate. Joining the two ends keeps drift from ringing."""
    signal -= np.outer(signal[:, -1] - signal[:, 0], np.linspace(0, 1, signal.shape[1], dtype="f4"))
    spectrum = scipy.fft.rfft(signal, norm="forward")[:, : 45 * seconds]
    spectrum *= 1 - np.exp(-((np.arange(spectrum.shape[1], dtype="f4") / seconds / 0.1) ** 2))
    return scipy.fft.irfft(spectrum, seconds * _RATE, norm="forward")


def _measure_block(signal: np.ndarray, positions: np.ndarray) -> SecondMeasures:
    common_power, residual_power = _common_and_residual(signal)
    if len(signal) > 2:
        signal = signal - signal.mean(axis=0)
    spectra = _spectra(signal, 2)
    hertz = np.arange(spectra.shape[-1]) / 2
    bands = np.array([(hertz >= low) & (hertz <= high) for low, high in _BANDS_HZ], "f4").T
    power = np.abs(spectra) ** 2
    local = np.abs(np.tensordot(laplacian(positions), spectra, 1)) ** 2 @ bands + TINY
    forward = positions[:, 1]
    return SecondMeasures(
        local.swapaxes(0, 1),
        local[..., DELTA].sum(axis=0) / (power.sum(axis=0) @ bands[:, DELTA] + TINY),
        is_one_electrode(spectra[..., bands[:, DELTA] > 0].swapaxes(0, 1)),
        common_power,
        residual_power,
        _mean(power[..., : len(SPECTRUM_HZ)], forward < -0.45),
        *_frontal_transients(signal, forward),
        _rolling(signal, positions),
        *_driving(_mean(signal, forward < -0.75)),
    )


def _common_and_residual(signal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each channel may hold the common signal with a gain of its own."""
    windows = _windows(signal, 1)
    windows = windows - windows.mean(axis=-1, keepdims=True)
    common = windows.mean(axis=0)
    common /= np.linalg.norm(common, axis=-1, keepdims=True) + TINY
    shared = (np.vecdot(windows, common) ** 2).mean(axis=0)
    return shared, np.maximum(np.vecdot(windows, windows).mean(axis=0) - shared, 0)


def _frontal_transients(signal: np.ndarray, forward: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    poles = forward > max(0.7, np.nan_to_num(forward).max() - 0.1)
    vertical = poles.any() * (_mean(signal, poles) - _mean(signal, forward < 0.3))
    [vertical] = split_bands(vertical, _RATE, [_BLINK_HZ])
    height, around = _windows(np.abs(vertical), 1).max(axis=-1), _windows(np.abs(vertical), 3)
    return height, (around > height[:, None] / 3).mean(axis=-1) < _BLINK_DUTY


def _rolling(signal: np.ndarray, positions: np.ndarray) -> np.ndarray:
    middle = _mean(signal, np.abs(positions[:, 0]) < 0.6)
    sides = []
    for side in (-1, 1):
        nearness = np.nan_to_num(positions @ [0.8 * side, 0.6, 0])
        sides.append((nearness.max() > 0.9) * (signal[nearness.argmax()] - middle))
    [(left, right)] = split_bands(np.array(sides), _RATE, [_ROLLING_HZ])
    return -_windows(left * right, 2).mean(axis=-1)


def _driving(occipital: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A line must stand above both its flanks and its own usual height, for four seconds."""
    power = np.abs(_spectra(occipital, _DRIVING_SECONDS)) ** 2
    hertz = np.arange(power.shape[1]) / _DRIVING_SECONDS
    around = scipy.ndimage.uniform_filter1d(power, 5)
    flanks = np.maximum(np.roll(around, 5, axis=1), np.roll(around, -5, axis=1))
    height = power / (np.maximum(flanks, median(power, axis=0)) + TINY)
    is_alpha = (hertz > _ALPHA_HZ[0]) & (hertz < _ALPHA_HZ[1])
    height *= (hertz >= _DRIVING_HZ[0]) & (hertz <= _DRIVING_HZ[1]) & ~is_alpha
    held = scipy.ndimage.minimum_filter1d(scipy.ndimage.maximum_filter1d(height, 3), 4, axis=0)
    return held.max(axis=1), hertz[held.argmax(axis=1)]


def _mean(by_channel: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    return by_channel[chosen].sum(axis=0) / max(int(chosen.sum()), 1)


def _windows(signal: np.ndarray, seconds: int) -> np.ndarray:
    """(..., windows, samples), centred on each second within the block's margins."""
    length = seconds * _RATE
    edge = _MARGIN_SECONDS * _RATE + _RATE // 2 - length // 2
    return sliding_window_view(signal[..., edge:-edge], length, axis=-1)[..., ::_RATE, :]


def _spectra(signal: np.ndarray, seconds: int) -> np.ndarray:
    windows = _windows(signal, seconds)
    taper = np.hanning(seconds * _RATE).astype(np.float32)
    return scipy.fft.rfft((windows - windows.mean(axis=-1, keepdims=True)) * taper)
