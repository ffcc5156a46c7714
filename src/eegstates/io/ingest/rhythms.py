"""Spectral fingerprints of a signal, which also survive filtering and resampling.

Eight times a second, a word of 30 bits says for each frequency from 4 to 13 Hz whether its power
rises or falls over the next seconds. A filter scales both sides of each comparison alike, and
the times are in seconds, not samples. As with fingerprints of audio,
copies share some words exactly, and most bits of the words between those.
"""

import math
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

WORDS_A_SECOND, BITS = 8, 30
Words = NDArray[np.uint32]
_RATE = 64  # Hz
_FREQUENCIES = np.arange(4, 14)
_WINDOW_SECONDS = 2
_COMPARED = ((0, 2), (1, 3), (2, 4))  # the windows' starts, in seconds


def slow_trace(trace: NDArray[np.float32], start: int, sfreq: float) -> NDArray[np.float32]:
    """The slope at 64 Hz of a piece that begins at sample `start`, on the whole file's grid."""
    seconds = start / sfreq, (start + len(trace)) / sfreq
    first, last = (math.ceil(time * _RATE) for time in seconds)
    if last <= first:
        return np.empty(0, np.float32)
    # Means over steps of half the length, smoothed, keep the mains from folding into the band.
    edges = np.arange(2 * first - 2, 2 * last + 2) * (sfreq / 2 / _RATE) - start
    whole = np.clip(edges, 0, len(trace) - 1).astype(np.intp)
    values = trace - trace[0]
    if not np.isfinite(values.sum()):
        values = np.nan_to_num(trace, posinf=0, neginf=0)
    sums = np.cumsum(values.astype(float))[whole] + (edges - whole - 1) * values[whole]
    slopes = np.diff(sums, 2).astype(np.float32)
    return slopes[:-2:2] + 3 * (slopes[1:-1:2] + slopes[2::2]) + slopes[3::2]


def rhythm_words(trace: NDArray[np.float32]) -> Words:
    """The 30-bit words of a whole `slow_trace`, in time order."""
    reach = _COMPARED[-1][-1] * WORDS_A_SECOND
    hop, length = _RATE // WORDS_A_SECOND, _WINDOW_SECONDS * _RATE
    if len(trace) < length + reach * hop:
        return np.empty(0, np.uint32)
    windows = np.ascontiguousarray(sliding_window_view(trace, length)[::hop])
    power = np.square(windows @ _wavelets()[0])
    power += np.square(windows @ _wavelets()[1])
    count = len(power) - reach
    rises = np.zeros((count, 32), bool)
    for place, seconds in enumerate(_COMPARED):
        before, after = (power[s * WORDS_A_SECOND :][:count] for s in seconds)
        rises[:, place * len(_FREQUENCIES) :][:, : len(_FREQUENCIES)] = after > before
    return np.packbits(rises.ravel()).view(np.uint32)


@cache
def _wavelets() -> NDArray[np.float32]:
    """Hann-tapered cosines and sines, as (2, samples, frequencies)."""
    times = np.arange(_WINDOW_SECONDS * _RATE) / _RATE
    angles = 2 * np.pi * np.outer(times, _FREQUENCIES)
    window = np.hanning(len(times))[:, None]
    return (window * np.array([np.cos(angles), np.sin(angles)])).astype(np.float32)
