"""The support vector machines of the paper's five models, on standardised rows."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.svm import SVC

from eegstates.core.arrays import Dims
from eegstates.learn.folds import Folds
from eegstates.methods.descriptors.ant_colony import AntColonySelector
from eegstates.methods.descriptors.grasshopper import GrasshopperSVC, fit_kernel_svm
from eegstates.methods.descriptors.settings import DescriptorSettings


@dataclass(frozen=True)
class Choices:
    """What one fit chose, as positions of features, and how its two searches converged."""

    simple: np.ndarray
    ant_colony: np.ndarray
    ant_costs: np.ndarray
    c: float
    gamma: float
    grasshopper_costs: np.ndarray


@dataclass(frozen=True)
class Svm:
    """A fitted RBF support vector machine on some `columns`. A searched one has its `choices`."""

    columns: np.ndarray
    support_vectors: Annotated[np.ndarray, Dims("support_vectors", "chosen_features")]
    weights: Annotated[np.ndarray, Dims("support_vectors")]
    intercept: float
    gamma: float
    choices: Choices | None = None

    @classmethod
    def of(
        cls,
        svc: SVC,
        train: np.ndarray,
        columns: np.ndarray,
        gamma: float,
        choices: Choices | None = None,
    ) -> Self:
        vectors = train[np.ix_(svc.support_, columns)]
        # Sorted by value, so that a saved model does not tell whose each vector is.
        order = np.argsort(vectors.sum(axis=1), kind="stable")
        weights, intercept = svc.dual_coef_[0, order], float(svc.intercept_[0])
        return cls(columns, vectors[order], weights, intercept, gamma, choices)

    def decisions(self, rows: np.ndarray) -> np.ndarray:
        """The decision value of each of (rows, all features): above 0 calls class 1."""
        kernel = rbf_kernel(rows[:, self.columns].astype(float), self.support_vectors, self.gamma)
        return kernel @ self.weights + self.intercept


def fit_plain_svm(train: np.ndarray, labels: np.ndarray, columns: np.ndarray, c: float) -> Svm:
    """An untuned SVM on these columns, whose gamma is one over their number."""
    kernel = np.exp(_squared_distances(train[:, columns]) / -float(len(columns)))
    return Svm.of(fit_kernel_svm(kernel, labels, c), train, columns, 1 / len(columns))


def fit_searched_svm(
    train: np.ndarray, labels: np.ndarray, folds: Folds, settings: DescriptorSettings, seed: int
) -> Svm:
    """An SVM on the features that the ants choose, tuned by the grasshoppers in these `folds`."""
    ants = AntColonySelector(**dict(settings.ant_colony), cv=folds, random_state=seed)
    chosen = ants.fit(train, labels).get_support(indices=True)
    tuned = GrasshopperSVC(**dict(settings.grasshopper), cv=folds, random_state=seed)
    tuned.fit(train[:, chosen], labels)
    simple = most_informative(ants.gain_, settings)
    choices = Choices(simple, chosen, ants.costs_, tuned.C_, tuned.gamma_, tuned.costs_)
    return Svm.of(tuned.svm_, train, chosen, tuned.gamma_, choices)


def most_informative(gain: np.ndarray, settings: DescriptorSettings) -> np.ndarray:
    """The features with the most information gain, as many as the ants may take."""
    return np.argsort(-gain, kind="stable")[: settings.ant_colony.max_features]


def _squared_distances(rows: np.ndarray) -> np.ndarray:
    # In single precision and as a symmetric product: a quarter of scikit-learn's time on frames.
    products = rows @ rows.T
    norms = products.diagonal()
    return np.maximum(norms[:, None] + norms - 2 * products, 0)
