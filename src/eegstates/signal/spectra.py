"""Band amplitudes of overlapping windows, and correlations between channels."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from eegstates.core.arrays import Dims
from eegstates.core.errors import EegstatesError
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.core.recording import Stretch
from eegstates.runtime.device import CPU, Backend
from eegstates.signal.cross_spectra import CrossSpectra, CrossSpectraSum

# Values read at once: bounds the memory of a long recording.
_PIECE_VALUES = 2**19


@dataclass(frozen=True)
class Spectra:
    """The short-time spectra of one recording, with its windows in order of time.

    Attributes:
        amplitudes: (windows, channels, bands): the band's mean spectral amplitude, in µV/√Hz.
        stretch: (windows,): the position of each window's stretch in the recording.
        condition: (windows,): the condition of that stretch.
        distances: (channels, channels): 1 − r between the channels' signals.
        cross: By condition, for those that hold signal.
    """

    amplitudes: Annotated[np.ndarray, Dims("windows", "channels", "bands")]
    stretch: Annotated[np.ndarray, Dims("windows")]
    condition: Annotated[np.ndarray, Dims("windows")]
    distances: Annotated[np.ndarray, Dims("channels", "channels")]
    cross: dict[str, CrossSpectra]


def signal_spectra(
    read: Callable[[int, int], np.ndarray],
    stretches: Sequence[Stretch],
    n_channels: int,
    sfreq: float,
    settings: SpectralSettings,
    on: Backend = CPU,
) -> Spectra:
    """Short-time Fourier spectra of the signal that `read(start, stop)` gives.

    It is read piece by piece, and no window spans two stretches.
    """
    length, step = window_samples(settings, sfreq)
    by_band = _band_weights(length, sfreq, list(settings.bands.values()))
    weights = on.put(by_band)
    averaged, lag = settings.uses_average_reference(n_channels), math.ceil(length / step)
    inside = _band_weights(length, sfreq, [edges[1:] for edges in settings.sub_bands()]) > 0
    coupled = settings.coupled(n_channels)
    sums = {
        condition: CrossSpectraSum(inside, settings.parts_per_band, coupled, averaged, lag, on)
        for condition in sorted({stretch.condition for stretch in stretches})
    }
    amplitudes = [np.empty((0, n_channels, len(settings.bands)), np.float32)]
    positions: list[int] = []
    scatter = np.zeros((n_channels, n_channels))
    for position, stretch in enumerate(stretches):
        moments = _Moments(n_channels)
        for start, stop, fresh in _pieces(stretch, length, step, _PIECE_VALUES // n_channels):
            piece = read(start, stop)
            windows = sliding_window_view(piece, length, axis=1)[:, ::step]
            coefficients = window_coefficients(on.put(windows), weights.shape[0], on)
            amplitudes.append(on.fetch(on.xp.abs(coefficients) @ weights).swapaxes(0, 1))
            sums[stretch.condition].add(coefficients, position)
            positions += [position] * windows.shape[1]
            moments.add(piece[:, fresh - start :])
        scatter += moments.scatter()
    stretch_of = np.array(positions, dtype=np.int32)
    conditions = np.array([stretch.condition for stretch in stretches], dtype=str)
    cross = {name: mean for name, total in sums.items() if (mean := total.average())}
    return Spectra(
        np.concatenate(amplitudes), stretch_of, conditions[stretch_of], _distances(scatter), cross
    )


def window_samples(settings: SpectralSettings, sfreq: float) -> tuple[int, int]:
    """A window's length, and the step from one to the next."""
    length = round(settings.window_seconds * sfreq)
    return length, max(1, length - int(length * settings.overlap))


def window_coefficients(windows: Any, n_bins: int, on: Backend = CPU) -> Any:
    """The first Fourier coefficients of (..., samples) windows, demeaned and Hann-tapered."""
    xp = on.xp
    tapered = windows - xp.mean(windows, axis=-1, keepdims=True)
    tapered *= on.put(_hann(windows.shape[-1]))
    # SciPy transforms several windows at once, which NumPy does not.
    transform = scipy.fft.rfft if xp is np else xp.fft.rfft
    return transform(tapered, axis=-1)[..., :n_bins]


def _hann(length: int) -> np.ndarray:
    return np.hanning(length + 1)[:-1].astype(np.float32)


def _band_weights(length: int, sfreq: float, bands: list[tuple[float, float]]) -> np.ndarray:
    """(bins, bands): turns magnitudes into each band's mean amplitude density."""
    frequencies = np.arange(length // 2 + 1) * sfreq / length
    frequencies = frequencies[frequencies < max(high for _, high in bands)]
    inside = np.column_stack([(frequencies >= low) & (frequencies < high) for low, high in bands])
    if not inside.any(axis=0).all():
        raise EegstatesError("A band holds no frequency. Widen it, or lengthen the windows.")
    scale = np.sqrt(sfreq * np.square(_hann(length), dtype=float).sum())
    return (inside / inside.sum(axis=0) / scale).astype(np.float32)


def _pieces(
    stretch: Stretch, length: int, step: int, most_samples: int
) -> Iterator[tuple[int, int, int]]:
    """Ranges of whole windows: start, stop, and the first sample that no earlier range held."""
    starts = range(stretch.start, stretch.stop - length + 1, step)
    count = max(1, most_samples // step)
    fresh = stretch.start
    for first in range(0, len(starts), count):
        stop = starts[first : first + count][-1] + length
        yield starts[first], stop, fresh
        fresh = stop


class _Moments:
    """An accumulator of the channels' scatter matrix about their mean in one stretch."""

    def __init__(self, n_channels: int) -> None:
        self.count = 0
        self.sums = np.zeros(n_channels)
        self.products = np.zeros((n_channels, n_channels))

    def add(self, piece: np.ndarray) -> None:
        # Single precision would lose the signal beside a large offset, so that goes first.
        mean = piece.mean(axis=1)
        centred = piece - mean[:, None]
        residual, mean, count = centred.sum(axis=1), mean.astype(float), piece.shape[1]
        self.products += centred @ centred.T
        self.products += (
            count * np.outer(mean, mean) + np.outer(mean, residual) + np.outer(residual, mean)
        )
        self.sums += count * mean + residual
        self.count += count

    def scatter(self) -> np.ndarray:
        return self.products - np.outer(self.sums, self.sums) / max(self.count, 1)


def _distances(scatter: np.ndarray) -> np.ndarray:
    """The correlation distance, 1 − r, between the channels."""
    spread = np.sqrt(np.maximum(np.diag(scatter), 1e-30))
    distances = np.clip(1 - scatter / np.outer(spread, spread), 0, 2)
    np.fill_diagonal(distances, 0)
    return distances.astype(np.float32)
