"""The `full` model as a scikit-learn classifier of MNE objects."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from scipy.special import expit
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from eegstates.core.errors import EegstatesError
from eegstates.core.parameters import load_parameters
from eegstates.methods.cross_spectral.features import File, FullFeatures, describe_visit, stacked
from eegstates.methods.cross_spectral.model import fit_classifier
from eegstates.methods.cross_spectral.settings import FullParameters
from eegstates.model.mne_input import (
    by_condition,
    channels_and_conditions,
    require_signal,
    spectra_of,
)


class FullClassifier(ClassifierMixin, BaseEstimator):
    """Tells two groups of people apart by their EEG.

    `X` is a list with one entry per person: an MNE `Raw` or `Epochs`, or a dictionary of those by
    condition, from which a person may lack some. Bad channels are interpolated, and spans whose
    annotation starts with "bad" are left out. Never list a person twice, or cross-validation puts
    them on both sides.

    Args:
        parameters: Overrides of the `spectral` and `full` settings, such as `{"full.clip": 3}`.

    Attributes:
        classes_: The two labels, sorted. The second has the high scores.
        channels_: The EEG channels that every training recording has.
        conditions_: The conditions that any training person has.

    The features are each band's power per channel and its cross-spectral matrix in the
    log-Euclidean tangent space (Barachant et al. 2012, doi:10.1109/TBME.2011.2172210). None depends
    on the signal's unit or gain. `predict_proba` gives (people, classes), calibrated for a mix of
    groups like that of training.

    Example:
        >>> people = [mne.io.read_raw(path) for path in paths]
        >>> cross_val_score(FullClassifier(), people, diagnoses, scoring="roc_auc")
    """

    def __init__(self, parameters: Mapping[str, Any] | None = None) -> None:
        self.parameters = parameters

    def fit(self, X: Sequence[Any], y: Any) -> Self:
        self.classes_, labels = np.unique(y, return_inverse=True)
        if len(X) != len(labels) or len(self.classes_) != 2 or np.bincount(labels).min() < 2:
            raise EegstatesError("y needs a label per person, and two groups of at least 2 people.")
        self.channels_, self.conditions_ = channels_and_conditions(X)
        self._settings = load_parameters(FullParameters, self.parameters or {})
        self._ridge = fit_classifier(self._features(X), labels, self._settings.full)
        return self

    def decision_function(self, X: Sequence[Any]) -> np.ndarray:
        """The log odds of `classes_[1]`."""
        check_is_fitted(self, "_ridge")
        return self._ridge.log_odds(self._features(X).views())

    def predict_proba(self, X: Sequence[Any]) -> np.ndarray:
        return expit(np.outer(self.decision_function(X), [-1, 1]))

    def predict(self, X: Sequence[Any]) -> np.ndarray:
        called = self.decision_function(X) >= 0
        return self.classes_[called.astype(int)]

    def _features(self, X: Sequence[Any]) -> FullFeatures:
        spectral, shrinkage = self._settings.spectral, self._settings.full.shrinkage
        files = ([self._file(*pair) for pair in by_condition(person).items()] for person in X)
        features = stacked(
            [describe_visit(f, self.conditions_, spectral, shrinkage) for f in files]
        )
        require_signal(features.measured.any(axis=1), self.conditions_, spectral)
        return features

    def _file(self, condition: str, data: Any) -> File:
        spectra, bad = spectra_of(condition, data, self.channels_, self._settings.spectral)
        return spectra.cross, bad
