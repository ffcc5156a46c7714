"""A two-class random forest on binned features, for work that fits thousands of forests.

It follows scikit-learn's: bootstrap samples, balanced class weights, Gini impurity, and the square
root of the features tried at each split. Splits fall between quantile bins, not between values.
"""

from dataclasses import dataclass
from math import ceil

import numpy as np

N_BINS = 32


@dataclass(frozen=True)
class Forest:
    """A forest's size. `min_split` is the share of the training rows that a node needs to split."""

    trees: int
    min_split: float

    def scores(
        self, train: np.ndarray, labels: np.ndarray, test: np.ndarray, seed: int
    ) -> np.ndarray:
        """Fit on `train` (rows, features), and give each row of `test` a score from 0 to 1."""
        return self._grow(binned(train, train), labels, binned(test, train), seed)[0]

    def importances(self, bins: np.ndarray, labels: np.ndarray, seed: int) -> np.ndarray:
        """Mean decrease in Gini impurity due to each feature of `binned` data, as shares."""
        return self._grow(bins, labels, np.empty((len(bins), 0), np.uint8), seed)[1]

    def _grow(
        self, train: np.ndarray, labels: np.ndarray, test: np.ndarray, seed: int
    ) -> tuple[np.ndarray, np.ndarray]:
        from eegstates.methods.evoked_potentials.forest_kernel import grow_forest

        # The kernel checks no bounds, so a third label would write outside its arrays.
        if len(labels) != train.shape[1] or set(np.unique(labels)) != {0, 1}:
            raise ValueError("A forest needs a label for each row, with both 0 and 1 among them.")
        min_split = max(2, ceil(self.min_split * len(labels)))
        labels = np.array(labels, np.uint8)
        return grow_forest(train, labels, test, N_BINS, self.trees, min_split, int(seed))


def binned(values: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Bin numbers (features, rows) of `values`, by the quantiles of `reference`."""
    bins = np.empty(values.shape[::-1], np.uint8)
    for feature, column in enumerate(np.sort(reference.T, axis=1)):
        levels = column[np.append(True, column[1:] > column[:-1])]
        lower = np.arange(len(levels) - 1)
        if len(levels) > N_BINS:
            quantiles = column[np.arange(1, N_BINS) * len(column) // N_BINS - 1]
            lower = np.minimum(np.searchsorted(levels, quantiles), len(levels) - 2)
        bins[feature] = np.searchsorted((levels[lower] + levels[lower + 1]) / 2, values[:, feature])
    return bins
