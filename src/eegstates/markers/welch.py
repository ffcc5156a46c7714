"""Power spectral density by Welch's method, imaginary coherence and the alpha envelope.

All three share one Fourier transform of each window.

Windows are taken in blocks, which bounds the memory, and the first half of a condition's windows
is kept apart from the second.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from eegstates.core.arrays import Dims, ratio
from eegstates.core.recording import Recording
from eegstates.io.signals import read_signal
from eegstates.markers.aperiodic import ALPHA_HZ
from eegstates.markers.regions import posterior_channels
from eegstates.signal.filters import average_reference

WINDOW_SECONDS = 2
ENVELOPE_HZ = 8
# A window is left out where some channel has this many times its usual amplitude.
LOUD_RATIO = 3
_BLOCK_WINDOWS = 40
_LOUDNESS_HZ = (1, 45)  # where loudness is judged

Band = tuple[float, float]


@dataclass(frozen=True)
class WindowSums:
    """Sums over windows of one condition. Adding two pools their windows.

    Attributes:
        power: (channels, bins): density in µV²/Hz, from 0 Hz in steps of 1 / `WINDOW_SECONDS`.
        lagged: (bands, channels, channels): the imaginary part of the cross-spectrum.
        band_power: (bands, channels): its diagonal, in the same unit.
        run_products: (2, bands, channels, channels): `lagged` squared and the products of
            `band_power`, each taken within a run of windows and then summed.
        windows: How many were summed.
    """

    power: Annotated[np.ndarray, Dims("channels", "bins")]
    lagged: Annotated[np.ndarray, Dims("bands", "channels", "channels")]
    band_power: Annotated[np.ndarray, Dims("bands", "channels")]
    run_products: Annotated[np.ndarray, Dims("2", "bands", "channels", "channels")]
    windows: int

    def __add__(self, other: "WindowSums") -> "WindowSums":
        bins = min(self.power.shape[1], other.power.shape[1])
        return WindowSums(
            self.power[:, :bins] + other.power[:, :bins],
            self.lagged + other.lagged,
            self.band_power + other.band_power,
            self.run_products + other.run_products,
            self.windows + other.windows,
        )

    @property
    def squared_imaginary_coherence(self) -> np.ndarray:
        """The debiased squared imaginary coherence, (bands, channels, channels).

        Only products of different runs of windows count, so it is zero on average without lagged
        coupling, however short the recording.
        """
        scale = self.band_power[:, :, None] * self.band_power[:, None] - self.run_products[1]
        return ratio(self.lagged**2 - self.run_products[0], scale, np.nan)


class Moment(NamedTuple):
    """The position of a window: its recording's index in the visit, and its first sample."""

    recording: int
    sample: int


@dataclass(frozen=True)
class Half:
    """The measures of the earlier or the later half of a condition's windows.

    Attributes:
        sums: Over the windows that are not loud.
        alpha: By stretch, (posterior channels, windows, samples): each tapered window's analytic
            signal in `ALPHA_HZ`, at `ENVELOPE_HZ`.
        loudness: For each window, the largest amplitude of a channel over its usual one.
    """

    sums: WindowSums
    alpha: Annotated[
        dict[tuple[int, int], np.ndarray], Dims("posterior_channels", "windows", "samples")
    ]
    loudness: dict[Moment, float]


def grid(bins: int) -> np.ndarray:
    """The frequencies of a spectrum with so many bins, in Hz."""
    return np.arange(bins) / WINDOW_SECONDS


def measure_halves(
    recordings: Sequence[Recording], condition: str, coupled: Sequence[Band], averaged: bool
) -> list[Half]:
    """The measures of a condition's earlier and later half; fewer with under two windows."""
    halves = np.array_split(_windows(recordings, condition), 2)
    return [_measure(recordings, half, coupled, averaged) for half in halves if len(half)]


