"""A logistic regression with balanced classes, on standardised features."""

import numpy as np
from scipy.special import expit

from eegstates.learn.scaling import standardise
from eegstates.stats.logistic import logistic_weights


def balanced_logistic(
    train: np.ndarray, labels: np.ndarray, test: np.ndarray, penalty: float = 1.0
) -> tuple[np.ndarray, np.ndarray]:
    """The scores of the `test` rows, and each feature's weight."""
    train, test = np.array(train, dtype=float), np.array(test, dtype=float)
    standardise(train, test, clip=np.inf)
    balance = len(labels) / (2 * np.bincount(labels)[labels])
    weights = logistic_weights(train, labels, balance, penalty)
    return expit(weights[0] + test @ weights[1:]), weights[1:]
