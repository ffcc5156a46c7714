"""Coupling between channels, from cross-spectral matrices of shape (bands, channels, channels)."""

from dataclasses import replace

import numpy as np
from scipy.linalg import helmert

from eegstates.learn.tangent import matrix_function, shrink, to_vectors
from eegstates.signal.cross_spectra import CrossSpectra

# How much of an interpolation's null space a link may hold and still count as measured.
_MOST_INTERPOLATION = 0.02


def coherence(matrices: np.ndarray, unmeasured: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """Magnitude-squared coherence, (bands, pairs), less its bias with `samples` values a band.

    Left in, the bias would tell a short recording from a long one. It is about (1 − C)² / n.
    """
    rows, columns = np.triu_indices(len(unmeasured), 1)
    power = matrices.diagonal(axis1=1, axis2=2).real
    power = np.maximum(power, 1e-6 * power.mean(axis=1, keepdims=True))
    squared = np.abs(matrices[:, rows, columns]) ** 2 / (power[:, rows] * power[:, columns])
    squared -= (1 - squared) ** 2 / np.maximum(samples, 1)[:, None]
    return np.where(unmeasured[rows, columns], np.nan, squared)


def tangent_vectors(
    matrices: np.ndarray, unmeasured: np.ndarray, averaged: bool, shrinkage: float
) -> list[np.ndarray]:
    """Log-Euclidean tangent vectors of the cross-spectra, as `in_phase` and `lagged` parts.

    `averaged` says whether the signal has the average reference.
    """
    basis = _basis(len(unmeasured), averaged)
    # Without its mean, the logarithm holds no band power, and none of the bias that lowers the
    # determinant of a short recording.
    logs = matrix_function(shrink(basis @ matrices @ basis.T, shrinkage), _centred_log)
    logs = basis.T @ logs @ basis
    logs[:, unmeasured] = complex(np.nan, np.nan)
    vectors = to_vectors(logs)
    common = vectors.mean(axis=0)
    n = len(unmeasured)
    return np.split(np.vstack([vectors - common, common]), [n * (n + 1) // 2], axis=1)


def _centred_log(values: np.ndarray) -> np.ndarray:
    logs = np.log(values)
    return logs - logs.mean(axis=-1, keepdims=True)


def with_independent_noise(
    cross: CrossSpectra, interpolated: np.ndarray, averaged: bool, shrinkage: float
) -> CrossSpectra:
    """Give each interpolated channel the independent variance of a typical measured channel.

    A mixture of other channels has none, and the logarithm would magnify that into a mark on its
    neighbours, by which a model could tell whose channels were interpolated.
    """
    if not interpolated.any():
        return cross
    measured = cross.matrices[:, ~interpolated][:, :, ~interpolated]
    basis = _basis(measured.shape[-1], averaged)
    precision = basis.T @ np.linalg.inv(shrink(basis @ measured @ basis.T, shrinkage)) @ basis
    partial_variance = 1 / np.median(precision.diagonal(axis1=1, axis2=2).real, axis=1)
    added = partial_variance[:, None, None] * np.diag(interpolated)
    return replace(cross, matrices=cross.matrices + added)


def unmeasured_links(matrices: np.ndarray, interpolated: np.ndarray, averaged: bool) -> np.ndarray:
    """A (channels, channels) mask of the pairs whose coupling interpolation has distorted.

    They are those of an interpolated channel, and those among the channels that it was made from.
    """
    links = interpolated | interpolated[:, None]
    if not interpolated.any():
        return links
    basis = _basis(len(interpolated), averaged)
    _, vectors = np.linalg.eigh(basis @ matrices.real.sum(axis=0) @ basis.T)
    null = basis.T @ vectors[:, : interpolated.sum()]
    return links | (np.abs(null @ null.T) > _MOST_INTERPOLATION)


def _basis(channels: int, averaged: bool) -> np.ndarray:
    """Orthonormal rows that span the signals. The average reference leaves one fewer."""
    return helmert(channels) if averaged else np.eye(channels)
