"""Common spatial patterns with shrinkage LDA: the usual decoder of imagined movement."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import eigh
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.utils.validation import check_is_fitted

from eegstates.learn.tangent import shrink


class CspClassifier(ClassifierMixin, BaseEstimator):
    """Two-class CSP and LDA classifier of covariance matrices (trials, channels, channels).

    Args:
        filters: Spatial filters for each class: those whose power most favours it.
        shrinkage: Regularisation of the covariances, which an average reference leaves singular.
    """

    def __init__(self, filters: int = 3, shrinkage: float = 0.01) -> None:
        self.filters = filters
        self.shrinkage = shrinkage

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        X, y = np.asarray(X, dtype=float), np.asarray(y)
        self.classes_ = np.unique(y)
        if len(self.classes_) != 2:
            raise ValueError(f"CSP needs two classes, and got {len(self.classes_)}.")
        first, second = (shrink(X[y == c].mean(axis=0), self.shrinkage) for c in self.classes_)
        ranks = np.arange(len(first))
        extreme = np.minimum(ranks, ranks[::-1]) < self.filters
        self.filters_ = eigh(first, first + second)[1][:, extreme]
        lda = LinearDiscriminantAnalysis("lsqr", shrinkage="auto", priors=[0.5, 0.5])
        self.lda_ = lda.fit(self._log_power(X), y)
        return self

    def decision_function(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self)
        return self.lda_.decision_function(self._log_power(np.asarray(X, dtype=float)))

    def predict(self, X: ArrayLike) -> np.ndarray:
        second = self.decision_function(X) > 0
        return self.classes_[second.astype(int)]

    def _log_power(self, covariances: np.ndarray) -> np.ndarray:
        power = ((shrink(covariances, self.shrinkage) @ self.filters_) * self.filters_).sum(axis=1)
        return np.log(np.maximum(power, 1e-12))
