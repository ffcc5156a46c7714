"""Entropies and fractal dimensions. Each measure takes `(..., samples)` and gives `(...)`.

A flat waveform has no entropy, the dimension of a line (1) as a curve, and that of a point (0)
as an attractor.
"""

from collections.abc import Sequence

import numpy as np

from eegstates.core.arrays import ratio
from eegstates.signal.batching import batched, centred, power_law_exponent, require_samples
from eegstates.signal.waveform import zero_crossings


@batched
def spectral_entropy(waves: np.ndarray) -> np.ndarray:
    """Shannon entropy of the one-sided periodogram, from 0 (one frequency) to 1 (all alike)."""
    require_samples(waves, 2, "Spectral entropy")
    spectrum = np.fft.rfft(centred(waves))
    power = spectrum.real**2 + spectrum.imag**2
    power[:, 1 : (waves.shape[-1] + 1) // 2] *= 2
    share = ratio(power, power.sum(-1, keepdims=True))
    return -np.vecdot(share, np.log(share + np.finfo(float).tiny)) / np.log(power.shape[-1])


@batched
def sample_entropy(waves: np.ndarray, order: int = 2, tolerance: float = 0.2) -> np.ndarray:
    """Sample entropy (Richman and Moorman) in nats, with `tolerance` in standard deviations.

    The definition is infinite where no templates of `order + 1` samples match, so half a match
    is counted there. Where none of `order` samples match either, every pair is taken to.
    """
    require_samples(waves, order + 2, "Sample entropy")
    spread = centred(waves).std(-1)
    radius = tolerance * spread[None]
    shorter = _close_pairs(waves[:, :-1], radius, order)[0]
    longer = _close_pairs(waves, radius, order + 1)[0]
    templates = waves.shape[-1] - order
    shorter = np.where(shorter > 0, shorter, templates * (templates - 1) / 2)
    return np.log(shorter / np.maximum(longer, 0.5)) * np.sign(spread)


@batched
def katz_dimension(waves: np.ndarray) -> np.ndarray:
    """Katz's fractal dimension, with distances along the amplitude axis, so free of units.

    The formula has a pole where the waveform strays no further than one mean step from its
    start. The extent is therefore held at no less than 1.1 steps.
    """
    require_samples(waves, 3, "Katz's dimension")
    steps = waves.shape[-1] - 1
    extent = np.abs(waves - waves[:, :1]).max(-1)
    in_steps = ratio(extent, np.abs(np.diff(waves)).mean(-1), otherwise=steps)
    return np.log(steps) / np.log(np.maximum(in_steps, 1.1))


@batched
def petrosian_dimension(waves: np.ndarray) -> np.ndarray:
    """Petrosian's fractal dimension, from the number of turning points."""
    require_samples(waves, 3, "Petrosian's dimension")
    samples = waves.shape[-1]
    turns = zero_crossings(np.diff(waves))
    return np.log(samples) / np.log(samples**2 / (samples + 0.4 * turns))


@batched
def higuchi_dimension(waves: np.ndarray, k_max: int = 10) -> np.ndarray:
    """Higuchi's fractal dimension, from the curve's length at lags of 1 to `k_max` samples."""
    require_samples(waves, 2 * k_max, "Higuchi's dimension")
    samples = waves.shape[-1]
    lags = np.arange(1, k_max + 1)
    by_sample = np.ascontiguousarray(waves.T)
    lengths = np.empty((k_max, len(waves)))
    for lag in range(1, k_max + 1):
        # Step i belongs to the sub-series that starts at i % lag, and is weighted by its length.
        steps_in_series = (samples - 1 - np.arange(samples - lag) % lag) // lag
        steps = by_sample[lag:] - by_sample[:-lag]
        lengths[lag - 1] = (1 / steps_in_series) @ np.abs(steps, out=steps)
    return power_law_exponent(1 / lags, lengths.T / lags**3, otherwise=1.0)


@batched
def correlation_dimension(
    waves: np.ndarray,
    embedding: int = 3,
    delay: int = 1,
    radii: Sequence[float] = (0.25, 0.5, 1.0),
) -> np.ndarray:
    """The correlation dimension (Grassberger and Procaccia).

    It is the log-log slope of the number of close pairs on the radius, in standard deviations.

    Vectors that overlap in time are not paired. Radii that hold no pair are left out, and the
    result is 0 where fewer than two remain.
    """
    span = (embedding - 1) * delay + 1
    require_samples(waves, 2 * span, "The correlation dimension")
    sizes = np.asarray(radii, dtype=float)
    counts = _close_pairs(waves, np.outer(sizes, centred(waves).std(-1)), embedding, delay, span)
    return power_law_exponent(sizes, counts.T)


def _close_pairs(
    waves: np.ndarray, radii: np.ndarray, dimension: int, delay: int = 1, least_gap: int = 1
) -> np.ndarray:
    from eegstates.signal.close_pairs import count_close_pairs

    return count_close_pairs(np.ascontiguousarray(waves.T), radii, dimension, delay, least_gap)
