"""The brain-states features as a scikit-learn transformer of MNE objects."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from eegstates.core.parameters import load_parameters
from eegstates.core.preparation import Preparation
from eegstates.methods.brain_states.amplitudes import feature_names, state_means
from eegstates.methods.brain_states.settings import BrainStatesParameters
from eegstates.methods.brain_states.states import (
    channel_groups,
    fit_states,
    group_vectors,
    scaled,
    training_sample,
    window_levels,
)
from eegstates.model.mne_input import (
    earlier_preparation,
    fit_preparation,
    measured,
    require_signal,
    spectra_of,
)
from eegstates.signal.spectra import Spectra


class BrainStates(TransformerMixin, BaseEstimator):
    """Learns channel groups and spectral states, and gives amplitude by state, band and condition.

    `X` is as for `FullClassifier`: a list with an MNE `Raw` or `Epochs`, or a dictionary of those
    by condition, for each person. The features of a condition that a person lacks, or in which
    they have no waking rest, are NaN.

    The method is that of Mórocz and others (2025), "Brain states analysis of EEG predicts multiple
    sclerosis and mirrors disease duration and burden": k-means over the band amplitudes of windows
    of about 2 s. `transform` gives (people, conditions × states × bands) mean amplitudes, by
    default in ln µV/√Hz.

    Args:
        parameters: Overrides of the `seed`, `rest`, `cleaning`, `spectral`, `states` and `features`
            settings, such as `{"states.n_states": 6}`.

    Attributes:
        channels_, conditions_: As for `FullClassifier`.
        groups_: Each channel's group, from 0.
        centres_: (states, groups, bands), the most frequent state first; by default log amplitudes
            less the recording's mean.

    Example:
        >>> import mne
        >>> info = mne.create_info(["F3", "F4", "O1", "O2"], 128.0, "eeg")
        >>> volts = 1e-5 * np.random.default_rng(0).normal(size=(3, 4, 128 * 30))
        >>> people = [mne.io.RawArray(data, info, verbose=False) for data in volts]
        >>> BrainStates({"states.n_states": 3}).fit_transform(people).shape
        (3, 15)
    """

    _preparation: Preparation | None = None  # of an estimator that an earlier release stored

    def __init__(self, parameters: Mapping[str, Any] | None = None) -> None:
        self.parameters = parameters

    def fit(self, X: Sequence[Any], y: Any = None) -> Self:
        self._settings = load_parameters(BrainStatesParameters, self.parameters or {})
        self.channels_, self.conditions_, self._preparation = fit_preparation(X, self._settings)
        states = self._settings.states
        people = [list(person.values()) for person in self._spectra(X)]
        distances = [
            np.mean([spectra.distances for spectra in person], axis=0) for person in people
        ]
        self.groups_ = channel_groups(np.mean(distances, axis=0), states)
        samples = []
        for person in people:
            levels = np.concatenate(
                [window_levels(spectra, states.amplitude) for spectra in person]
            )
            samples.append(training_sample(levels, self.groups_, len(people), states))
        self._model = fit_states(
            np.concatenate(samples), self.groups_, states, self._settings.seed, "cpu"
        )
        self.centres_ = self._model.centres.reshape(states.n_states, self.groups_.max() + 1, -1)
        return self

    def transform(self, X: Sequence[Any]) -> np.ndarray:
        check_is_fitted(self, "centres_")
        n_states, _, n_bands = self.centres_.shape
        states, features = self._settings.states, self._settings.features
        table = np.full((len(X), len(self.conditions_), n_states, n_bands), np.nan)
        for row, person in zip(table, self._spectra(X), strict=True):
            for condition, spectra in person.items():
                vectors = group_vectors(window_levels(spectra, states.amplitude), self.groups_)
                levels = scaled(spectra.amplitudes, features.amplitude).mean(axis=1, dtype=float)
                labels = self._model.assign(vectors)[None]
                means, _ = state_means(levels, labels, n_states, features.weighting)
                row[self.conditions_.index(condition)] = means[0]
        return table.reshape(len(X), -1)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        check_is_fitted(self, "centres_")
        bands = list(self._settings.spectral.bands)
        return np.array(feature_names(bands, self.conditions_, len(self.centres_)), dtype=object)

    def _spectra(self, X: Sequence[Any]) -> list[dict[str, Spectra]]:
        """Each person's spectra, in those conditions of the model that hold a whole window."""
        settings, people = self._settings.spectral, []
        preparation = self._preparation or earlier_preparation(self._settings)
        for person in X:
            found = measured(
                person, self.channels_, self.conditions_, preparation, spectra_of, settings
            )
            people.append({c: each for c, (each, _) in found.items() if len(each.amplitudes)})
        require_signal([bool(person) for person in people], self.conditions_, settings)
        return people
