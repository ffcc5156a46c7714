"""The input of the hidden states: a sample of each condition of a visit, resampled to 64 Hz."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy.fft

from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.core.recording import Recording, Stretch
from eegstates.io.signals import read_signal
from eegstates.methods.brain_states.hidden.regions import regions_of
from eegstates.signal.filters import average_reference

RATE = 64.0
Band = tuple[float, float]  # in Hz: nothing passes outside
WIDEST_BAND: Band = (0.5, 32.0)
SHORTEST_SECONDS = 0.5

_WINDOW_SECONDS = 10
_PIECE_VALUES = 2**20  # read at once
Stretches = list[np.ndarray]  # each (regions, samples), in µV at `RATE`


def pass_band(spectral: SpectralSettings) -> Band:
    """The overlap of `WIDEST_BAND` with the range of the study's bands, in Hz. It may be empty."""
    lows, highs = zip(*spectral.bands.values(), strict=True)
    return max(WIDEST_BAND[0], min(lows)), min(WIDEST_BAND[1], max(highs))


def spread_sample(recordings: Sequence[Recording], seconds: float) -> list[Recording]:
    """A visit's recordings, narrowed to `seconds` of each condition in evenly spaced windows.

    The windows lie on the condition's stretches laid end to end. A shorter condition stays whole.
    """
    totals: dict[str, float] = {}
    offsets = []  # of each stretch within its condition, in seconds
    for recording in recordings:
        for stretch in recording.stretches:
            offsets.append(totals.get(stretch.condition, 0))
            totals[stretch.condition] = (
                offsets[-1] + (stretch.stop - stretch.start) / recording.sfreq
            )
    count = math.ceil(seconds / _WINDOW_SECONDS)
    middles, half = (np.arange(count)[:, None] + 0.5) / count, seconds / count / 2
    windows = {
        name: middles * total + [-half, half] if total > seconds else np.array([[0, total]])
        for name, total in totals.items()
    }
    sampled, remaining_offsets = [], iter(offsets)
    for recording in recordings:
        parts = []
        for stretch in recording.stretches:
            samples = (windows[stretch.condition] - next(remaining_offsets)) * recording.sfreq
            edges = np.clip(
                stretch.start + np.rint(samples).astype(int), stretch.start, stretch.stop
            )
            parts += [Stretch(a, b, stretch.condition) for a, b in edges.tolist() if a < b]
        sampled.append(replace(recording, stretches=tuple(parts)))
    return sampled


def visit_signals(
    recordings: Sequence[Recording], seconds: float, averaged: bool, band: Band
) -> dict[str, Stretches]:
    """By condition, the gap-free stretches of its first `seconds`, optionally average-referenced.

    No more than that is read, so neither time nor memory grows with a recording's length. A
    state is a pattern over the scalp, so a recording whose labels do not fit gives nothing.
    """
    signals: dict[str, Stretches] = {}
    used: dict[str, float] = {}
    for recording in recordings:
        for stretch in () if recording.misplaced else recording.stretches:
            left = seconds - used.get(stretch.condition, 0)
            length = min(stretch.stop - stretch.start, round(left * recording.sfreq))
            if length < SHORTEST_SECONDS * recording.sfreq:
                continue
            part = Stretch(stretch.start, stretch.start + length, stretch.condition)
            signal = band_limited(_read_regions(recording, part), recording.sfreq, band)
            if signal.any():
                stretches = signals.setdefault(stretch.condition, [])
                stretches.append(average_reference(signal) if averaged else signal)
                used[stretch.condition] = seconds - left + length / recording.sfreq
    return signals


def band_limited(signal: np.ndarray, sfreq: float, band: Band = WIDEST_BAND) -> np.ndarray:
    """Band-pass filter (channels, samples) to `band`, and resample to `RATE`, as float32.

    One cosine transform filters and resamples, and mirrors the ends rather than joining them.
    """
    length = signal.shape[1]
    padded = scipy.fft.next_fast_len(length, real=True)
    centred = (signal - signal.mean(axis=1, keepdims=True)).astype(np.float32)
    centred = np.pad(centred, [(0, 0), (0, padded - length)], mode="symmetric")
    count = round(padded * RATE / sfreq)
    cosines = scipy.fft.dct(centred, norm="forward")[:, :count]
    frequencies = np.arange(cosines.shape[1]) * sfreq / (2 * padded)
    low, high = band
    corners = (low, low + min(1, (high - low) / 4), high - min(4, (high - low) / 4), high)
    cosines *= np.interp(frequencies, corners, [0, 1, 1, 0]).astype(np.float32)
    return scipy.fft.idct(cosines, n=count, norm="forward")[:, : round(length * RATE / sfreq)]


def surrogate(signal: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A phase-randomised surrogate of (channels, samples), with the same spectra and cross-spectra.

    Each frequency's phase is turned by a random angle that all channels share (Prichard and
    Theiler 1994).
    """
    length = signal.shape[1]
    spectrum = scipy.fft.rfft(signal)
    inner = slice(1, (length + 1) // 2)  # 0 Hz and the Nyquist frequency have no phase
    spectrum[:, inner] *= np.exp(2j * np.pi * rng.random(inner.stop - 1)).astype(spectrum.dtype)
    return scipy.fft.irfft(spectrum, length)


def _read_regions(recording: Recording, stretch: Stretch) -> np.ndarray:
    weights = regions_of(recording.channels).weights
    step = _PIECE_VALUES // len(recording.channels)
    pieces = (
        read_signal(recording, start, min(start + step, stretch.stop))
        for start in range(stretch.start, stretch.stop, step)
    )
    apart = len(weights) == len(recording.channels)
    return np.hstack([piece if apart else weights @ piece for piece in pieces])
