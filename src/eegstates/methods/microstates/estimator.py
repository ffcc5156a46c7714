"""The microstate measures as a scikit-learn transformer of MNE objects."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from eegstates.core.cohort import condition_suffix
from eegstates.core.errors import EegstatesError
from eegstates.core.parameters import load_parameters
from eegstates.core.preparation import Preparation
from eegstates.methods.microstates.maps import find_maps
from eegstates.methods.microstates.measures import signal_measures
from eegstates.methods.microstates.preparation import prepare, why_unusable
from eegstates.methods.microstates.screening import check_channel_count, check_rates
from eegstates.methods.microstates.settings import MicrostateParameters, PreparationSettings
from eegstates.methods.microstates.visits import visit_peaks
from eegstates.model.mne_input import (
    PreparedSignal,
    by_condition,
    fit_preparation,
    measured,
)
from eegstates.signal.positions import channel_positions
from eegstates.signal.preparation import Prepared


class Microstates(TransformerMixin, BaseEstimator):
    """Learns microstate maps, and gives each person's measures by class and condition.

    `X` is as for `FullClassifier`: a list with an MNE `Raw` or `Epochs`, or a dictionary of those
    by condition, for each person. Recordings are filtered and cleaned as in a study. The measures
    of a condition that a person lacks, or that cleaning loses, are NaN.

    `transform` gives (people, conditions × measures): coverage as a share, duration in ms,
    occurrence per second, field power in µV and entropies in nats. `get_feature_names_out` names
    them. Source: Metzger and others 2024, with the k-means of Pascual-Marqui and others 1995.

    Example:
        >>> measures = Microstates({"microstates.maps.count": 4}).fit(raws).transform(new_raws)

    Args:
        parameters: Overrides of the `seed`, `rest`, `cleaning` and `microstates` settings, such as
            `{"microstates.maps.count": "auto"}`.

    Attributes:
        channels_, conditions_: As for `FullClassifier`.
        maps_: (classes, channels), each of mean zero and length one.
        names_: The classes' names: from A where the channels' positions are known, else from 1.
    """

    _preparation: Preparation | None = None  # of an estimator that release 1.0 stored

    def __init__(self, parameters: Mapping[str, Any] | None = None) -> None:
        self.parameters = parameters

    def fit(self, X: Sequence[Any], y: Any = None) -> Self:
        parameters = load_parameters(MicrostateParameters, self.parameters or {})
        self.channels_, self.conditions_, self._preparation = fit_preparation(X, parameters)
        self._settings = settings = parameters.microstates
        check_channel_count(len(self.channels_), settings)
        self._rates = _rates(X)
        check_rates(self._rates, settings)
        peaks = []
        for entry, person in enumerate(X):
            usable = list(self._cleaned(entry, person).values())
            peaks.append(visit_peaks(usable, len(self.channels_), settings.peaks, parameters.seed))
        maps = find_maps(peaks, channel_positions(self.channels_), settings.maps, parameters.seed)
        self.maps_, self.names_ = maps.values, maps.names
        self._measure_names = list(self._measures(usable[0]))
        return self

    def transform(self, X: Sequence[Any]) -> np.ndarray:
        check_is_fitted(self, "maps_")
        check_rates(self._rates | _rates(X), self._settings)
        table = np.full((len(X), len(self.conditions_), len(self._measure_names)), np.nan)
        for entry, person in enumerate(X):
            for condition, signal in self._cleaned(entry, person).items():
                table[entry, self.conditions_.index(condition)] = [*self._measures(signal).values()]
        return table.reshape(len(X), -1)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        check_is_fitted(self, "maps_")
        suffixes = map(condition_suffix, self.conditions_)
        return np.array(
            [name + suffix for suffix in suffixes for name in self._measure_names], dtype=object
        )

    def _cleaned(self, entry: int, person: Any) -> dict[str, Prepared]:
        """A person's prepared signal in each of the model's conditions that has enough of it."""
        # A stored preparation lacks the fields of later releases, which get their defaults.
        preparation = Preparation(**vars(self._preparation or Preparation()))
        settings, channels = self._settings.preparation, self.channels_
        signals = measured(
            person, channels, self.conditions_, preparation, _filtered, channels, settings
        )
        usable, problem = {}, "it has no waking rest in a condition of the model"
        for condition, prepared in signals.items():
            if not (problem := why_unusable(prepared, len(channels), prepared.seconds, settings)):
                usable[condition] = prepared
        if not usable:
            raise EegstatesError(f"Entry {entry} of X cannot be used for microstates: {problem}.")
        return usable

    def _measures(self, signal: Prepared) -> dict[str, float]:
        return signal_measures(signal, self.maps_, self.names_, self._settings.measures)


def _filtered(
    _condition: str, cleaned: PreparedSignal, channels: list[str], settings: PreparationSettings
) -> Prepared:
    signal, spans, bad, sfreq = cleaned
    stretches = [signal[:, start:stop] for start, stop in spans]
    return prepare(stretches, sfreq, channels, settings, np.array(channels)[bad].tolist())


def _rates(X: Sequence[Any]) -> set[float]:
    return {data.info["sfreq"] for person in X for data in by_condition(person).values()}
