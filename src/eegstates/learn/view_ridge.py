"""Ridge classification from several views of a person, each weighted by its evidence.

A few informative features drown among thousands of others when all share one penalty. So each view
(a block of features) gets a share of its own. Shares and penalty are averages over candidates,
weighted by their marginal likelihood on the training rows, which needs no inner splits.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.linalg import lapack
from scipy.special import expit, softmax

# Features are logarithms, so a smaller spread is rounding error.
_LEAST_SPREAD = 1e-4
# Keeps the order of the scores where the training rows show no signal at all.
_LEAST_SLOPE = 0.01
# In standard deviations: the most that one feature adds to a distance.
_FARTHEST = 30


@dataclass(frozen=True)
class ViewWeights:
    """How one view's features add to the log odds. `scale` is 0 for an unusable feature."""

    mean: np.ndarray
    scale: np.ndarray
    weights: np.ndarray


@dataclass(frozen=True)
class ViewRidge:
    """A fitted model. It holds averages over the training rows, and none of the rows."""

    views: list[ViewWeights]
    intercept: float
    clip: float
    shares: np.ndarray
    penalty: float

    def log_odds(self, views: Sequence[np.ndarray]) -> np.ndarray:
        total = np.full(len(views[0]), self.intercept)
        for values, view in zip(views, self.views, strict=True):
            # Summed row by row, so a score does not depend on who else is scored.
            terms = _bounded(values, view.mean, view.scale, self.clip) * view.weights
            total += terms.sum(axis=1, dtype=float)
        return total

    def scores(self, views: Sequence[np.ndarray]) -> np.ndarray:
        """The probability of label 1, where its prior is that of the training rows."""
        return expit(self.log_odds(views))

    def distances(self, views: Sequence[np.ndarray], trained_on: bool = False) -> np.ndarray:
        """(rows, views): the root mean square of the standard scores that a row has.

        A training row is measured against the others alone, as a new row would be.
        """
        columns = []
        for values, view in zip(views, self.views, strict=True):
            squares = np.square((values - view.mean) * view.scale)
            known = ~np.isnan(squares) & (view.scale > 0)
            if trained_on:
                counts = known.sum(axis=0)
                squares = squares * counts / np.maximum(counts - 1 - squares, 1e-6)
            total = np.minimum(squares, _FARTHEST**2).sum(axis=1, where=known, dtype=float)
            columns.append(np.sqrt(total / np.maximum(known.sum(axis=1), 1)))
        return np.column_stack(columns)


def fit_view_ridge(
    views: Sequence[np.ndarray],
    labels: np.ndarray,
    penalties: Sequence[float],
    clip: float,
    blocks: Sequence[Sequence[slice]] | None = None,
) -> ViewRidge:
    """Fit on views of shape (rows, features), in which NaN means missing. One row is one person.

    Each of `blocks` holds, for every view, the columns that go missing together. Blocks are fitted
    apart, each on the rows that have it, and averaged. Fitted together, one could learn to cancel
    another, and so reveal who lacks it.

    Args:
        labels: (rows,): 0 or 1.
        penalties: The candidates, in units of the features' total variance.
        clip: Standard scores are cut off here.

    Ridge regression is a Gaussian process with a linear kernel, which gives the marginal likelihood
    and the leave-one-out decisions (Rasmussen and Williams 2006, section 5.4).

    Example:
        >>> fit_view_ridge([power, coupling], labels, [0.1, 1], clip=4).scores([power, coupling])
    """
    moments = [_moments(values) for values in views]
    bounded = [_bounded(v, *moment, clip) for v, moment in zip(views, moments, strict=True)]
    kernels = np.array([_centred(values @ values.T) for values in bounded])
    sizes = np.maximum(np.trace(kernels, axis1=1, axis2=2) / len(labels), 1e-12)
    kernels /= sizes[:, None, None]
    shares, penalty = _weigh_views(kernels, labels - labels.mean(), penalties)

    weights = [np.zeros(values.shape[1], values.dtype) for values in bounded]
    left_out = np.zeros(len(labels))
    for block in blocks or [[slice(None)] * len(views)]:
        known = [~np.isnan(v[:, own]).all(axis=1) for v, own in zip(views, block, strict=True)]
        if len(rows := np.flatnonzero(np.any(known, axis=0))) < 2:
            continue
        parts = [values[rows, own] for values, own in zip(bounded, block, strict=True)]
        part_weights, decisions = _fit_block(parts, labels[rows], shares / sizes, penalty)
        left_out[rows] += decisions
        for view_weights, own, values in zip(weights, block, part_weights, strict=True):
            view_weights[own] = values
    slope, intercept = platt_scaling(left_out, labels)
    fitted = [ViewWeights(*m, slope * w) for m, w in zip(moments, weights, strict=True)]
    return ViewRidge(fitted, intercept, clip, shares, penalty)


