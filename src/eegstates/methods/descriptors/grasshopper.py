"""Grasshopper optimisation (Saremi, Mirjalili and Lewis 2017), and an RBF SVM tuned by it."""

from collections.abc import Callable
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
import sklearn
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.metrics.pairwise import euclidean_distances
from sklearn.svm import SVC
from sklearn.utils import Tags, check_random_state, check_scalar
from sklearn.utils.validation import check_is_fitted, validate_data

from eegstates.learn.folds import Folds, resolve_folds
from eegstates.methods.descriptors.search import Search, encoded_labels, subsample

# The social force between two grasshoppers, and the comfort factor's first and last value.
_ATTRACTION, _ATTRACTION_LENGTH = 0.5, 1.5
_COMFORT = (1.0, 1e-5)
_TIE_WEIGHT = 1e-4


def grasshopper_search(
    cost: Callable[[np.ndarray], float],
    bounds: np.ndarray,
    n_scouts: int,
    n_grasshoppers: int,
    n_iterations: int,
    rng: np.random.RandomState,
) -> Search:
    """Minimise `cost` in `bounds` `(dimensions, 2)`.

    The first iteration tries `n_scouts` on a Latin hypercube, and the best `n_grasshoppers` go on.
    In every later one each lands at the best point so far, displaced by the pull and push of the
    others, which shrinks to nothing over the iterations.
    """
    low, high = np.asarray(bounds, dtype=float).T
    strata = rng.random_sample((n_scouts, len(low))).argsort(0)
    swarm = (strata + rng.random_sample(strata.shape)) / n_scouts
    target, costs = swarm[0], [np.inf]
    for comfort in np.linspace(*_COMFORT, n_iterations + 1)[:-1]:
        values = np.array([cost(low + position * (high - low)) for position in swarm])
        if values.min() < costs[-1]:
            target = swarm[values.argmin()]
        costs.append(min(values.min(), costs[-1]))
        swarm = swarm[np.argsort(values, kind="stable")[:n_grasshoppers]]
        swarm = np.clip(target + comfort**2 / 2 * _social_forces(swarm), 0, 1)
    return Search(low + target * (high - low), np.array(costs[1:]))


def _social_forces(swarm: np.ndarray) -> np.ndarray:
    """The net social force on each grasshopper: near neighbours repel, and far ones attract."""
    towards = swarm[None] - swarm[:, None]
    distance = np.linalg.norm(towards, axis=-1, keepdims=True)
    # The force is only of use between 1 and 4, so the swarm's distances are mapped there.
    scaled = 1 + 3 * distance / max(distance.max(), 1e-12)
    force = _ATTRACTION * np.exp(-scaled / _ATTRACTION_LENGTH) - np.exp(-scaled)
    return (force * towards / np.maximum(distance, 1e-12)).sum(1)


def objective(labels: np.ndarray, decisions: np.ndarray, g_mean_weight: float) -> float:
    """The cost to minimise: one minus a weighted mean of accuracy and the G-mean of the recalls.

    Ties, which are common among few people, go to the smaller hinge loss.
    """
    margins = decisions * (2 * labels - 1)
    correct = margins > 0
    recalls = np.bincount(labels, correct, 2) / np.maximum(np.bincount(labels, minlength=2), 1)
    fitness = (1 - g_mean_weight) * correct.mean() + g_mean_weight * np.sqrt(recalls.prod())
    return float(1 - fitness + _TIE_WEIGHT * np.clip(1 - margins, 0, 2).mean())


def svm_objective(
    features: np.ndarray, labels: np.ndarray, folds: Folds, g_mean_weight: float
) -> Callable[[np.ndarray], float]:
    """Cost function of (log₁₀ C, log₁₀ gamma): the held-out `objective` of an RBF SVM."""
    distances = euclidean_distances(features.astype(float), squared=True)
    usable = [(train, test) for train, test in folds if np.ptp(labels[train]) and len(test)]
    if not usable:
        raise ValueError("No inner fold has both classes to train on; one class is too small.")
    parts = [
        (distances[np.ix_(train, train)], distances[np.ix_(test, train)], labels[train])
        for train, test in usable
    ]
    tested = np.concatenate([labels[test] for _, test in usable])

    def cost(logs: np.ndarray) -> float:
        c, gamma = 10.0**logs
        decisions = []
        for within, across, train_labels in parts:
            svm = fit_kernel_svm(np.exp(-gamma * within), train_labels, c)
            kernel = np.exp(-gamma * across)[:, svm.support_]
            decisions.append(kernel @ svm.dual_coef_[0] + svm.intercept_[0])
        return objective(tested, np.concatenate(decisions), g_mean_weight)

    return cost


