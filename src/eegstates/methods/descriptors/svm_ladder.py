"""The descriptors paper's five models, from a plain SVM on one domain to `aco_goa`."""

from dataclasses import dataclass

import numpy as np

from eegstates.learn.folds import Folds
from eegstates.learn.scaling import standardised
from eegstates.methods.descriptors.ant_colony import AntColonySelector
from eegstates.methods.descriptors.grasshopper import GrasshopperSVC, kernel_svm_decisions
from eegstates.methods.descriptors.settings import DescriptorSettings

FINAL_MODEL = "aco_goa"
ALL_FEATURES = "time_frequency"
FEATURE_SETS = ("time", "frequency", ALL_FEATURES)
MODELS = (*FEATURE_SETS, "simple_selection", FINAL_MODEL)


@dataclass(frozen=True)
class Choices:
    """What one fit chose, as positions of features, and how its two searches converged."""

    simple: np.ndarray
    ant_colony: np.ndarray
    ant_costs: np.ndarray
    c: float
    gamma: float
    grasshopper_costs: np.ndarray


def fit_five(
    train: np.ndarray,
    labels: np.ndarray,
    test: np.ndarray,
    spectral: np.ndarray,
    folds: Folds,
    settings: DescriptorSettings,
    seed: int,
) -> tuple[dict[str, np.ndarray], Choices]:
    """Fit the five models on `train`, and return their SVM decisions for the `test` rows.

    `spectral` marks the features of the frequency domain, and `folds` divide the training rows.
    """
    scaled_train, scaled_test = standardised(
        train.astype(np.float32), test.astype(np.float32), settings.clip
    )
    rows = np.vstack([scaled_train, scaled_test])
    ants = AntColonySelector(**dict(settings.ant_colony), cv=folds, random_state=seed)
    chosen = ants.fit(scaled_train, labels).get_support(indices=True)
    svm = GrasshopperSVC(**dict(settings.grasshopper), cv=folds, random_state=seed)
    svm.fit(scaled_train[:, chosen], labels)
    simple = np.argsort(-ants.gain_, kind="stable")[: settings.ant_colony.max_features]

    def plain_svm(distances: np.ndarray, n_features: int) -> np.ndarray:
        kernel = np.exp(distances / -float(n_features))
        within, across = kernel[: len(train)], kernel[len(train) :]
        return kernel_svm_decisions(within, labels, across, settings.plain_c)

    # Squared distances add over features, so the third model needs none of its own.
    time, frequency, ranked = (
        _squared_distances(rows[:, columns])[:, : len(train)]
        for columns in (~spectral, spectral, simple)
    )
    decisions = (
        plain_svm(time, (~spectral).sum()),
        plain_svm(frequency, spectral.sum()),
        plain_svm(time + frequency, len(spectral)),
        plain_svm(ranked, len(simple)),
        svm.decision_function(scaled_test[:, chosen]),
    )
    choices = Choices(simple, chosen, ants.costs_, svm.C_, svm.gamma_, svm.costs_)
    return dict(zip(MODELS, decisions, strict=True)), choices


def _squared_distances(rows: np.ndarray) -> np.ndarray:
    # In single precision and as a symmetric product: a quarter of scikit-learn's time on frames.
    products = rows @ rows.T
    norms = products.diagonal()
    return np.maximum(norms[:, None] + norms - 2 * products, 0)
