"""The `full` model as scikit-learn estimators of MNE objects."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.utils.validation import check_is_fitted

from eegstates.core.errors import EegstatesError
from eegstates.core.outcome import Number, Outcome, SeveralGroups, TimeToEvent, TwoGroups
from eegstates.core.parameters import load_parameters
from eegstates.core.preparation import Preparation
from eegstates.learn.view_ridge import ViewRidge, ViewWeights, fit_view_ridge
from eegstates.methods.cross_spectral.features import (
    EDITION,
    File,
    FullFeatures,
    Measuring,
    disturbances_for,
    stacked,
)
from eegstates.methods.cross_spectral.settings import FullParameters
from eegstates.methods.cross_spectral.states import WindowStates, fit_window_states
from eegstates.model.format_1 import log_odds_link
from eegstates.model.mne_input import (
    earlier_preparation,
    fit_preparation,
    measured,
    require_signal,
    spectra_of,
)
from eegstates.stats.scoring import concordance

_LEAST_PEOPLE = 4


class _FullEstimator(BaseEstimator):
    _preparation: Preparation | None = None  # of an estimator that an earlier release stored
    _states: WindowStates | None = None

    def __init__(self, parameters: Mapping[str, Any] | None = None) -> None:
        self.parameters = parameters

    def _fit(self, X: Sequence[Any], outcome: Outcome) -> Self:
        self._settings = load_parameters(FullParameters, self.parameters or {})
        self.channels_, self.conditions_, self._preparation = fit_preparation(X, self._settings)
        self._edition = EDITION
        full = self._settings.full
        features = self._features(X, disturbances_for(len(X), full))
        self._states = states = fit_window_states(features.windows)
        views, layout = features.views(states=states), features.layout(states, np.arange(len(X)))
        self._ridge = fit_view_ridge(views, outcome, full.penalties, full.clip, layout)
        return self

    def _views(self, X: Sequence[Any]) -> list[np.ndarray]:
        check_is_fitted(self, "_ridge")
        return self._features(X).views(states=self._states)

    def _scores(self, X: Sequence[Any]) -> np.ndarray:
        views = self._views(X)
        return self._ridge.scores(views)

    def _features(self, X: Sequence[Any], disturbances: int = 0) -> FullFeatures:
        spectral, shrinkage = self._settings.spectral, self._settings.full.shrinkage
        measuring = Measuring(
            self.channels_, self.conditions_, spectral, shrinkage, self._edition, disturbances
        )
        features = stacked([measuring.describe(self._files(person)) for person in X])
        require_signal(features.measured.any(axis=1), self.conditions_, spectral)
        return features

    def _files(self, person: Any) -> list[File]:
        preparation = self._preparation or earlier_preparation(self._settings)
        spectral = self._settings.spectral
        found = measured(
            person, self.channels_, self.conditions_, preparation, spectra_of, spectral
        )
        files = [(spectra.cross, interpolated) for spectra, interpolated in found.values()]
        return files or [({}, np.zeros(len(self.channels_), bool))]


class FullClassifier(ClassifierMixin, _FullEstimator):
    """Tells two or more groups of people apart by their EEG.

    `X` is a list with one entry per person: an MNE `Raw` or `Epochs`, or a dictionary of those by
    condition, from which a person may lack some. Bad channels are interpolated, and spans whose
    annotation starts with "bad" are left out. Of a `Raw`, the waking rest is used, as in a study;
    `Epochs` are taken as they were cut. Never list a person twice, or cross-validation puts
    them on both sides.

    The features are each channel's spectrum, and each band's cross-spectral matrix as coherence and
    in the log-Euclidean tangent space (Barachant et al. 2012, doi:10.1109/TBME.2011.2172210), up to
    20 Hz, and the time in recurring states. None depends on the signal's unit or gain, and the
    model is penalised for responding to filters, amplifier noise and muscle.

    Args:
        parameters: Overrides of the `rest`, `cleaning`, `spectral` and `full` settings, such as
            `{"full.clip": 3}`.
        ordered: Whether the sorted labels are stages, which are then fitted along one direction.

    Attributes:
        classes_: The labels, sorted. Of two, the second has the high scores.
        channels_: The EEG channels that every training recording has.
        conditions_: The conditions that any training person has.

    Example:
        >>> people = [mne.io.read_raw(path) for path in paths]
        >>> cross_val_score(FullClassifier(), people, diagnoses, scoring="roc_auc")
    """

    def __init__(self, parameters: Mapping[str, Any] | None = None, ordered: bool = False) -> None:
        super().__init__(parameters)
        self.ordered = ordered

    def fit(self, X: Sequence[Any], y: Any) -> Self:
        classes, labels, counts = np.unique(y, return_inverse=True, return_counts=True)
        if labels.shape != (len(X),) or len(classes) < 2 or counts.min() < 2:
            raise EegstatesError(
                "y needs a label per person, and two groups or more of at least 2 people each. "
                "For a number, use FullRegressor."
            )
        self.classes_, names = classes, tuple(map(str, classes))
        if len(classes) == 2:
            return self._fit(X, TwoGroups(labels, names=names))
        return self._fit(X, SeveralGroups(labels, names=names, ordered=self.ordered))

    def decision_function(self, X: Sequence[Any]) -> np.ndarray:
        """(people,): the log odds of `classes_[1]`. Of several groups, (people, classes) logits."""
        views = self._views(X)
        link = self._ridge.link
        decisions = self._ridge.decisions(views)[:, None, :]
        logits = link.slope * (decisions * np.array(link.coding)).sum(axis=2) + link.intercepts
        return logits[:, 1] - logits[:, 0] if len(self.classes_) == 2 else logits

    def predict_proba(self, X: Sequence[Any]) -> np.ndarray:
        """(people, classes), calibrated for a mix of groups like that of training."""
        scores = self._scores(X)
        return np.column_stack([1 - scores, scores]) if scores.ndim == 1 else scores

    def predict(self, X: Sequence[Any]) -> np.ndarray:
        logits = self.decision_function(X)
        return self.classes_[(logits >= 0).astype(int) if logits.ndim == 1 else logits.argmax(1)]

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Release 1.0 stored neither `ordered` nor an edition, and its ridge had no link."""
        if "_ridge" in state and "_edition" not in state:
            old = state["_ridge"]
            views = [ViewWeights(view.mean, view.scale, view.weights[None]) for view in old.views]
            link = log_odds_link(old.intercept)
            ridge = ViewRidge(views, link, old.clip, old.shares, old.penalty)
            state = state | {"_ridge": ridge, "_edition": 1}
        super().__setstate__({"ordered": False} | state)


