"""An out-of-distribution check of a table of features, by their root mean square z-score."""

from dataclasses import dataclass

import numpy as np

from eegstates.core.arrays import ratio
from eegstates.learn.scaling import Scaler, fit_scaler
from eegstates.model.training_range import distance_limit

_MAX_Z = 5  # so that a few wild features among many do not decide


@dataclass(frozen=True)
class FeatureRange:
    """The training visits' scaler, and the `limit` of a familiar visit's distance from them."""

    scaler: Scaler
    limit: float

    def exceeded_by(self, features: np.ndarray) -> np.ndarray:
        """Which rows of (visits, features) lie outside the training range."""
        return _distances(self.scaler.transform(features), features) > self.limit


def fit_feature_range(features: np.ndarray) -> FeatureRange:
    """Learn the range of the training visits' (visits, features).

    Each visit's z-scores are those by the other visits alone, as a new visit's will be.
    """
    scaler, counts = fit_scaler(features), np.isfinite(features).sum(axis=0)
    scores = scaler.transform(features)
    left_out = scores * np.sqrt(counts / np.maximum(counts - 1 - scores**2, 1e-9))
    return FeatureRange(scaler, distance_limit(_distances(left_out, features)))


def _distances(scores: np.ndarray, features: np.ndarray) -> np.ndarray:
    """The root mean square of each row's z-scores, over the features that it has."""
    squares = np.minimum(scores**2, _MAX_Z**2).sum(axis=1)
    return np.sqrt(ratio(squares, np.isfinite(features).sum(axis=1)))