def log_bounds(
    features: np.ndarray, c_range: tuple[float, float], gamma_range: tuple[float, float]
) -> np.ndarray:
    """Search bounds of log₁₀ C and gamma.

    `gamma_range` is in units of one over the features' total variance.
    """
    return np.log10(np.vstack([c_range, np.divide(gamma_range, features.var(0).sum() or 1.0)]))


def fit_kernel_svm(kernel: np.ndarray, labels: np.ndarray, c: float) -> SVC:
    """Fit an SVM with balanced classes on a precomputed kernel of the training rows."""
    weights = (len(labels) / (2 * np.bincount(labels)))[labels]
    # On a few hundred rows, scikit-learn's checks of its input cost more than the fit.
    with sklearn.config_context(assume_finite=True, skip_parameter_validation=True):
        return SVC(C=c, kernel="precomputed").fit(kernel, labels, sample_weight=weights)


class GrasshopperSVC(ClassifierMixin, BaseEstimator):
    """A two-class, class-balanced RBF SVM whose C and gamma are tuned by grasshoppers.

    Both are searched on log scales: C within `c_range`, and gamma within `gamma_range` times
    1 / (sum of the features' variances). Scale the features first. The search uses a random
    `search_rows` of the rows at most; the final fit uses all.

    `X` is (rows, features), and `y` holds one of two classes per row. Pass each row's person as
    `groups` to `fit`, so that inner folds (`cv`) never divide one.
    Source: Saremi, Mirjalili and Lewis 2017, as used by Mohseni and Moghaddasi 2022.

    Example:
        >>> calls = GrasshopperSVC(random_state=0).fit(X, y, groups=people).predict(new)

    Attributes:
        C_, gamma_: The values found.
        costs_: The lowest objective after each iteration. It is optimistic, having been chosen.
        svm_: The fitted `sklearn.svm.SVC`.
    """

    def __init__(
        self,
        n_scouts: int = 24,
        n_grasshoppers: int = 8,
        n_iterations: int = 8,
        c_range: tuple[float, float] = (0.1, 100.0),
        gamma_range: tuple[float, float] = (0.01, 10.0),
        g_mean_weight: float = 0.5,
        search_rows: int = 300,
        cv: Any = 3,
        random_state: int | np.random.RandomState | None = None,
    ) -> None:
        self.n_scouts = n_scouts
        self.n_grasshoppers = n_grasshoppers
        self.n_iterations = n_iterations
        self.c_range = c_range
        self.gamma_range = gamma_range
        self.g_mean_weight = g_mean_weight
        self.search_rows = search_rows
        self.cv = cv
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        self._check_settings()
        features, target = validate_data(self, X, y, dtype=np.float64)
        self.classes_, labels = encoded_labels(target)
        if len(self.classes_) > 2:
            raise ValueError("Only binary classification is supported.")
        rng = check_random_state(self.random_state)
        folds = resolve_folds(self.cv, labels, groups, rng)
        rows, folds = subsample(labels, folds, self.search_rows, rng)
        cost = svm_objective(features[rows], labels[rows], folds, self.g_mean_weight)
        bounds = log_bounds(features, self.c_range, self.gamma_range)
        budget = (self.n_scouts, self.n_grasshoppers, self.n_iterations)
        logs, self.costs_ = grasshopper_search(cost, bounds, *budget, rng)
        self.C_, self.gamma_ = (10.0**logs).tolist()
        self.svm_ = SVC(C=self.C_, gamma=self.gamma_, class_weight="balanced").fit(features, labels)
        return self

    def decision_function(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self)
        return self.svm_.decision_function(validate_data(self, X, reset=False, dtype=np.float64))

    def predict(self, X: ArrayLike) -> np.ndarray:
        positive = self.decision_function(X) > 0
        return self.classes_[positive.astype(int)]

    def _check_settings(self) -> None:
        for name, minimum in (("n_grasshoppers", 2), ("n_iterations", 1), ("search_rows", 20)):
            check_scalar(getattr(self, name), name, Integral, min_val=minimum)
        check_scalar(self.n_scouts, "n_scouts", Integral, min_val=self.n_grasshoppers)
        check_scalar(self.g_mean_weight, "g_mean_weight", Real, min_val=0, max_val=1)
        for name in ("c_range", "gamma_range"):
            low, high = getattr(self, name)
            if not 0 < low <= high:
                raise ValueError(f"{name} must be positive and rising, not {low} to {high}.")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags
