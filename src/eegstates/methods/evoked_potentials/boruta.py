"""Boruta feature selection: keep what a random forest finds more important than shuffled copies.

Kursa and Rudnicki 2010, doi:10.18637/jss.v036.i11.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.special import bdtr
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import ClassifierTags, check_random_state
from sklearn.utils.multiclass import type_of_target
from sklearn.utils.validation import check_is_fitted, validate_data

from eegstates.methods.evoked_potentials.forest import Forest, binned

MIN_SHADOWS = 5


@dataclass(frozen=True)
class BorutaResult:
    """Boruta's decision on each feature. One neither confirmed nor rejected is undecided."""

    confirmed: np.ndarray
    rejected: np.ndarray
    importance: np.ndarray  # mean over the rounds in which it took part

    @property
    def ranking(self) -> np.ndarray:
        """The confirmed features, best first."""
        order = np.argsort(-self.importance, kind="stable")
        return order[self.confirmed[order]]


def boruta(
    values: np.ndarray,
    labels: np.ndarray,
    forest: Forest,
    rounds: int,
    alpha: float,
    seed: int,
    stop_early: Callable[[BorutaResult], bool] | None = None,
) -> BorutaResult:
    """Run Boruta on the columns of (rows, features), for labels of 0 and 1.

    Each round, a feature scores a hit if it beats every shadow. A binomial test of its hits, with
    Bonferroni's correction over the features, confirms or rejects it. The rounds end early once
    `stop_early` accepts the decisions so far.
    """
    rng = np.random.default_rng(seed)
    bins = binned(values, values)
    hits, rounds_active, summed_importance = np.zeros((3, len(bins)))
    confirmed, rejected = np.zeros((2, len(bins)), bool)
    for n_rounds in range(1, rounds + 1):
        active = np.flatnonzero(~rejected)
        copied = np.resize(active, max(len(active), MIN_SHADOWS))
        with_shadows = np.vstack([bins[active], rng.permuted(bins[copied], axis=1)])
        importances = forest.importances(with_shadows, labels, int(rng.integers(2**31)))
        real, shadows = importances[: len(active)], importances[len(active) :]
        hits[active] += real > shadows.max()
        rounds_active[active] += 1
        summed_importance[active] += real
        undecided = ~(confirmed | rejected)
        confirmed |= undecided & (bdtr(n_rounds - hits, n_rounds, 0.5) < alpha / len(bins))
        rejected |= undecided & (bdtr(hits, n_rounds, 0.5) < alpha / len(bins))
        result = BorutaResult(confirmed, rejected, summed_importance / rounds_active)
        if np.all(confirmed | rejected) or (stop_early and stop_early(result)):
            break
    return result


class BorutaSelector(SelectorMixin, BaseEstimator):
    """Keep the features that Boruta confirms for two classes.

    `X` is (rows, features), in any units, with one row per person; `y` holds a class per row.
    Source: Kursa and Rudnicki 2010, doi:10.18637/jss.v036.i11.

    Args:
        trees: The number of trees in each forest.
        min_split: The share of the rows that a node needs in order to split.
        rounds: The most forests that are grown.
        alpha: The level of the test, before correction for the number of features.

    Example:
        >>> confirmed = BorutaSelector(random_state=0).fit(X, y).get_support()

    Attributes:
        support_: The confirmed features.
        undecided_: Those neither confirmed nor rejected after `rounds`.
        importances_: Each feature's mean importance.
    """

    def __init__(
        self,
        trees: int = 100,
        min_split: float = 0.1,
        rounds: int = 100,
        alpha: float = 0.01,
        random_state: int | None = None,
    ) -> None:
        self.trees = trees
        self.min_split = min_split
        self.rounds = rounds
        self.alpha = alpha
        self.random_state = random_state

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        X, y = validate_data(self, X, y, dtype=float)
        classes, labels = np.unique(y, return_inverse=True)
        if type_of_target(y, raise_unknown=True) != "binary" or len(classes) != 2:
            raise ValueError(f"Boruta needs two classes, but y has {len(classes)} class(es).")
        seed = check_random_state(self.random_state).randint(2**31)
        forest = Forest(self.trees, self.min_split)
        result = boruta(X, labels, forest, self.rounds, self.alpha, seed)
        self.support_ = result.confirmed
        self.undecided_ = ~(result.confirmed | result.rejected)
        self.importances_ = result.importance
        return self

    def _get_support_mask(self) -> np.ndarray:
        check_is_fitted(self)
        return self.support_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.classifier_tags = ClassifierTags(multi_class=False)
        return tags
