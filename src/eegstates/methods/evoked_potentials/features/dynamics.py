"""Temporal and spectral features of evoked waveforms. Each family yields (name, values)."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.special import entr

from eegstates.core.arrays import ratio
from eegstates.methods.evoked_potentials.features.waves import (
    COARSE_HZ,
    NamedFeature,
    Waves,
    correlation,
    logarithm,
)
from eegstates.signal import complexity as measures
from eegstates.signal.fluctuation import self_similarity

BAND_EDGES_HZ = (5, 25, 50, 75, 100, 150, 200, 300, 400, 600, 1000, 2000, 4000, 8000)
AR_PIECES = 25


def autocorrelation(waves: Waves) -> Iterator[NamedFeature]:
    step_ms = 1000 / COARSE_HZ
    for view, values in waves.views.items():
        n = values.shape[1]
        curve = fft.irfft(np.abs(fft.rfft(values, 2 * n)) ** 2)[:, :n] / n
        for lag_ms in (0.5, 1, 1.5, 2, 3, 4, 5, 6, 8, 10, 15, 20, 30):
            yield f"{view}autocorrelation_{lag_ms}_ms", curve[:, round(lag_ms / step_ms)]
        yield f"{view}autocorrelation_zero_ms", np.argmax(curve <= 0, axis=1) * step_ms
        yield f"{view}autocorrelation_trough_ms", curve.argmin(axis=1) * step_ms
        yield f"{view}autocorrelation_trough", curve.min(axis=1)
        yield f"{view}autocorrelation_energy", np.sum(curve**2, axis=1)
    for lag_ms in (0.5, 1, 2, 4):
        lag = round(lag_ms / step_ms)
        steps = waves.coarse[:, lag:] - waves.coarse[:, :-lag]
        squares = steps**2
        yield (
            f"irreversibility_{lag_ms}_ms",
            ratio((squares * steps).mean(1), squares.mean(1) ** 1.5),
        )


def spectrum(waves: Waves) -> Iterator[NamedFeature]:
    """Band powers, spectral edges and slopes. A band above the Nyquist frequency is constant."""
    # No taper: the response lies off centre, and both ends of the trace are quiet already.
    n = fft.next_fast_len(4 * waves.z.shape[1], real=True)
    power = np.abs(fft.rfft(waves.z, n)) ** 2
    share = ratio(power, power.sum(axis=1, keepdims=True))
    hz = fft.rfftfreq(n, 1 / waves.sfreq)
    for low, high in pairwise(BAND_EDGES_HZ):
        band = share[:, np.searchsorted(hz, low) : np.searchsorted(hz, high)]
        yield f"log_power_{low}_to_{high}_hz", logarithm(band.sum(axis=1))
    below = share.cumsum(axis=1)
    for percent in (10, 25, 50, 75, 90, 95, 99):
        yield f"spectral_edge_{percent}_hz", hz[np.argmax(below >= percent / 100, axis=1)]
    centre = share @ hz
    yield "spectral_peak_hz", hz[share.argmax(axis=1)]
    yield "spectral_centre_hz", centre
    yield "spectral_width_hz", np.sqrt(np.maximum(share @ hz**2 - centre**2, 0))
    for low, high in ((10, 100), (100, 300), (300, 1000)):
        inside = (hz >= low) & (hz < high)
        logs = logarithm(share[:, inside])
        yield f"spectral_slope_{low}_to_{high}_hz", np.polyfit(np.log10(hz[inside]), logs.T, 1)[0]
        yield f"flatness_{low}_to_{high}_hz", logs.mean(1) - logarithm(share[:, inside].mean(1))


def autoregression(waves: Waves) -> Iterator[NamedFeature]:
    """Autoregressive coefficients, and residual statistics in 25 evenly spaced tenths."""
    for view, values in {"": waves.z, "coarse_": waves.coarse}.items():
        length = values.shape[1] // 10
        for order in (1, 2, 4, 8):
            name = f"{view}ar{order}"
            weights, residuals = fit_autoregression(values, order)
            yield from ((f"{name}_weight_{lag}", weights[:, -lag]) for lag in range(1, order + 1))
            starts = np.linspace(0, residuals.shape[1] - length, AR_PIECES).round().astype(int)
            pieces = sliding_window_view(residuals, length, axis=1)[:, starts]
            pieces = pieces - pieces.mean(axis=2, keepdims=True)
            energy = np.vecdot(pieces, pieces)
            lag_one_correlation = ratio(np.vecdot(pieces[..., 1:], pieces[..., :-1]), energy)
            yield f"{name}_residual_autocorrelation", np.abs(lag_one_correlation.mean(axis=1))
            yield f"{name}_residual_autocorrelation_spread", lag_one_correlation.std(axis=1)
            yield f"{name}_log_error", logarithm(residuals.std(axis=1))
            yield f"{name}_error_spread", logarithm(energy).std(axis=1)


def fit_autoregression(values: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
    """Least-squares weights (traces, order), longest lag first, and the residuals."""
    lagged = np.ascontiguousarray(sliding_window_view(values, values.shape[1] - order, axis=1))
    products = lagged @ lagged.transpose(0, 2, 1)
    # The ridge keeps a flat or perfectly smooth trace solvable.
    weights = np.linalg.solve(products[:, :-1, :-1] + 1e-9 * np.eye(order), products[:, :-1, -1:])
    return weights[..., 0], lagged[:, -1] - (weights.transpose(0, 2, 1) @ lagged[:, :-1])[:, 0]


def complexity(waves: Waves) -> Iterator[NamedFeature]:
    for view, values in (waves.views | {"full_rate_": waves.z}).items():
        yield f"{view}spectral_entropy", measures.spectral_entropy(values)
        yield f"{view}katz_dimension", measures.katz_dimension(values)
        yield f"{view}petrosian_dimension", measures.petrosian_dimension(values)
        yield f"{view}higuchi_dimension", measures.higuchi_dimension(values)
        yield f"{view}self_similarity", self_similarity(values)
        first, second = np.diff(values).std(axis=1), np.diff(values, 2).std(axis=1)
        yield f"{view}hjorth_mobility", ratio(first, values.std(axis=1))
        yield f"{view}hjorth_complexity", ratio(second * values.std(axis=1), first**2)
    # These compare all pairs of samples, which only the coarse views can afford.
    for view, values in waves.views.items():
        yield f"{view}correlation_dimension", measures.correlation_dimension(values)
        for tolerance in (0.05, 0.2):
            yield f"{view}sample_entropy_{tolerance}", measures.sample_entropy(values, 2, tolerance)
    for lag_ms in (1, 2, 5):
        lag = round(lag_ms * COARSE_HZ / 1000)
        ranks = waves.coarse.argsort(axis=1).argsort(axis=1).astype(float)
        yield f"rank_autocorrelation_{lag_ms}_ms", correlation(ranks[:, lag:], ranks[:, :-lag])


def symbols(waves: Waves) -> Iterator[NamedFeature]:
    """Permutation entropy, and conditional entropy of the trace quantised to a few levels."""
    for lag_ms in (0.5, 1, 2, 4):
        lag = round(lag_ms * COARSE_HZ / 1000)
        a, b, c = waves.coarse[:, : -2 * lag], waves.coarse[:, lag:-lag], waves.coarse[:, 2 * lag :]
        yield f"permutation_entropy_{lag_ms}_ms", _entropy(4 * (a < b) + 2 * (b < c) + (a < c), 8)
        for count in (2, 3, 5):
            edges = np.quantile(waves.coarse, np.arange(1, count) / count, axis=1, keepdims=True)
            level = np.sum(waves.coarse > edges, axis=0)
            pairs = level[:, :-lag] * count + level[:, lag:]
            conditional_entropy = _entropy(pairs, count**2) - _entropy(level[:, :-lag], count)
            yield f"surprise_{count}_levels_{lag_ms}_ms", conditional_entropy


def _entropy(codes: np.ndarray, n_symbols: int) -> np.ndarray:
    cells = codes + n_symbols * np.arange(len(codes))[:, None]
    counts = np.bincount(cells.ravel(), minlength=n_symbols * len(codes)).reshape(-1, n_symbols)
    return entr(counts / codes.shape[1]).sum(axis=1)
