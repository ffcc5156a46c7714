"""Shrinkage LDA at every point of a time-frequency grid at once.

`power` is (frequencies, times, trials, channels). A point's features are all channels at that
point and at its neighbours along each axis, so results lose that margin on every side.

Trials are fewer than features, so the work is done on Gram matrices (trials by trials), by the
Woodbury identity. A point's Gram matrix is the sum of those of its neighbours.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

TILE_VALUES = 2_000_000  # per working array: bounds the memory whatever the number of trials
TINY = 1e-12
NEAR_BOUNDARY = 1e-3  # of the typical decision value: far above the error of single precision


@dataclass(frozen=True)
class Neighbourhood:
    """The searchlight: how many neighbours on each side of a point, along each axis."""

    frequencies: int
    times: int

    @property
    def points(self) -> int:
        return 1 + 2 * self.frequencies + 2 * self.times

    def neighbours(self, grid: np.ndarray) -> list[np.ndarray]:
        """Views of `grid` without its margin, shifted to the point and to each neighbour."""
        rows, columns = self.inner_shape(grid)
        corners = [(self.frequencies, t) for t in range(2 * self.times + 1)]
        corners += [
            (f, self.times) for f in range(2 * self.frequencies + 1) if f != self.frequencies
        ]
        return [grid[f : f + rows, t : t + columns] for f, t in corners]

    def inner_shape(self, grid: np.ndarray) -> tuple[int, int]:
        return grid.shape[0] - 2 * self.frequencies, grid.shape[1] - 2 * self.times

    def around(self, grid: np.ndarray, rows: slice, columns: slice) -> np.ndarray:
        """Crop `grid` to these rows and columns of the result, with their neighbours."""
        return grid[
            rows.start : rows.stop + 2 * self.frequencies,
            columns.start : columns.stop + 2 * self.times,
        ]

    def features(self, grid: np.ndarray) -> np.ndarray:
        """Feature vectors: the last axis, concatenated over each point's neighbours."""
        return np.concatenate(self.neighbours(grid), axis=-1)

    def total(self, grid: np.ndarray) -> np.ndarray:
        """Sum over each point's neighbours."""
        first, *others = self.neighbours(grid)
        total = first.copy()
        for other in others:
            total += other
        return total


def lda_scores(
    power: np.ndarray, labels: np.ndarray, test: np.ndarray, neighbourhood: Neighbourhood
) -> np.ndarray:
    """Decision values (frequencies, times, test trials) of LDA trained on the other trials.

    They equal those of scikit-learn's `LinearDiscriminantAnalysis("lsqr", shrinkage="auto",
    priors=[0.5, 0.5])` on features z-scored on the training trials. `labels` and `test` are masks.
    Single-precision power is twice as fast, and decides alike: close calls are redone in double.
    """
    scores = np.empty((*neighbourhood.inner_shape(power), test.sum()))
    size = len(labels) * max(len(labels), neighbourhood.points * power.shape[-1])
    for rows, columns in _tiles(neighbourhood.inner_shape(power), size):
        scores[rows, columns] = _lda_tile(
            neighbourhood.around(power, rows, columns), labels, test, neighbourhood
        )
    close = np.abs(scores) < NEAR_BOUNDARY * np.abs(scores).mean(axis=-1, keepdims=True)
    for row, column in np.argwhere(close.any(axis=-1)):
        point = neighbourhood.around(power, slice(row, row + 1), slice(column, column + 1))
        scores[row, column] = _lda_tile(point.astype(float), labels, test, neighbourhood)[0, 0]
    return scores


def label_free_decisions(
    power: np.ndarray, labellings: np.ndarray, test: np.ndarray, neighbourhood: Neighbourhood
) -> np.ndarray:
    """Decisions (frequencies, times, test trials, labellings) under many labellings at once.

    This LDA shrinks the total covariance of the training trials, which no label enters, so one
    factorisation serves every column of `labellings` (trials, labellings).
    """
    members = labellings[~test]
    means = np.array(
        [side / np.maximum(side.sum(axis=0), 1) for side in (~members, members)], power.dtype
    )
    difference, midpoint = means[1] - means[0], (means[1] + means[0]) / 2
    decisions = np.empty((*neighbourhood.inner_shape(power), test.sum(), labellings.shape[1]), bool)
    for rows, columns in _tiles(
        neighbourhood.inner_shape(power), len(test) * max(labellings.shape)
    ):
        tile = neighbourhood.around(power, rows, columns)
        scores = _projections(tile, difference, test, neighbourhood)
        threshold = np.einsum("ftnl,nl->ftl", scores[:, :, : len(members)], midpoint)
        decisions[rows, columns] = scores[:, :, len(members) :] > threshold[:, :, None]
    return decisions


