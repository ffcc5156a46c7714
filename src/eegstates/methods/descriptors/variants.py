"""The paper's pipeline with one step exchanged: its features, selection, classifier or tuning.

Only the tuning's variants are tuned. All that is learned comes from the training rows.
"""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from eegstates.learn.folds import Folds
from eegstates.learn.information import information_gain
from eegstates.methods.descriptors import ant_colony, grasshopper
from eegstates.methods.descriptors.bank import FRACTAL
from eegstates.methods.descriptors.optimisers import OPTIMISERS, minimise
from eegstates.methods.descriptors.search import subsample
from eegstates.methods.descriptors.settings import DescriptorSettings
from eegstates.methods.descriptors.svm_ladder import Choices

FAMILIES, FEATURES, SELECTION = "families", "features", "selection"
CLASSIFIER, TUNING = "classifier", "tuning"
UNTUNED, PLAIN_SWARM, SWARM = "Untuned", "Plain grasshoppers", "Improved grasshoppers"
SELECTED = ", selected"
# In each step, what the paper chose.
PAPERS_CHOICE = {
    FAMILIES: "Hybrid" + SELECTED,
    FEATURES: "All three",
    SELECTION: "Ant colony",
    CLASSIFIER: "SVM",
    TUNING: SWARM,
}
Decisions = Iterator[tuple[str, np.ndarray]]  # a variant, and a value per test row: above 0 calls 1


def feature_masks(columns: pd.DataFrame) -> dict[str, np.ndarray]:
    """The `time`, `frequency` and `fractal` columns of a `DescriptorTable`. None is in two."""
    fractal = (columns["descriptor"].isin(FRACTAL) | ~columns["per_frame"]).to_numpy()
    spectral = (columns["domain"] == "frequency").to_numpy()
    return {"time": ~spectral & ~fractal, "frequency": spectral, "fractal": fractal}


