"""Boruta: the features that a forest finds more useful than the best shuffled copy of any.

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

FEWEST_SHADOWS = 5


@dataclass(frozen=True)
class Verdicts:
    """Per feature. One that is neither confirmed nor rejected was still undecided at the end."""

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
    enough: Callable[[Verdicts], bool] | None = None,
) -> Verdicts:
    """Judge the columns of (rows, features) against labels of 0 and 1.

    Each round, a feature scores a hit if it beats every shadow. A binomial test of its hits, with
    Bonferroni's correction over the features, confirms or rejects it. The rounds end early once
    the verdicts so far are `enough`.
    """
    rng = np.random.default_rng(seed)
    bins = binned(values, values)
    hits, played, total = np.zeros((3, len(bins)))
    confirmed, rejected = np.zeros((2, len(bins)), bool)
    for done in range(1, rounds + 1):
        active = np.flatnonzero(~rejected)
        copied = np.resize(active, max(len(active), FEWEST_SHADOWS))
        with_shadows = np.vstack([bins[active], rng.permuted(bins[copied], axis=1)])
        importances = forest.importances(with_shadows, labels, int(rng.integers(2**31)))
        real, shadows = importances[: len(active)], importances[len(active) :]
        hits[active] += real > shadows.max()
        played[active] += 1
        total[active] += real
        undecided = ~(confirmed | rejected)
        confirmed |= undecided & (bdtr(done - hits, done, 0.5) < alpha / len(bins))
        rejected |= undecided & (bdtr(hits, done, 0.5) < alpha / len(bins))
        verdicts = Verdicts(confirmed, rejected, total / played)
        if np.all(confirmed | rejected) or (enough and enough(verdicts)):
            break
    return verdicts


class BorutaSelector(SelectorMixin, BaseEstimator):
    """Keep the features that Boruta confirms for two classes.

    `X` is (rows, features), in any units, with one row per person; `y` holds a class per row.
    Source: Kursa and Rudnicki 2010, doi:10.18637/jss.v036.i11.

    Args:
        trees, min_split: Of each forest: its trees, and the share of rows that a split needs.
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
        verdicts = boruta(X, labels, forest, self.rounds, self.alpha, seed)
        self.support_ = verdicts.confirmed
        self.undecided_ = ~(verdicts.confirmed | verdicts.rejected)
        self.importances_ = verdicts.importance
        return self

    def _get_support_mask(self) -> np.ndarray:
        check_is_fitted(self)
        return self.support_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.classifier_tags = ClassifierTags(multi_class=False)
        return tags
