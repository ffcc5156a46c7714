"""Imputation of missing features, learned from the training rows alone."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from eegstates.core.arrays import ratio

Average = Literal["mean", "median"]


@dataclass(frozen=True)
class Imputer:
    """Replaces NaN by the training average. Left empty, a gap would itself be a feature.

    Attributes:
        averages: (features,), or (conditions, measures) where the same measures are taken in
            several conditions. NaN for a feature that no training row has, which can teach
            nothing and so becomes 0 for everyone.
    """

    averages: np.ndarray

    def transform(self, features: np.ndarray) -> np.ndarray:
        """A new (rows, features) table without gaps. Conditions and measures are flattened.

        A missing condition is shifted by how far the row lies from the average in its others.
        """
        features = features.reshape(len(features), *self.averages.shape)
        expected, is_gap = self.averages, np.isnan(features) | np.isnan(self.averages)
        if expected.ndim > 1:
            total = np.nansum(features - expected, axis=1, keepdims=True)
            expected = expected + ratio(total, (~is_gap).sum(axis=1, keepdims=True))
        filled = np.where(is_gap, np.nan_to_num(expected), features)
        return filled.reshape(len(features), self.averages.size)


def fit_imputer(train: np.ndarray, average: Average = "mean") -> Imputer:
    """Fit on (rows, features) or (rows, conditions, measures), in which NaN means missing."""
    counts = (~np.isnan(train)).sum(axis=0)
    if average == "mean":
        return Imputer(ratio(np.nansum(train, axis=0, dtype=float), counts, np.nan))
    medians = np.full(counts.shape, np.nan)
    medians[counts > 0] = np.nanmedian(train[:, counts > 0], axis=0)
    return Imputer(medians)
