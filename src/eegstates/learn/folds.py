"""Inner cross-validation folds, for choices that are made within the training people."""

from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

Folds = list[tuple[np.ndarray, np.ndarray]]


def inner_folds(subjects: ArrayLike, labels: ArrayLike, n_folds: int, seed: int) -> Folds:
    """Stratified (train, test) row positions that never divide a person: a scikit-learn `cv`.

    There are fewer folds than asked where the smallest group has fewer people.
    """
    people, person = np.unique(np.asarray(subjects, dtype=object), return_inverse=True)
    strata = np.zeros(len(people), dtype=int)  # each person's highest label
    np.maximum.at(strata, person, np.asarray(labels).astype(int))
    n_folds = max(2, min(n_folds, int(np.unique(strata, return_counts=True)[1].min())))
    order = np.argsort(strata + np.random.default_rng(seed).random(len(strata)))
    fold = (np.argsort(order) % n_folds)[person]
    return [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in range(n_folds)]


def resolve_folds(
    cv: Any, labels: np.ndarray, groups: ArrayLike | None, rng: np.random.RandomState
) -> Folds:
    """A scikit-learn `cv` as row positions, for `labels` from 0. No fold may divide a group."""
    from sklearn.model_selection import check_cv

    people = np.arange(len(labels)) if groups is None else np.asarray(groups)
    if len(people) != len(labels):
        raise ValueError(f"`groups` has {len(people)} entries for {len(labels)} rows.")
    if isinstance(cv, Integral):
        return inner_folds(people, labels, int(cv), rng.randint(2**31 - 1))
    folds = list(check_cv(cv).split(labels, labels, groups))
    if groups is not None and any(np.isin(people[b], people[a]).any() for a, b in folds):
        raise ValueError("`cv` puts rows of one group on both sides. Use a group-wise splitter.")
    return folds