def window_coefficients(
    recordings: Sequence[Recording], condition: str, averaged: bool
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Block by block: each window's `Moment`, and the coefficients (channels, windows, bins)."""
    for index, block in _blocks(_windows(recordings, condition)):
        yield block[:, [0, 2]], _coefficients(recordings[index], block, averaged)


def _windows(recordings: Sequence[Recording], condition: str) -> np.ndarray:
    """(windows, 3): each one's recording, its stretch, and its first sample."""
    windows = [
        (index, position, start)
        for index, recording in enumerate(recordings)
        for position, stretch in enumerate(recording.stretches)
        if stretch.condition == condition
        for start in range(stretch.start, stretch.stop - 2 * _hop(recording) + 1, _hop(recording))
    ]
    return np.array(windows, dtype=int).reshape(-1, 3)


def alpha_envelopes(halves: Sequence[Half]) -> list[np.ndarray]:
    """The amplitude envelope in `ALPHA_HZ` of each stretch, (posterior channels, samples).

    Hann windows that overlap by half sum to one, so adding them up gives the filtered signal.
    """
    envelopes = []
    for stretch in dict.fromkeys(key for half in halves for key in half.alpha):
        windows = np.hstack([half.alpha[stretch] for half in halves if stretch in half.alpha])
        joined = windows[:, :-1, ENVELOPE_HZ:] + windows[:, 1:, :ENVELOPE_HZ]
        envelopes.append(np.abs(joined).reshape(len(joined), -1))
    return envelopes


def _hop(recording: Recording) -> int:
    return round(recording.sfreq * WINDOW_SECONDS / 2)


def _measure(
    recordings: Sequence[Recording], windows: np.ndarray, coupled: Sequence[Band], averaged: bool
) -> Half:
    total = None
    loudness: dict[Moment, float] = {}
    alpha: dict[tuple[int, int], list[np.ndarray]] = {}
    for index, block in _blocks(windows):
        recording = recordings[index]
        coefficients = _coefficients(recording, block, averaged)
        power = np.square(np.abs(coefficients))
        loud = _loudness(power)
        quiet = loud <= max(LOUD_RATIO, np.median(loud))
        sums = _sums(recording, coefficients, power, quiet, coupled)
        total = total + sums if total else sums
        moments = [Moment(index, start) for start in block[:, 2].tolist()]
        loudness.update(zip(moments, loud.tolist(), strict=True))
        analytic = _analytic_alpha(coefficients, posterior_channels(recording.channels))
        for position in np.unique(block[:, 1]).tolist():
            alpha.setdefault((index, position), []).append(analytic[:, block[:, 1] == position])
    joined = {stretch: np.hstack(pieces) for stretch, pieces in alpha.items()}
    assert total
    return Half(total, joined, loudness)


def _blocks(windows: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    for index in np.unique(windows[:, 0]).tolist():
        in_recording = windows[windows[:, 0] == index]
        for block in np.array_split(in_recording, math.ceil(len(in_recording) / _BLOCK_WINDOWS)):
            yield index, block


def _coefficients(recording: Recording, block: np.ndarray, averaged: bool) -> np.ndarray:
    """Fourier coefficients (channels, windows, bins), whose squares are one-sided densities."""
    hop = _hop(recording)
    taper = np.hanning(2 * hop + 1)[:-1]
    taper = (taper * np.sqrt(2 / (recording.sfreq * (taper @ taper)))).astype(np.float32)
    pieces = []
    for _, rows in itertools.groupby(block.tolist(), key=lambda row: row[1]):
        starts = [row[2] for row in rows]
        signal = read_signal(recording, starts[0], starts[-1] + 2 * hop)
        signal = signal - signal[:, :1]  # an offset would use up the precision
        if averaged:
            signal = average_reference(signal)
        pieces.append(sliding_window_view(signal, 2 * hop, axis=1)[:, ::hop] * taper)
    coefficients = scipy.fft.rfft(pieces[0] if len(pieces) == 1 else np.hstack(pieces))
    # A window's level reaches only the first two bins through this taper.
    coefficients[..., 1] += coefficients[..., 0] / 2
    coefficients[..., 0] = 0
    return coefficients


def _loudness(power: np.ndarray) -> np.ndarray:
    """For each window, the largest ratio of a channel's amplitude to its median amplitude."""
    low, high = (WINDOW_SECONDS * edge for edge in _LOUDNESS_HZ)
    levels = power[..., low:high].sum(axis=-1)
    median_level = np.sort(levels)[:, (levels.shape[1] - 1) // 2, None]
    return np.sqrt(ratio(levels, median_level).max(axis=0))


def _sums(
    recording: Recording,
    coefficients: np.ndarray,
    power: np.ndarray,
    quiet: np.ndarray,
    coupled: Sequence[Band],
) -> WindowSums:
    summed = (quiet.astype(np.float32) @ power).astype(float)
    hz = np.arange(summed.shape[1]) * recording.sfreq / (2 * _hop(recording))
    # The bin at half the sampling rate has no mirror image, and is left off.
    even = grid(math.floor(hz[-1] * WINDOW_SECONDS))
    exact = hz[1] == even[1]
    summed = summed[:, : len(even)] if exact else np.array([np.interp(even, hz, s) for s in summed])
    n = len(power)
    cross = np.zeros((2, len(coupled), n, n), complex)
    for band, edges in enumerate(coupled):
        inside = coefficients[..., slice(*np.searchsorted(hz, edges))]
        for run, rows in enumerate(np.array_split(np.flatnonzero(quiet), 2)):
            values = inside[:, rows].reshape(n, -1)
            cross[run, band] = values @ values.conj().T
    band_power = cross.real.diagonal(axis1=2, axis2=3)
    products = np.array([cross.imag**2, band_power[..., None] * band_power[..., None, :]]).sum(
        axis=1
    )
    return WindowSums(
        summed, cross.imag.sum(axis=0), band_power.sum(axis=0), products, int(quiet.sum())
    )


def _analytic_alpha(coefficients: np.ndarray, channels: list[int]) -> np.ndarray:
    """The analytic signal in `ALPHA_HZ` of each window, sampled at `ENVELOPE_HZ`."""
    first, count = round(ALPHA_HZ[0] * WINDOW_SECONDS), ENVELOPE_HZ * WINDOW_SECONDS
    # Each bin goes where sampling at the lower rate would fold it.
    return scipy.fft.ifft(np.roll(coefficients[channels, :, first : first + count], first, -1))
