"""What the searching estimators share: inner folds, and the record of a search."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold, check_cv

Folds = list[tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class Search:
    """The best candidate found, and the lowest cost so far after each iteration."""

    best: np.ndarray
    costs: np.ndarray


def resolve_folds(
    cv: Any, labels: np.ndarray, groups: ArrayLike | None, rng: np.random.RandomState
) -> Folds:
    """A scikit-learn `cv` as row positions, for `labels` from 0. No fold may divide a group."""
    groups = None if groups is None else np.asarray(groups)
    if isinstance(cv, Integral):
        units = np.arange(len(labels)) if groups is None else groups
        rarest = min(len(np.unique(units[labels == label])) for label in np.unique(labels))
        kind = StratifiedKFold if groups is None else StratifiedGroupKFold
        cv = kind(max(2, min(int(cv), rarest)), shuffle=True, random_state=rng)
    folds = list(check_cv(cv).split(labels, labels, groups))
    if groups is not None and any(np.isin(groups[b], groups[a]).any() for a, b in folds):
        raise ValueError("`cv` puts rows of one group on both sides. Use a group-wise splitter.")
    return folds


def encoded_labels(y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The classes, and each row's position among them."""
    classes, labels = np.unique(y, return_inverse=True)
    if len(classes) < 2:
        raise ValueError("At least two classes are needed, and y has one class.")
    return classes, labels


def thinned(
    labels: np.ndarray, folds: Folds, most: int, rng: np.random.RandomState
) -> tuple[np.ndarray, Folds]:
    """At most `most` random rows, taken from the classes in turn, and the folds among them."""
    shuffled = rng.permutation(len(labels))
    member = labels[shuffled, None] == np.unique(labels)
    rows = np.sort(shuffled[np.argsort(member.cumsum(0)[member], kind="stable")[:most]])
    return rows, [
        (np.flatnonzero(np.isin(rows, train)), np.flatnonzero(np.isin(rows, test)))
        for train, test in folds
    ]