class FullRegressor(RegressorMixin, _FullEstimator):
    """Predicts a number, such as a disability score, from people's EEG.

    `X`, `parameters`, the features and the attributes are those of `FullClassifier`. `y` holds a
    number per person, and predictions are in its unit. Where the EEG says nothing, they stay near
    its mean.

    Example:
        >>> cross_val_score(FullRegressor(), people, edss, scoring="r2")
    """

    def fit(self, X: Sequence[Any], y: Any) -> Self:
        values = _numbers(y)
        if values.shape != (len(X),) or len(X) < _LEAST_PEOPLE or not np.ptp(values):
            raise EegstatesError(
                f"y needs a finite number for each of at least {_LEAST_PEOPLE} people, and not the "
                "same for all. For groups, use FullClassifier."
            )
        return self._fit(X, Number(values))

    def predict(self, X: Sequence[Any]) -> np.ndarray:
        return self._scores(X)[:, 0]

    def predict_interval(self, X: Sequence[Any]) -> np.ndarray:
        """(people, 2): the ends of the 95% prediction interval, from left-out training errors."""
        return self._scores(X)[:, 1:]


class FullSurvival(_FullEstimator):
    """Ranks people by their risk of an event, from their EEG and with censoring.

    `X`, `parameters`, the features and the attributes are those of `FullClassifier`. `y` is
    (people, 2): whether the event came (1 or 0), and the time until it or the end of follow-up, in
    any unit. A structured array of those two fields, as scikit-survival takes it, serves too. The
    ridge is fitted to the log-rank scores, and scaled by Cox's (1972) regression.

    Example:
        >>> cross_val_score(FullSurvival(), people, np.column_stack([worsened, months]))
    """

    def fit(self, X: Sequence[Any], y: Any) -> Self:
        outcome = _time_to_event(y, len(X))
        if len(X) < _LEAST_PEOPLE or np.count_nonzero(outcome.targets()) < 2:
            raise EegstatesError(
                f"y needs at least {_LEAST_PEOPLE} people, and an event that someone outlasted."
            )
        return self._fit(X, outcome)

    def predict(self, X: Sequence[Any]) -> np.ndarray:
        """(people,): the logarithm of the hazard, relative to the average training person's."""
        return self._scores(X)

    def score(self, X: Sequence[Any], y: Any) -> float:
        """Harrell's concordance; 0.5 is chance."""
        return concordance(_time_to_event(y, len(X)), self.predict(X))


def _numbers(y: Any) -> np.ndarray:
    """`y` as floats, or an empty array unless all are finite numbers."""
    try:
        values = np.asarray(y, dtype=float)
    except (TypeError, ValueError):
        return np.empty(0)
    return values if np.isfinite(values).all() else np.empty(0)


def _time_to_event(y: Any, people: int) -> TimeToEvent:
    structured = isinstance(y, np.ndarray) and y.dtype.names
    table = _numbers(y.tolist() if structured else y)
    if table.shape != (people, 2) or not np.isin(table[:, 0], (0, 1)).all() or table.min() < 0:
        raise EegstatesError(
            "y needs a row per person: first 1 for an event or 0 for none, then a time from 0 up."
        )
    return TimeToEvent(table[:, 0], time=table[:, 1])
