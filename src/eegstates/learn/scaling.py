"""Standardisation of features, learned from the training rows alone."""

from dataclasses import dataclass

import numpy as np

from eegstates.learn.imputation import Imputer, fit_imputer


@dataclass(frozen=True)
class Scaler:
    """Each feature's training mean and reciprocal standard deviation, which is 0 for a constant."""

    mean: np.ndarray
    scale: np.ndarray

    def transform(self, features: np.ndarray, clip: float = np.inf) -> np.ndarray:
        """Z-scores of (rows, features), at most `clip` in size. A missing value gives 0."""
        scores = Imputer(self.mean).transform(features)
        scores -= self.mean
        scores *= self.scale
        return np.clip(scores, -clip, clip, out=scores)


def fit_scaler(train: np.ndarray) -> Scaler:
    """Fit on (rows, features) of floats, whose precision is kept. NaN means missing."""
    counts = np.maximum((~np.isnan(train)).sum(axis=0), 1)
    mean = np.nan_to_num(fit_imputer(train).averages).astype(train.dtype)
    centred = Imputer(mean).transform(train)
    centred -= mean
    spread = np.sqrt(np.einsum("ij,ij->j", centred, centred) / counts)
    scale = 1 / np.where(spread > 1e-10 * np.abs(mean), spread, np.inf)
    return Scaler(mean, scale.astype(train.dtype))


def standardised(train: np.ndarray, test: np.ndarray, clip: float) -> tuple[np.ndarray, np.ndarray]:
    """The z-scores of the training and the test rows, by a `Scaler` of the former."""
    scaler = fit_scaler(train)
    return scaler.transform(train, clip), scaler.transform(test, clip)
