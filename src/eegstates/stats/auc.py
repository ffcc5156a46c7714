"""The area under the ROC curve, for many score vectors at once, and its variance."""

import numpy as np
from numpy.typing import ArrayLike


def midranks(values: ArrayLike) -> np.ndarray:
    """Midranks from 1 along the last axis: tied values share their mean rank.

    SciPy's `rankdata` takes two to four times as long, and the permutation test ranks millions.
    """
    array = np.asarray(values, dtype=float)
    order = np.argsort(array, axis=-1)
    ordered = np.take_along_axis(array, order, axis=-1)
    position = np.arange(array.shape[-1])
    starts = np.ones(array.shape, dtype=bool)
    starts[..., 1:] = ordered[..., 1:] != ordered[..., :-1]
    in_order, has_ties = np.empty(array.shape), ~starts.all(axis=-1)
    in_order[...] = position + 1
    if has_ties.any():
        starts = starts[has_ties]
        ends = np.roll(starts, -1, axis=-1)
        first = np.maximum.accumulate(np.where(starts, position, 0), axis=-1)
        last = np.minimum.accumulate(np.where(ends, position, len(position))[..., ::-1], axis=-1)
        in_order[has_ties] = (first + last[..., ::-1]) / 2 + 1
    ranks = np.empty(array.shape)
    np.put_along_axis(ranks, order, in_order, axis=-1)
    return ranks


def roc_auc(labels: ArrayLike, scores: ArrayLike) -> np.ndarray:
    """The area under the ROC curve along the last axis, with broadcasting.

    NaN where a class is absent or a score is NaN.
    """
    scores = np.asarray(scores, dtype=float)
    positive = np.asarray(labels) == 1
    cases = positive.sum(axis=-1)
    pairs = cases * (positive.shape[-1] - cases)
    wins = (midranks(scores) * positive).sum(axis=-1) - cases * (cases + 1) / 2
    defined = (pairs > 0) & ~np.isnan(scores).any(axis=-1)
    return wins / np.where(defined, pairs, np.nan)


def placements(positive: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """DeLong's placement values along the last axis.

    Each is the share of the other class against which that person is ranked rightly.
    """
    below = midranks(scores)
    for members in (positive, ~positive):
        below[..., members] = (below[..., members] - midranks(scores[..., members])) / np.sum(
            ~members
        )
    return np.where(positive, below, 1 - below)


def auc_influences(positive: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Each person's influence on the AUC. The squares add up to DeLong's (1988) variance.

    A class of one person adds nothing, because its variance cannot be estimated.
    """
    if positive.all() or not positive.any():
        return np.zeros(len(positive))
    placed = placements(positive, scores)
    size = np.where(positive, positive.sum(), (~positive).sum())
    return (placed - placed[positive].mean()) * (size > 1) / np.sqrt(size * np.maximum(size - 1, 1))


def roc_points(labels: ArrayLike, scores: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The ROC curve: false and true positive rates at each distinct score, from 0 to 1."""
    scores = np.asarray(scores, dtype=float)
    order = np.argsort(-scores)
    positive = (np.asarray(labels) == 1)[order]
    corners = np.append(np.diff(scores[order]) != 0, True)
    false, true = np.cumsum(~positive)[corners], np.cumsum(positive)[corners]
    return np.append(0, false / false[-1]), np.append(0, true / true[-1])


def weighted_wins(
    labels: np.ndarray, scores: np.ndarray, weights: np.ndarray
) -> tuple[float, float]:
    """The numerator and denominator of a weighted AUC (a Mann–Whitney statistic).

    They are the weight of the pairs that rank the patient higher, and that of all pairs.
    """
    levels, level = np.unique(scores, return_inverse=True)
    controls = np.bincount(level, weights * (labels == 0), len(levels))
    patients = np.bincount(level, weights * (labels == 1), len(levels))
    wins = patients @ (np.cumsum(controls) - controls / 2)
    return float(wins), float(patients.sum() * controls.sum())
