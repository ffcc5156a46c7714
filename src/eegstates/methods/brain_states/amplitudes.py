"""Band amplitudes of each visit, overall and within each state."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from eegstates.core.cohort import condition_suffix
from eegstates.methods.brain_states.detection import CodedRecording
from eegstates.methods.brain_states.settings import FeatureSettings
from eegstates.methods.brain_states.states import scaled
from eegstates.sequences.fits import Fits
from eegstates.signal.cohort_spectra import CohortSpectra


@dataclass(frozen=True)
class StateAmplitudes:
    """NaN stands where a visit lacks a condition.

    Attributes:
        by_channel: (visits, conditions, channels, bands), over all windows.
        by_state: For each fit, (visits, conditions, states, bands), over all channels.
        occupancy: For each fit, (visits, conditions, states): the share of the windows.
    """

    by_channel: np.ndarray
    by_state: Fits[np.ndarray]
    occupancy: Fits[np.ndarray]

    @property
    def bands(self) -> np.ndarray:
        """(visits, conditions, bands)."""
        return self.by_channel.mean(axis=2)


def measure_amplitudes(
    spectra: CohortSpectra,
    coded: list[list[CodedRecording]],
    settings: FeatureSettings,
) -> StateAmplitudes:
    """Pools the windows of a visit's recordings, by condition."""
    n_visits, n_channels, _ = spectra.distances.shape
    n_fits, n_bands = len(coded[0][0].labels), len(spectra.settings.bands)
    n_states = coded[0][0].weights.shape[1]
    cells = (n_visits, len(spectra.conditions))
    by_channel = np.full((*cells, n_channels, n_bands), np.nan)
    by_state = np.full((n_fits, *cells, n_states, n_bands), np.nan)
    occupancy = np.full((n_fits, *cells, n_states), np.nan)
    for visit, recordings in enumerate(coded):
        amplitudes = np.concatenate([each.amplitudes for each in spectra.load(visit)])
        levels = scaled(amplitudes, settings.amplitude).astype(float)
        labels = np.hstack([list(each.labels) for each in recordings])
        condition_of = np.concatenate([each.condition for each in recordings])
        for position, condition in enumerate(spectra.conditions):
            if (within := condition_of == condition).any():
                by_channel[visit, position] = levels[within].mean(axis=0)
                by_state[:, visit, position], occupancy[:, visit, position] = state_means(
                    levels[within].mean(axis=1), labels[:, within], n_states, settings.weighting
                )
    return StateAmplitudes(by_channel, Fits.of(by_state), Fits.of(occupancy))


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
    members = (labels[:, None, :] == np.arange(n_states)[:, None]).astype(float)
    counts = members.sum(axis=2, keepdims=True)
    means = np.where(counts > 0, members @ levels / np.maximum(counts, 1), levels.mean(axis=0))
    occupancy = counts / len(levels)
    return means * occupancy if weighting == "occupancy" else means, occupancy[..., 0]


def amplitude_table(
    amplitudes: StateAmplitudes, bands: Sequence[str], conditions: Sequence[str]
) -> pd.DataFrame:
    """A row per visit under the fit on everyone: bands, bands by state, and occupancy."""
    n_states = amplitudes.occupancy.everyone.shape[-1]
    parts = [
        (amplitudes.bands, feature_names(bands, conditions)),
        (amplitudes.by_state.everyone, feature_names(bands, conditions, n_states)),
        (amplitudes.occupancy.everyone, feature_names(["occupancy"], conditions, n_states)),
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


def impute(values: np.ndarray, training: np.ndarray) -> np.ndarray:
    """(visits, conditions, ...) as a table without gaps, learning from the `training` rows alone.

    A missing condition takes the training mean, shifted by how far the person lies from it in
    their other conditions. Left empty, its absence would itself be a feature.
    """
    values = values.reshape(*values.shape[:2], -1)
    known = ~np.isnan(values)
    counts = known[training].sum(axis=0)
    typical = np.nansum(values[training], axis=0) / np.maximum(counts, 1)
    known &= counts > 0
    offsets = np.where(known, values - typical, 0).sum(axis=1, keepdims=True)
    offsets /= np.maximum(known.sum(axis=1, keepdims=True), 1)
    filled = np.where(known, values, typical + offsets * (counts > 0))
    return filled.reshape(len(values), -1)