@dataclass(frozen=True)
class Variants:
    """The variants on one split: standardised rows, inner folds, and what `aco_goa` chose."""

    train: np.ndarray
    labels: np.ndarray
    test: np.ndarray
    folds: Folds
    choices: Choices
    settings: DescriptorSettings
    seed: int

    def decisions(self, masks: dict[str, np.ndarray]) -> dict[tuple[str, str], np.ndarray]:
        """Decisions for the test rows, by step and variant."""
        steps = {
            FAMILIES: self._families(masks["fractal"]),
            FEATURES: self._features(**masks),
            SELECTION: self._selection(),
            CLASSIFIER: self._classifiers(),
            TUNING: self._tuning(),
        }
        return {
            (step, name): values for step, variants in steps.items() for name, values in variants
        }

    def _svm(self, columns: np.ndarray, **tuned: float) -> np.ndarray:
        options = {"C": self.settings.plain_c, "gamma": "auto", "class_weight": "balanced"} | tuned
        svm = SVC(**options).fit(self.train[:, columns], self.labels)
        return svm.decision_function(self.test[:, columns])

    def _families(self, fractal: np.ndarray) -> Decisions:
        options = {**dict(self.settings.ant_colony), "cv": self.folds, "random_state": self.seed}
        for name, mask in (("Statistical", ~fractal), ("Fractal", fractal)):
            ants = ant_colony.AntColonySelector(**options).fit(self.train[:, mask], self.labels)
            yield name, self._svm(mask)
            yield name + SELECTED, self._svm(np.flatnonzero(mask)[ants.support_])
        yield "Hybrid", self._svm(np.ones_like(fractal))
        yield PAPERS_CHOICE[FAMILIES], self._svm(self.choices.ant_colony)

    def _features(self, time: np.ndarray, frequency: np.ndarray, fractal: np.ndarray) -> Decisions:
        yield "Time", self._svm(time)
        yield "Frequency", self._svm(frequency)
        yield "Time and fractal", self._svm(time | fractal)
        yield "Frequency and fractal", self._svm(frequency | fractal)
        yield PAPERS_CHOICE[FEATURES], self._svm(time | frequency | fractal)

    def _selection(self) -> Decisions:
        """Other optimisers for selection, with the ants' cost, rows, budget and heuristic."""
        ants, count = self.settings.ant_colony, self.train.shape[1]
        rows, folds = self._subsample(ants.search_rows)
        error = ant_colony.discriminant_error(
            self.train[rows], self.labels[rows], folds, ants.shrinkage
        )
        heuristic = ant_colony.log_heuristic(
            information_gain(self.train, self.labels), ants.gain_weight
        )
        fewest, most = min(ants.min_features, count), min(ants.max_features, count)

        def subsets(positions: np.ndarray) -> np.ndarray:
            """A random position is an ant's first draw. Its last coordinate sets the size."""
            # Coordinates at a wall of the cube would tie without the slope.
            inside = 1e-9 + (1 - 2e-9) * positions
            sizes = fewest + (inside[:, -1] * (most - fewest + 1)).astype(int)
            slope = 1e-9 * np.arange(count)
            return ant_colony.highest(heuristic - slope - np.log(-np.log(inside[:, :-1])), sizes)

        shape, budget = (max(ants.n_ants, 2), count + 1), ants.n_ants * ants.n_iterations
        for name, optimiser in OPTIMISERS.items():
            best = minimise(optimiser, lambda at: error(subsets(at)), shape, budget, self.seed)
            yield name, self._svm(subsets(best[None])[0])
        yield PAPERS_CHOICE[SELECTION], self._svm(self.choices.ant_colony)

    def _classifiers(self) -> Decisions:
        train, test = (side[:, self.choices.ant_colony] for side in (self.train, self.test))
        seed, shares = self.seed, np.bincount(self.labels) / len(self.labels)
        neighbours = min(5 * self.settings.rows_per_visit, len(train) // 3)  # about five people
        rivals = {
            "Nearest neighbours": KNeighborsClassifier(neighbours),
            "Neural network": MLPClassifier((10,), solver="lbfgs", alpha=1, random_state=seed),
            "Decision tree": DecisionTreeClassifier(random_state=seed),
            "Naive Bayes": GaussianNB(),
        }
        for name, rival in rivals.items():
            with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
                # As if the groups were of one size, like the SVM's balanced weights.
                odds = rival.fit(train, self.labels).predict_proba(test) / shares
            yield name, odds[:, 1] / odds.sum(axis=1) - 0.5
        yield PAPERS_CHOICE[CLASSIFIER], self._svm(self.choices.ant_colony)

    def _tuning(self) -> Decisions:
        """Other optimisers for tuning, with the grasshoppers' cost, rows, bounds and budget."""
        swarm, chosen = self.settings.grasshopper, self.choices.ant_colony
        features, size = self.train[:, chosen].astype(float), swarm.n_grasshoppers
        rows, folds = self._subsample(swarm.search_rows)
        cost = grasshopper.svm_objective(
            features[rows], self.labels[rows], folds, swarm.g_mean_weight
        )
        bounds = grasshopper.log_bounds(features, swarm.c_range, swarm.gamma_range)
        budget = swarm.n_scouts + size * (swarm.n_iterations - 1)

        def logs(positions: np.ndarray) -> np.ndarray:
            return bounds[:, 0] + positions * np.ptp(bounds, axis=1)

        def costs(positions: np.ndarray) -> np.ndarray:
            return np.array([cost(point) for point in logs(positions)])

        best_logs = {
            name: logs(minimise(optimiser, costs, (size, 2), budget, self.seed))
            for name, optimiser in OPTIMISERS.items()
        }
        plain = (size, size, math.ceil(budget / size), np.random.RandomState(self.seed))
        best_logs[PLAIN_SWARM] = grasshopper.grasshopper_search(cost, bounds, *plain).best
        yield UNTUNED, self._svm(chosen)
        for name, (c, gamma) in best_logs.items():
            yield name, self._svm(chosen, C=10**c, gamma=10**gamma)
        yield SWARM, self._svm(chosen, C=self.choices.c, gamma=self.choices.gamma)

    def _subsample(self, most: int) -> tuple[np.ndarray, Folds]:
        return subsample(self.labels, self.folds, most, np.random.RandomState(self.seed))