def _tiles(shape: tuple[int, int], values_per_point: int) -> Iterator[tuple[slice, slice]]:
    """Cover the grid with near-square tiles, which share the most neighbours."""
    side = max(3, int(np.sqrt(TILE_VALUES / values_per_point)))
    rows, columns = (np.array_split(np.arange(size), math.ceil(size / side)) for size in shape)
    for row in rows:
        for column in columns:
            yield slice(row[0], row[-1] + 1), slice(column[0], column[-1] + 1)


def _lda_tile(
    tile: np.ndarray, labels: np.ndarray, test: np.ndarray, neighbourhood: Neighbourhood
) -> np.ndarray:
    # The pooled covariance is diag(diagonal) + residuals.T @ diag(weights) @ residuals.
    residuals, means, weights, diagonals = [], [], [], []
    for members in (~labels & ~test, labels & ~test):
        n = int(members.sum())
        residual = tile.compress(members, axis=2)
        mean, spread = _centre(residual, n)
        standard = residual / spread
        gram = neighbourhood.total(standard @ standard.mT)
        shrinkage, ridge = _ledoit_wolf(gram, neighbourhood.points * tile.shape[-1])
        diagonals.append(ridge[..., None, None] * neighbourhood.features(spread**2) / 2)
        weights.append(np.repeat(np.maximum(1 - shrinkage, TINY)[..., None] / (2 * n), n, axis=-1))
        residuals.append(residual)
        means.append(mean)
    scale = (diagonals[0] + diagonals[1]) ** -0.5
    vectors = neighbourhood.features(np.concatenate([*residuals, means[1] - means[0]], axis=2))
    vectors *= scale
    gram, n = vectors @ vectors.mT, int(np.sum(~test))
    gram[..., np.arange(n), np.arange(n)] += 1 / np.concatenate(weights, axis=-1)
    explained = np.linalg.solve(gram[..., :n, :n], gram[..., :n, n:]).mT @ vectors[:, :, :n]
    discriminant = (vectors[:, :, n:] - explained) * scale
    unseen = neighbourhood.features(tile[:, :, test] - (means[0] + means[1]) / 2)
    return (unseen @ discriminant.mT)[..., 0]


def _projections(
    tile: np.ndarray, difference: np.ndarray, test: np.ndarray, neighbourhood: Neighbourhood
) -> np.ndarray:
    """Training trials, then test trials, projected on each labelling's discriminant."""
    n = len(difference)
    standard = tile.take(np.argsort(test, kind="stable"), axis=2)
    standard /= _centre(standard, n)[1]
    gram = neighbourhood.total(standard @ standard.mT)[..., :n]
    shrinkage, ridge = _ledoit_wolf(gram[:, :, :n], neighbourhood.points * tile.shape[-1])
    system = gram[:, :, :n] * ((1 - shrinkage) / n)[..., None, None]
    system[..., np.arange(n), np.arange(n)] += ridge[..., None]
    if difference.shape[1] < n:
        return gram @ np.linalg.solve(system, difference)
    return np.linalg.solve(system, gram.mT).mT @ difference


def _centre(trials: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Centre in place on the first `n` trials, and return their mean and standard deviation."""
    mean = np.full((1, n), 1 / n, trials.dtype) @ trials[:, :, :n]
    trials -= mean
    variance = np.einsum("ftnc,ftnc->ftc", trials[:, :, :n], trials[:, :, :n])[:, :, None] / n
    return mean, np.sqrt(np.where(variance > TINY * mean**2, variance, 1))


def _ledoit_wolf(gram: np.ndarray, n_features: int) -> tuple[np.ndarray, np.ndarray]:
    """Ledoit–Wolf shrinkage intensity and diagonal loading, from centred rows' Gram matrix."""
    n = gram.shape[-1]
    lengths = np.diagonal(gram, axis1=-2, axis2=-1)
    variance = lengths.sum(axis=-1) / (n * n_features)
    energy = np.einsum("...ij,...ij->...", gram, gram) / n**2
    noise = (np.square(lengths).mean(axis=-1) - energy) / n
    distance = energy - n_features * variance**2
    shrinkage = np.clip(noise / np.maximum(distance, TINY), 0, 1)
    return shrinkage, np.maximum(shrinkage * variance, TINY)
