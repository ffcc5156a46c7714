"""The permutation test of two groups, with new stratified splits for each shuffle."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from eegstates.evaluation.splits import held_out_counts
from eegstates.learn.scaling import standardised
from eegstates.stats.auc import roc_auc

_MOST_DEVIATIONS = 5


@dataclass(frozen=True)
class PermutationTest:
    """A permutation test: the observed mean `metric`, its null distribution, a one-sided p."""

    observed: float
    null: np.ndarray
    p: float
    metric: str
    splits: int  # behind each mean


def ridge_scores(
    features: np.ndarray, train: np.ndarray, test: np.ndarray, labels: np.ndarray, penalty: float
) -> np.ndarray:
    """Ridge scores (rows, test people) for each row of `labels`, from one factorisation.

    Features are standardised on the training people, whose mean stands in for a missing value.
    `penalty` is per feature, so that it means the same for few features and for many.
    """
    fitted, scored = standardised(features[train], features[test], _MOST_DEVIATIONS)
    targets = (labels - labels.mean(axis=-1, keepdims=True)).T
    dual = len(fitted) < fitted.shape[1]
    gram = fitted @ fitted.T if dual else fitted.T @ fitted
    gram.flat[:: len(gram) + 1] += penalty * fitted.shape[1]
    factor = linalg.cho_factor(gram, overwrite_a=True, check_finite=False)
    solved = linalg.cho_solve(factor, targets if dual else fitted.T @ targets, check_finite=False)
    return (scored @ (fitted.T @ solved if dual else solved)).T


def permutation_test(
    features: np.ndarray,
    labels: np.ndarray,
    splits_of_rows: Iterator[tuple[np.ndarray, np.ndarray]],
    penalty: float,
) -> PermutationTest:
    """The permutation test of a ridge model's mean AUC. Row 0 of `labels` holds the true ones.

    `splits_of_rows` yields a mask of test people, and the rows of `labels` that use that split.
    """
    totals, counts = np.zeros(len(labels)), np.zeros(len(labels))
    for test, rows in splits_of_rows:
        shuffles = labels[rows]
        scores = ridge_scores(features, ~test, test, shuffles[:, ~test], penalty)
        totals[rows] += roc_auc(shuffles[:, test], scores)
        counts[rows] += 1
    means = totals / counts
    p = float(np.mean(means >= means[0] - 1e-12))
    return PermutationTest(float(means[0]), means[1:], p, "roc_auc", int(counts[0]))


def stratified_shuffle_splits(
    labels: np.ndarray, test_size: float, count: int, rng: np.random.Generator
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Draw `count` stratified splits afresh for each row of `labels`.

    Splits are drawn blind to the labels, and a row takes those that happen to be stratified for
    it. Each row's splits are thus distributed as if drawn for it alone, yet one factorisation
    serves many rows. From 200 test people on, being stratified allows a slack of 1 in 200.
    """
    test_counts = held_out_counts(np.bincount(labels[0]), test_size)
    slack = min(test_counts.sum() // 200, test_counts.min() // 10)
    as_floats = labels.astype(np.float32)
    remaining = np.full(len(labels), count)
    while remaining.any():
        test = rng.permutation(labels.shape[1]) < test_counts.sum()
        stratified = np.abs(as_floats @ test.astype(np.float32) - test_counts[1]) <= slack
        rows = np.flatnonzero(stratified & (remaining > 0))
        remaining[rows] -= 1
        if len(rows):
            yield test, rows
