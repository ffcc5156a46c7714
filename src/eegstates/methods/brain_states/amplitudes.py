"""Band amplitudes of each visit, overall and within each state."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Annotated

import numpy as np
import pandas as pd

from eegstates.core.arrays import Dims
from eegstates.core.cohort import condition_suffix
from eegstates.markers.cohort_spectra import CohortSpectra
from eegstates.methods.brain_states.detection import CodedRecording
from eegstates.methods.brain_states.settings import FeatureSettings
from eegstates.methods.brain_states.states import scaled
from eegstates.sequences.fits import Fits


@dataclass(frozen=True)
class BandAmplitudes:
    """Mean amplitudes over all windows and channels, on a `scale` of `features.amplitude`.

    NaN stands where a visit lacks a condition.
    """

    values: Annotated[np.ndarray, Dims("visits", "conditions", "bands")]
    scale: str


@dataclass(frozen=True)
class StateAmplitudes:
    """Mean band amplitudes of each visit, by channel and by state, and the time in each state.

    NaN stands where a visit lacks a condition.

    Attributes:
        by_channel: (visits, conditions, channels, bands), over all windows.
        by_state: For each fit, (visits, conditions, states, bands), over all channels.
        occupancy: For each fit, (visits, conditions, states): the share of the windows.
        weights: For each fit, (visits, conditions, states): the windows' mean weight.
        time_in_states: Whether those two belong to the `profiles`.
    """

    by_channel: Annotated[np.ndarray, Dims("visits", "conditions", "channels", "bands")]
    by_state: Annotated[Fits[np.ndarray], Dims("visits", "conditions", "states", "bands")]
    occupancy: Annotated[Fits[np.ndarray], Dims("visits", "conditions", "states")]
    weights: Annotated[Fits[np.ndarray], Dims("visits", "conditions", "states")]
    band_names: tuple[str, ...]
    conditions: tuple[str, ...]
    time_in_states: bool

    @property
    def bands(self) -> np.ndarray:
        """The mean over channels: (visits, conditions, bands)."""
        return self.by_channel.mean(axis=2)

    @property
    def profiles(self) -> Fits[np.ndarray]:
        """The features of `bands_states` and UMAP, by fit: (visits, conditions, measures)."""
        profiles = []
        for means, *time in zip(self.by_state, self.occupancy, self.weights, strict=True):
            parts = [means.reshape(*means.shape[:2], -1), *(time if self.time_in_states else ())]
            profiles.append(np.concatenate(parts, axis=2))
        return Fits.of(profiles)

    @property
    def profile_families(self) -> np.ndarray:
        """Each profile feature's family in `Boosting`: 0 for amplitudes, 1 for time in a state."""
        n_states, n_bands = self.by_state.everyone.shape[2:]
        sizes = [n_states * n_bands, 2 * n_states * self.time_in_states]
        return np.tile(np.repeat([0, 1], sizes), len(self.conditions))

    @property
    def profile_names(self) -> list[str]:
        """The names of the profile features, in the order of flattened (conditions, measures)."""
        n_states = self.occupancy.everyone.shape[-1]
        kinds = [self.band_names, *([["occupancy"], ["weight"]] if self.time_in_states else ())]
        cells = product(self.conditions, kinds)
        return [name for c, kind in cells for name in feature_names(kind, [c], n_states)]


def measure_amplitudes(
    spectra: CohortSpectra, coded: list[list[CodedRecording]], settings: FeatureSettings
) -> StateAmplitudes:
    """Band amplitudes by channel and by state. At least one visit must have a recording.

    The windows of a visit's recordings are pooled by condition.
    """
    visits, conditions, spectral = spectra.recordings, spectra.conditions, spectra.settings
    recording, example = next((v[0], c[0]) for v, c in zip(visits, coded, strict=True) if v)
    n_fits, n_states, bands = len(example.labels), example.weights.shape[1], tuple(spectral.bands)
    cells = (len(visits), len(conditions))
    by_channel = np.full((*cells, len(recording.channels), len(bands)), np.nan)
    by_state = np.full((n_fits, *cells, n_states, len(bands)), np.nan)
    occupancy, weights = np.full((2, n_fits, *cells, n_states), np.nan)
    for visit, sequences in enumerate(coded):
        for position, levels in _levels_by_condition(spectra, visit, settings.amplitude):
            name, cell = conditions[position], (slice(None), visit, position)
            labels = np.hstack(
                [np.array(list(r.labels))[:, r.condition == name] for r in sequences]
            )
            by_channel[visit, position] = levels.mean(axis=0)
            by_state[cell], occupancy[cell] = state_means(
                levels.mean(axis=1), labels, n_states, settings.weighting
            )
            sums = [list(r.weight_sums[name]) for r in sequences if name in r.weight_sums]
            weights[cell] = np.sum(sums, axis=0) / len(levels)
    fits = (Fits.of(by_state), Fits.of(occupancy), Fits.of(weights))
    return StateAmplitudes(by_channel, *fits, bands, conditions, settings.time_in_states)


