"""Amplitude, shape and power of waveforms. Each measure maps `(..., samples)` to `(...)`."""

import numpy as np

from eegstates.core.arrays import ratio
from eegstates.signal.batching import batched, centred


@batched
def mean_absolute_value(waves: np.ndarray) -> np.ndarray:
    return np.abs(waves).mean(-1)


def integral(waves: np.ndarray, sfreq: float) -> np.ndarray:
    """The area under the rectified waveform, in its unit times seconds."""
    return mean_absolute_value(waves) * np.shape(waves)[-1] / sfreq


@batched
def root_mean_square(waves: np.ndarray) -> np.ndarray:
    return np.sqrt(_mean_power(waves, 2))


@batched
def temporal_moment(waves: np.ndarray, order: int) -> np.ndarray:
    """The absolute value of the mean of `waves ** order`."""
    return np.abs(_mean_power(waves, order))


@batched
def standardised_moment(waves: np.ndarray, order: int) -> np.ndarray:
    """Skewness for order 3, kurtosis (3 for a Gaussian) for order 4. Flat waveforms give 0."""
    deviations = centred(waves)
    return ratio(_mean_power(deviations, order), _mean_power(deviations, 2) ** (order / 2))


@batched
def v_order(waves: np.ndarray, order: int = 3) -> np.ndarray:
    """The `order`-th root of the mean of `|waves| ** order`. Order 2 is the RMS."""
    return _mean_power(np.abs(waves), order) ** (1 / order)


@batched
def waveform_length(waves: np.ndarray) -> np.ndarray:
    """Waveform length (line length): the sum of the absolute steps between samples."""
    return np.abs(np.diff(waves)).sum(-1)


@batched
def zero_crossings(waves: np.ndarray) -> np.ndarray:
    """The number of zero crossings. Zero counts as positive."""
    return np.count_nonzero(np.diff(waves < 0), axis=-1).astype(float)


@batched
def welch_power(waves: np.ndarray, segment: int | None = None) -> np.ndarray:
    """Total power by Welch's method: the area under the spectrum, in the unit squared.

    Hann segments of `segment` samples (by default half the waveform) overlap by half, and each
    loses its mean. By Parseval's theorem the area needs no Fourier transform.
    """
    segment = segment or max(2, waves.shape[-1] // 2)
    windows = np.lib.stride_tricks.sliding_window_view(waves, segment, axis=-1)
    pieces = centred(windows[:, :: segment - segment // 2])
    weights = np.hanning(segment + 1)[:-1] ** 2
    return (pieces * pieces).mean(1) @ (weights / weights.sum())


def _mean_power(waves: np.ndarray, order: int) -> np.ndarray:
    # Repeated products are many times faster than `**` with an exponent above two.
    product = waves
    for _ in range(order - 1):
        product = product * waves
    return product.mean(-1)