def _fit_block(
    parts: list[np.ndarray], labels: np.ndarray, factors: np.ndarray, penalty: float
) -> tuple[list[np.ndarray], np.ndarray]:
    """Weights and left-out decisions, both in proportion to the block's part of the variance."""
    kernel = _centred(np.tensordot(factors, [values @ values.T for values in parts], 1))
    size = max(kernel.trace() / len(labels), 1e-12)
    duals, left_out = ridge_duals(kernel / size, labels - labels.mean(), penalty)
    weights = [(f * duals).astype(v.dtype) @ v for f, v in zip(factors, parts, strict=True)]
    return weights, size * left_out


def _centred(kernel: np.ndarray) -> np.ndarray:
    """The kernel of the same rows about their mean."""
    means = kernel.mean(axis=0, dtype=float)
    return kernel - means - means[:, None] + means.mean()


def ridge_duals(
    kernel: np.ndarray, targets: np.ndarray, penalty: float
) -> tuple[np.ndarray, np.ndarray]:
    """Dual weights for a centred kernel and targets, and each row's decision when it is left out.

    The decisions omit the others' mean target, which would betray the label that is left out.
    """
    count = len(targets)
    inverse = np.linalg.inv(kernel + penalty * np.eye(count))
    duals = inverse @ targets
    left_out = targets - duals / (inverse.diagonal() - 1 / (penalty * count))
    return duals, left_out + targets / (count - 1)


def platt_scaling(decisions: np.ndarray, labels: np.ndarray) -> tuple[float, float]:
    """Slope and intercept from decisions to log odds, with Platt's (1999) softened labels."""
    controls, patients = np.bincount(labels, minlength=2)
    soft = np.where(labels == 1, (patients + 1) / (patients + 2), 1 / (controls + 2))
    spread = max(float(decisions.std()), 1e-6)
    design = np.column_stack([decisions / spread, np.ones(len(labels))])
    line = np.zeros(2)
    for _ in range(50):
        fitted = expit(design @ line)
        curvature = (design.T * fitted * (1 - fitted)) @ design + 1e-6 * np.eye(2)
        step = np.linalg.solve(curvature, (soft - fitted) @ design)
        line += step
        if np.abs(step).max() < 1e-8:
            break
    if line[0] < _LEAST_SLOPE:
        return _LEAST_SLOPE / spread, float(np.log(patients / controls))
    return float(line[0] / spread), float(line[1])


def _moments(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each feature's mean and reciprocal spread, over the rows that have it."""
    known = ~np.isnan(values)
    counts = np.maximum(known.sum(axis=0), 1).astype(values.dtype)
    mean = np.where(known, values, 0).sum(axis=0) / counts
    spread = np.sqrt(np.square(np.where(known, values - mean, 0)).sum(axis=0) / counts)
    return mean, np.where(spread > _LEAST_SPREAD, 1 / np.maximum(spread, _LEAST_SPREAD), 0)


def _bounded(values: np.ndarray, mean: np.ndarray, scale: np.ndarray, clip: float) -> np.ndarray:
    """Standard scores that no wild recording can inflate. What is missing counts as the mean."""
    scores = np.clip((values - mean) * scale, -clip, clip)
    scores[np.isnan(scores)] = 0
    return scores


def _weigh_views(
    kernels: np.ndarray, targets: np.ndarray, penalties: Sequence[float]
) -> tuple[np.ndarray, float]:
    """Posterior means over every choice of views, in equal shares, with every penalty."""
    chosen = np.array(list(product([0, 1], repeat=len(kernels)))[1:])
    shares = chosen / chosen.sum(axis=1, keepdims=True)
    mixed = (np.tensordot(share, kernels, 1) for share in shares)
    posterior = softmax([[log_evidence(k, targets, p) for p in penalties] for k in mixed])
    return posterior.sum(axis=1) @ shares, float(np.exp(posterior.sum(axis=0) @ np.log(penalties)))


def log_evidence(kernel: np.ndarray, targets: np.ndarray, penalty: float) -> float:
    """The log marginal likelihood, up to a constant, with free intercept and overall variance."""
    covariance = kernel.copy()
    covariance.flat[:: len(targets) + 1] += penalty
    factor, _ = lapack.dpotrf(covariance.T, lower=True, clean=False, overwrite_a=True)
    whitened, _ = lapack.dtrtrs(factor, targets, lower=True)
    # Centring leaves one direction with nothing but the penalty. It belongs to the intercept.
    half_log_determinant = np.log(factor.diagonal()).sum() - np.log(penalty) / 2
    return float(-(len(targets) - 1) / 2 * np.log(whitened @ whitened) - half_log_determinant)
