"""The `full` model as a scikit-learn classifier of MNE objects."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, Self

import numpy as np
from scipy.special import expit
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from eegstates.core.errors import EegstatesError, listing
from eegstates.core.parameters import load_parameters
from eegstates.core.recording import Stretch
from eegstates.features.full import File, FullFeatures, describe_visit, stacked
from eegstates.io.positions import positions, spline_weights
from eegstates.model.full import fit_classifier
from eegstates.signal.spectra import signal_spectra

_ONLY_CONDITION = "all"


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
    """

    def __init__(self, parameters: Mapping[str, Any] | None = None) -> None:
        self.parameters = parameters

    def fit(self, X: Sequence[Any], y: Any) -> Self:
        self.classes_, labels = np.unique(y, return_inverse=True)
        if len(X) != len(labels) or len(self.classes_) != 2 or np.bincount(labels).min() < 2:
            raise EegstatesError("y needs a label per person, and two groups of at least 2 people.")
        people = [_by_condition(person) for person in X]
        montages = [_eeg_channels(data) for person in people for data in person.values()]
        self.channels_ = [name for name in montages[0] if all(name in m for m in montages)]
        if not self.channels_:
            raise EegstatesError("The recordings share no EEG channel. Give them the same names.")
        self.conditions_ = sorted({condition for person in people for condition in person})
        self._settings = load_parameters(self.parameters or {})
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
        files = ([self._file(*pair) for pair in _by_condition(person).items()] for person in X)
        features = stacked(
            [describe_visit(f, self.conditions_, spectral, shrinkage) for f in files]
        )
        if (empty := ~features.measured.any(axis=1)).any():
            raise EegstatesError(
                f"Entry {listing(np.flatnonzero(empty))} of X has no unbroken "
                f"{spectral.window_seconds:g} s of signal in a condition of the model "
                f"({listing(self.conditions_)})."
            )
        return features

    def _file(self, condition: str, data: Any) -> File:
        if lacking := [name for name in self.channels_ if name not in _eeg_channels(data)]:
            raise EegstatesError(f"A recording lacks the model's channels {listing(lacking)}.")
        sfreq, spectral = data.info["sfreq"], self._settings.spectral
        if sfreq < 2 * max(high for _, high in spectral.bands.values()):
            raise EegstatesError(f"{sfreq:g} Hz is too slow for 'spectral.bands'. Lower them.")
        signal, spans = _signal_and_spans(data, self.channels_)
        bad = np.isin(self.channels_, data.info["bads"])
        if bad.any():
            signal[bad] = _interpolation(self.channels_, bad) @ signal[~bad]
        if not all(np.isfinite(signal[:, start:stop]).all() for start, stop in spans):
            raise EegstatesError("A recording holds NaN or infinity. Annotate that span as bad.")
        spectra = signal_spectra(
            lambda start, stop: signal[:, start:stop],
            [Stretch(start, stop, condition) for start, stop in spans],
            len(signal),
            sfreq,
            spectral,
        )
        return spectra.cross, bad


def _by_condition(person: Any) -> Mapping[str, Any]:
    given = person if isinstance(person, Mapping) else {_ONLY_CONDITION: person}
    if not given or not all(hasattr(data, "get_channel_types") for data in given.values()):
        raise EegstatesError(
            "X must be a list with an MNE Raw or Epochs, or a dictionary of them, for each person."
        )
    return given


def _eeg_channels(data: Any) -> list[str]:
    kinds = zip(data.ch_names, data.get_channel_types(), strict=True)
    return [name for name, kind in kinds if kind == "eeg"]


def _signal_and_spans(data: Any, channels: list[str]) -> tuple[np.ndarray, list[tuple[int, int]]]:
    """Microvolts (channels, samples), and the unbroken spans of them to use."""
    picks = [data.ch_names.index(name) for name in channels]
    signal = (data.get_data(picks, verbose="error") * 1e6).astype(np.float32)
    if signal.ndim == 3:
        edges = range(0, len(signal) * signal.shape[2] + 1, signal.shape[2])
        return np.hstack(list(signal)), list(pairwise(edges))
    spans, start, length = [], 0, signal.shape[1]
    for mark in data.annotations:  # in order of onset
        if mark["description"].lower().startswith(("bad", "edge")):
            seconds = mark["onset"] - data.first_time + np.array([0, mark["duration"]])
            onset, end = np.clip(np.round(seconds * data.info["sfreq"]), 0, length).astype(int)
            spans.append((start, int(onset)))
            start = max(start, int(end))
    return signal, [span for span in [*spans, (start, length)] if span[0] < span[1]]


def _interpolation(channels: list[str], bad: np.ndarray) -> np.ndarray:
    """Weights (bad channels, good channels)."""
    known = positions(channels)
    if len(known) < len(channels) or bad.mean() > 0.5:
        raise EegstatesError(
            f"Cannot interpolate the bad channels {listing(np.array(channels)[bad])}: they are too "
            "many, or some channel has no standard name. Drop them from every recording."
        )
    places = np.array([known[name] for name in channels])
    return spline_weights(places[~bad], places[bad])