def measure_bands(spectra: CohortSpectra, scale: str) -> BandAmplitudes:
    """The mean amplitude of each band, for each of a cohort's visits."""
    shape = len(spectra.recordings), len(spectra.conditions), len(spectra.settings.bands)
    bands = np.full(shape, np.nan)
    for visit, row in enumerate(bands):
        for position, levels in _levels_by_condition(spectra, visit, scale):
            row[position] = levels.mean(axis=0).mean(axis=0)
    return BandAmplitudes(bands, scale)


def _levels_by_condition(
    spectra: CohortSpectra, visit: int, scale: str
) -> Iterator[tuple[int, np.ndarray]]:
    """The position and the (windows, channels, bands) levels of each condition that has any."""
    files = spectra.load(visit)
    for position, condition in enumerate(spectra.conditions):
        parts = [file.amplitudes[file.condition == condition] for file in files]
        if any(map(len, parts)):
            yield position, scaled(np.concatenate(parts), scale).astype(float)


def state_means(
    levels: np.ndarray, labels: np.ndarray, n_states: int, weighting: str
) -> tuple[np.ndarray, np.ndarray]:
    """Each state's mean amplitude and share of the time (Mórocz and others 2025, section 2.4).

    Args:
        levels: (windows, bands), in µV/√Hz or its logarithm.
        labels: (fits, windows): the state of each window under each fit.
        weighting: `occupancy` multiplies each mean by the state's share; `none` does not.

    Returns:
        (fits, states, bands) means, in the unit of `levels`, and (fits, states) shares. A state
        that is never visited takes the mean over all windows.

    Example:
        >>> means, shares = state_means(np.array([[1.0], [3.0]]), np.array([[0, 0]]), 2, "none")
        >>> means.ravel().tolist(), shares.ravel().tolist()
        ([2.0, 2.0], [1.0, 0.0])
    """
    columns = np.vstack([np.ones(len(levels)), levels.T])
    totals = np.array([[np.bincount(fit, c, n_states) for c in columns] for fit in labels])
    counts, sums = np.split(totals.swapaxes(1, 2), [1], axis=2)
    means = np.where(counts > 0, sums / np.maximum(counts, 1), levels.mean(axis=0))
    occupancy = counts / len(levels)
    return means * occupancy if weighting == "occupancy" else means, occupancy[..., 0]


def amplitude_table(
    amplitudes: StateAmplitudes, bands: Sequence[str], conditions: Sequence[str]
) -> pd.DataFrame:
    """A row per visit under the fit on everyone: bands, bands by state, occupancy and weights."""
    n_states = amplitudes.occupancy.everyone.shape[-1]
    parts = [
        (amplitudes.bands, feature_names(bands, conditions)),
        (amplitudes.by_state.everyone, feature_names(bands, conditions, n_states)),
        (amplitudes.occupancy.everyone, feature_names(["occupancy"], conditions, n_states)),
        (amplitudes.weights.everyone, feature_names(["weight"], conditions, n_states)),
    ]
    frames = [pd.DataFrame(part.reshape(len(part), -1), columns=names) for part, names in parts]
    return pd.concat(frames, axis=1)


def feature_names(
    measures: Sequence[str], conditions: Sequence[str], n_states: int | None = None
) -> list[str]:
    """Names such as `delta_5_ec`, in the order of flattened (conditions, states, measures)."""
    states = [""] if n_states is None else [f"_{state + 1}" for state in range(n_states)]
    return [
        m + state + condition_suffix(c) for c, state, m in product(conditions, states, measures)
    ]
