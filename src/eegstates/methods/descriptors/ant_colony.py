"""Feature selection by ant colony optimisation, guided by information gain."""

from collections.abc import Callable
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags, check_random_state, check_scalar
from sklearn.utils.validation import check_is_fitted, validate_data

from eegstates.learn.folds import Folds, resolve_folds
from eegstates.learn.information import information_gain
from eegstates.methods.descriptors.search import Search, encoded_labels, subsample

# Masks (subsets, features) in, a cost for each subset out.
SubsetCost = Callable[[np.ndarray], np.ndarray]


def draw_subsets(
    log_weights: np.ndarray, sizes: tuple[int, int], count: int, rng: np.random.RandomState
) -> np.ndarray:
    """Draw feature subsets as masks `(count, features)`, each of a random size within `sizes`.

    Keeping the largest log weights plus Gumbel noise is the same as an ant taking one feature
    after another, each with a chance in proportion to its weight.
    """
    keys = log_weights - np.log(rng.standard_exponential((count, len(log_weights))))
    return highest(keys, rng.randint(sizes[0], sizes[1] + 1, size=count))


def highest(keys: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Masks of each row's largest `keys`, as many as its size."""
    return keys >= np.sort(keys)[np.arange(len(keys)), -sizes, None]


def log_heuristic(gain: np.ndarray, weight: float) -> np.ndarray:
    """The logarithm of the ants' heuristic information: information gain raised to `weight`.

    A feature without gain of its own may still help others, so it keeps a small chance.
    """
    return weight * np.log(gain + 0.01 * gain.max() + 1e-12)


def discriminant_error(
    features: np.ndarray, labels: np.ndarray, folds: Folds, shrinkage: float
) -> SubsetCost:
    """Cost function of subsets: the class-balanced held-out error of a linear discriminant.

    A row's error is the probability that the discriminant gives to the wrong classes. Unlike a
    count of mistakes, that still ranks the many subsets which make none on a few dozen people.
    """
    columns = np.array(features.T, dtype=float, order="C")
    columns -= columns.mean(1, keepdims=True)
    columns /= np.maximum(columns.std(1, keepdims=True), 1e-300)
    one_hot = np.eye(labels.max() + 1)[labels]

    def cost(masks: np.ndarray) -> np.ndarray:
        # Smaller subsets are padded with zeros, so that all are solved at once.
        order = np.argsort(~masks, axis=1, kind="stable")[:, : masks.sum(1).max()]
        x = columns[order] * np.take_along_axis(masks, order, 1)[..., None]
        errors = []
        for train, test in folds:
            posterior = _posterior(x[..., train], one_hot[train], x[..., test], shrinkage)
            errors.append(1 - np.vecdot(posterior, one_hot[test]))
        tested = one_hot[np.concatenate([test for _, test in folds])]
        return np.hstack(errors) @ (tested / np.maximum(tested.sum(0), 1)).mean(1)

    return cost


def _posterior(
    train: np.ndarray, one_hot: np.ndarray, test: np.ndarray, shrinkage: float
) -> np.ndarray:
    """Class probabilities `(subsets, rows, classes)` from arrays `(subsets, features, rows)`."""
    means = train @ (one_hot / np.maximum(one_hot.sum(0), 1))
    within = train - means @ one_hot.T
    covariance = within @ within.mT / len(one_hot)
    covariance = (1 - shrinkage) * covariance + shrinkage * np.eye(train.shape[1])
    weights = np.linalg.solve(covariance, means)
    return softmax(test.mT @ weights - (means * weights).sum(1, keepdims=True) / 2, axis=-1)


class AntColonySelector(SelectorMixin, BaseEstimator):
    """Choose the subset of features on which a discriminant errs least in inner folds.

    Each ant draws `min_features` to `max_features`, with chances in proportion to
    pheromone ** `pheromone_weight` * information gain ** `gain_weight`. After each iteration a
    share `evaporation` of the pheromone moves to the best subset of the iteration and the best
    so far. No trail falls below `least_pheromone` times its starting level. Errors are measured
    on a random `search_rows` of the rows at most.

    `X` is (rows, features), standardised, and `y` holds a class per row. Pass each row's person
    as `groups` to `fit`, so that inner folds (`cv`) never divide one.
    Source: Mohseni and Moghaddasi 2022, after Dorigo's ant system.

    Example:
        >>> chosen = AntColonySelector(random_state=0).fit_transform(X, y, groups=people)

    Attributes:
        support_: The chosen features, as a mask.
        costs_: The lowest error so far after each iteration. It is optimistic, having been chosen.
        gain_: Each feature's information gain, in nats.
        pheromone_: Each feature's final trail; all start at 1.
    """

    def __init__(
        self,
        min_features: int = 10,
        max_features: int = 20,
        n_ants: int = 20,
        n_iterations: int = 50,
        pheromone_weight: float = 1.0,
        gain_weight: float = 2.0,
        evaporation: float = 0.1,
        least_pheromone: float = 0.5,
        shrinkage: float = 0.5,
        search_rows: int = 600,
        cv: Any = 3,
        random_state: int | np.random.RandomState | None = None,
    ) -> None:
        self.min_features = min_features
        self.max_features = max_features
        self.n_ants = n_ants
        self.n_iterations = n_iterations
        self.pheromone_weight = pheromone_weight
        self.gain_weight = gain_weight
        self.evaporation = evaporation
        self.least_pheromone = least_pheromone
        self.shrinkage = shrinkage
        self.search_rows = search_rows
        self.cv = cv
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        self._check_settings()
        features, target = validate_data(self, X, y, dtype=[np.float64, np.float32])
        _, labels = encoded_labels(target)
        if np.median(np.bincount(labels)) < 2:
            raise ValueError("y needs classes, and most of its values stand once: it is a score.")
        rng = check_random_state(self.random_state)
        folds = resolve_folds(self.cv, labels, groups, rng)
        self.gain_ = information_gain(features, labels)
        rows, folds = subsample(labels, folds, self.search_rows, rng)
        cost = discriminant_error(features[rows], labels[rows], folds, self.shrinkage)
        self.support_, self.costs_ = self._search(cost, rng)
        return self

    def _search(self, cost: SubsetCost, rng: np.random.RandomState) -> Search:
        count = len(self.gain_)
        sizes = (min(self.min_features, count), min(self.max_features, count))
        heuristic = log_heuristic(self.gain_, self.gain_weight)
        self.pheromone_ = np.ones(count)
        best, costs = np.zeros(count, dtype=bool), [np.inf]
        for _ in range(self.n_iterations):
            log_weights = heuristic + self.pheromone_weight * np.log(self.pheromone_)
            masks = draw_subsets(log_weights, sizes, self.n_ants, rng)
            errors = cost(masks)
            leader = masks[errors.argmin()]
            if errors.min() < costs[-1]:
                best = leader
            costs.append(min(errors.min(), costs[-1]))
            deposit = count * (leader / leader.sum() + best / best.sum()) / 2
            trail = (1 - self.evaporation) * self.pheromone_ + self.evaporation * deposit
            self.pheromone_ = np.maximum(trail, self.least_pheromone)
        return Search(best, np.array(costs[1:]))

    def _check_settings(self) -> None:
        check_scalar(self.min_features, "min_features", Integral, min_val=1)
        check_scalar(self.max_features, "max_features", Integral, min_val=self.min_features)
        for name, minimum in (("n_ants", 1), ("n_iterations", 1), ("search_rows", 20)):
            check_scalar(getattr(self, name), name, Integral, min_val=minimum)
        for name in ("evaporation", "least_pheromone", "shrinkage"):
            value = getattr(self, name)
            check_scalar(value, name, Real, min_val=0, max_val=1, include_boundaries="right")

    def _get_support_mask(self) -> np.ndarray:
        check_is_fitted(self)
        return self.support_

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
