"""Detrended fluctuation analysis (DFA): self-similarity, long memory and multifractality."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from eegstates.core.arrays import ratio
from eegstates.signal.batching import batched, centred, power_law_exponent, require_samples


def log_scales(shortest: float, longest: float, count: int) -> np.ndarray:
    """Up to `count` window lengths in samples, evenly spaced on a log axis."""
    return np.unique(np.geomspace(shortest, longest, count).round().astype(int))


@batched
def self_similarity(waves: np.ndarray, scales: Sequence[int] | None = None) -> np.ndarray:
    """The DFA exponent: H for fractional Gaussian noise, H + 1 for its running sum, 0 if flat.

    By default, five `scales` run from 4 samples to a third of the waveform.
    """
    require_samples(waves, 15 if scales is None else max(scales), "Self-similarity")
    sizes = log_scales(4, waves.shape[-1] // 3, 5) if scales is None else np.asarray(scales)
    profile = np.cumsum(centred(waves), -1)
    variances = [_detrended_variances(profile, size).mean(-1) for size in sizes]
    return power_law_exponent(sizes, np.stack(variances, -1)) / 2


def generalised_hurst(
    stretches: Sequence[np.ndarray], scales: Sequence[int], orders: Sequence[float]
) -> np.ndarray:
    """Generalised Hurst exponents h(q) by multifractal DFA, as `(..., orders)`.

    `stretches` are pieces `(..., samples)` of one signal. Their windows are pooled, and none
    spans two pieces. Flat windows, which would rule every negative order, are left out. A scale
    longer than every piece is left out too; the result is NaN where fewer than two scales remain.
    """
    profiles = [np.cumsum(centred(np.asarray(piece, dtype=float)), -1) for piece in stretches]
    fluctuations = np.zeros((*profiles[0].shape[:-1], len(orders), len(scales)))
    for column, scale in enumerate(scales):
        pieces = [
            _detrended_variances(profile, scale)
            for profile in profiles
            if profile.shape[-1] >= scale
        ]
        if pieces:
            fluctuations[..., column] = _power_means(np.concatenate(pieces, -1), orders)
    return power_law_exponent(np.asarray(scales), fluctuations, otherwise=np.nan)


def singularity_spectrum(
    exponents: np.ndarray, orders: Sequence[float]
) -> tuple[np.ndarray, np.ndarray]:
    """Singularity strengths and their dimensions: the Legendre transform of h(q)."""
    q = np.asarray(orders, dtype=float)
    strength = np.gradient(q * exponents, q, axis=-1)
    return strength, q * (strength - exponents) + 1


def _detrended_variances(profile: np.ndarray, scale: int) -> np.ndarray:
    """The variance about a straight line in each consecutive window of `scale` samples."""
    count = profile.shape[-1] // scale
    windows = profile[..., : count * scale].reshape(-1, scale)
    line = _line_basis(int(scale))
    residuals = windows - (windows @ line) @ line.T
    return np.einsum("ij,ij->i", residuals, residuals).reshape(*profile.shape[:-1], count) / scale


@cache
def _line_basis(scale: int) -> np.ndarray:
    return np.linalg.qr(np.vander(np.arange(scale), 2).astype(float))[0]


def _power_means(variances: np.ndarray, orders: Sequence[float]) -> np.ndarray:
    """The fluctuation of each order over the windows that are not flat; 0 without any."""
    live = variances > 1e-12 * variances.mean(-1, keepdims=True)
    weights = ratio(live, live.sum(-1, keepdims=True))
    logs = np.log(np.where(live, variances, 1)) / 2
    typical = np.vecdot(weights, logs)
    deviations = (logs - typical[..., None]) * live
    relative = [
        np.maximum(np.vecdot(weights, np.exp(q * deviations)), 1e-30) ** (1 / q) if q else 1.0
        for q in orders
    ]
    return np.stack([live.any(-1) * np.exp(typical) * factor for factor in relative], -1)
