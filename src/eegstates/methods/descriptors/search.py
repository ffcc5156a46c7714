"""Helpers of the searching estimators: label encoding, subsampling, and the record of a search."""

from typing import NamedTuple

import numpy as np

from eegstates.learn.folds import Folds


class Search(NamedTuple):
    """The best candidate found, and the lowest cost so far after each iteration."""

    best: np.ndarray
    costs: np.ndarray


def encoded_labels(y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The classes, and each row's position among them."""
    from sklearn.utils.multiclass import check_classification_targets

    check_classification_targets(y)
    classes, labels = np.unique(y, return_inverse=True)
    if len(classes) < 2:
        raise ValueError("At least two classes are needed, and y has one class.")
    return classes, labels


def subsample(
    labels: np.ndarray, folds: Folds, most: int, rng: np.random.RandomState
) -> tuple[np.ndarray, Folds]:
    """Draw at most `most` rows, from the classes in turn, and restrict the folds to them."""
    shuffled = rng.permutation(len(labels))
    member = labels[shuffled, None] == np.unique(labels)
    rows = np.sort(shuffled[np.argsort(member.cumsum(0)[member], kind="stable")[:most]])
    return rows, [
        (np.flatnonzero(np.isin(rows, train)), np.flatnonzero(np.isin(rows, test)))
        for train, test in folds
    ]
