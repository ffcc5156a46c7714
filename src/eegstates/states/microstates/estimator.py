"""Microstates as a scikit-learn transformer."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from eegstates.core.errors import EegstatesError
from eegstates.core.parameters import load_parameters
from eegstates.io.positions import places_of
from eegstates.signal.filters import average_reference
from eegstates.states.microstates.backfit import Segmentation, backfit
from eegstates.states.microstates.maps import find_maps
from eegstates.states.microstates.measures import field_power, microstate_measures
from eegstates.states.microstates.peaks import draw_peaks, peak_maps
from eegstates.states.microstates.screening import check_channel_count


class Microstates(TransformerMixin, BaseEstimator):
    """Learn maps from recordings, and turn each recording into a row of microstate measures.

    A recording is (channels, samples) of continuous, filtered EEG; lengths may differ. It is given
    the average reference, and no other cleaning.

    Args:
        sfreq: The sampling rate in Hz.
        channels: The channels' names. Where their positions are known, maps are named A to D.
        n_maps: A number, or "auto" to choose by cross-validation.
        parameters: Overrides of the `microstates` settings, as in `{"peaks.per_person": 500}`.

    Attributes:
        maps_: (classes, channels).
        names_: The classes' names.
    """

    def __init__(
        self,
        sfreq: float,
        channels: Sequence[str] | None = None,
        n_maps: int | str = 4,
        parameters: dict | None = None,
        random_state: int = 0,
    ) -> None:
        self.sfreq = sfreq
        self.channels = channels
        self.n_maps = n_maps
        self.parameters = parameters
        self.random_state = random_state

    def fit(self, X: Sequence[ArrayLike], y: ArrayLike | None = None) -> Self:
        overrides = {"maps.count": self.n_maps, **(self.parameters or {})}
        self.settings_ = settings = load_parameters({"microstates": overrides}).microstates
        width = len(np.asarray(X[0]) if self.channels is None else self.channels)
        check_channel_count(width, settings)
        peaks = [peak_maps([_referenced(x, width)], self.sfreq, settings.peaks) for x in X]
        drawn = [draw_peaks(own, settings.peaks.per_person, self.random_state) for own in peaks]
        places = places_of([""] * width if self.channels is None else self.channels)
        maps = find_maps(drawn, places, settings.maps, self.random_state)
        self.maps_, self.names_ = maps.values, maps.names
        self.feature_names_ = list(self._measures(X[0]))
        return self

    def transform(self, X: Sequence[ArrayLike]) -> np.ndarray:
        """(recordings, measures), in the order of `get_feature_names_out`."""
        check_is_fitted(self)
        return np.array([list(self._measures(x).values()) for x in X])

    def segment(self, recording: ArrayLike) -> np.ndarray:
        """Each sample's index in `names_`, without short segments."""
        check_is_fitted(self)
        return self._backfit(_referenced(recording, self.maps_.shape[1])).smoothed.labels

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> np.ndarray:
        check_is_fitted(self)
        return np.array(self.feature_names_, dtype=object)

    def _backfit(self, data: np.ndarray) -> Segmentation:
        return backfit([data], self.maps_, self.sfreq, self.settings_.measures.min_segment_ms)

    def _measures(self, recording: ArrayLike) -> dict[str, float]:
        data = _referenced(recording, self.maps_.shape[1])
        return microstate_measures(
            self._backfit(data),
            field_power([data]),
            len(data),
            self.names_,
            self.settings_.measures,
        )


def _referenced(recording: ArrayLike, channels: int) -> np.ndarray:
    data = np.asarray(recording, dtype=float)
    if data.ndim != 2 or len(data) != channels or data.shape[1] < channels:
        raise EegstatesError(
            f"A recording must be {channels} channels by samples, not {data.shape}."
        )
    if not np.isfinite(data).all():
        raise EegstatesError(
            "A recording holds values that are not finite. Cut or mend them first."
        )
    return average_reference(data)
