"""Ridge-penalised logistic regression with balanced classes, on standardised features."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from eegstates.learn.scaling import Scaler, fit_scaler
from eegstates.stats.logistic import logistic_weights


@dataclass(frozen=True)
class Logistic:
    """A fitted logistic regression, whose `weights` apply to z-scores."""

    scaler: Scaler
    intercept: float
    weights: np.ndarray

    def scores(self, features: np.ndarray) -> np.ndarray:
        """The probability of class 1 for (rows, features), were the classes equally common."""
        return expit(self.intercept + self.scaler.transform(features.astype(float)) @ self.weights)

    @property
    def importances(self) -> np.ndarray:
        """The size of each feature's effect on the log odds, per standard deviation."""
        return np.abs(self.weights)


def fit_logistic(features: np.ndarray, labels: np.ndarray, penalty: float = 1.0) -> Logistic:
    """Fit (rows, features) to labels of 0 and 1."""
    scaler = fit_scaler(features := features.astype(float))
    balance = len(labels) / (2 * np.bincount(labels)[labels])
    weights = logistic_weights(scaler.transform(features), labels, balance, penalty)
    return Logistic(scaler, float(weights[0]), weights[1:])
