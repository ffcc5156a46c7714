"""Spectral brain states: recurring patterns of band amplitude over groups of channels."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from eegstates.core.arrays import Dims
from eegstates.core.errors import EegstatesError
from eegstates.learn.kmeans import kmeans, squared_distances
from eegstates.methods.brain_states.settings import StateSettings
from eegstates.runtime.device import backend
from eegstates.signal.spectra import Spectra

# Keeps the logarithm of a silent window finite, far below any real amplitude in any unit.
_LEAST_AMPLITUDE = 1e-12


@dataclass(frozen=True)
class KMeansStates:
    """Channel groups, and the k-means centres of the band amplitudes over those groups.

    Attributes:
        groups: (channels,): each channel's group, from 0.
        centres: (states, groups × bands), the most frequent state first.
        spread: The training windows' variance about their state, per dimension.
    """

    groups: Annotated[np.ndarray, Dims("channels")]
    centres: Annotated[np.ndarray, Dims("states", "groups_by_bands")]
    spread: float

    @property
    def n_states(self) -> int:
        return len(self.centres)

    def assign(self, vectors: np.ndarray) -> np.ndarray:
        """Each window's nearest state."""
        return squared_distances(vectors, self.centres).argmin(axis=1).astype(np.uint8)

    def weights(self, vectors: np.ndarray) -> np.ndarray:
        """Soft assignments, (windows, states): posterior probabilities under equal Gaussians."""
        distances = squared_distances(vectors, self.centres)
        match = np.exp((distances.min(axis=1, keepdims=True) - distances) / (2 * self.spread))
        return (match / match.sum(axis=1, keepdims=True)).astype(np.float32)


def channel_groups(distances: np.ndarray, settings: StateSettings) -> np.ndarray:
    """Join channels by hierarchical clustering (Mórocz and others 2025, section 2.3).

    Args:
        distances: (channels, channels): 1 − r between the channels' signals.

    Returns:
        (channels,): each channel's group, numbered from 0 in order of first channel.
    """
    from scipy.cluster.hierarchy import cut_tree, linkage

    if len(distances) <= settings.n_groups:
        return np.arange(len(distances))
    tree = linkage(distances[np.triu_indices(len(distances), 1)], settings.linkage)
    return cut_tree(tree, settings.n_groups).ravel()


def scaled(amplitudes: np.ndarray, scale: str) -> np.ndarray:
    """Amplitudes as they are for `raw`, else their natural logarithm."""
    return amplitudes if scale == "raw" else np.log(np.maximum(amplitudes, _LEAST_AMPLITUDE))


def window_levels(spectra: Spectra, scale: str) -> np.ndarray:
    """Band amplitudes, (windows, channels, bands), on the scale from which states are assigned."""
    is_standardised = scale == "standardised"
    levels = spectra.amplitudes.copy() if is_standardised else scaled(spectra.amplitudes, scale)
    if is_standardised or scale == "centred_log":
        # By condition, so that one file with marks gives what two files would.
        for condition in np.unique(spectra.condition):
            within = spectra.condition == condition
            levels[within] -= levels[within].mean(axis=0)
            if is_standardised:
                levels[within] /= np.maximum(levels[within].std(axis=0), _LEAST_AMPLITUDE)
    return levels


def group_vectors(levels: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """(windows, groups × bands): the mean level over each group's channels."""
    members = groups == np.arange(groups.max() + 1)[:, None]
    averaging = (members / members.sum(axis=1, keepdims=True)).astype(np.float32)
    return (averaging @ levels).reshape(len(levels), len(members) * levels.shape[2])


def training_sample(
    levels: np.ndarray, groups: np.ndarray, n_people: int, settings: StateSettings
) -> np.ndarray:
    """One person's share of the training vectors for k-means, evenly spaced in time."""
    taken = min(len(levels), math.ceil(settings.max_windows / n_people))
    return group_vectors(levels[(2 * np.arange(taken) + 1) * len(levels) // (2 * taken)], groups)


def fit_states(
    vectors: np.ndarray, groups: np.ndarray, settings: StateSettings, seed: int, device: str
) -> KMeansStates:
    """k-means states of (windows, groups × bands) vectors, on the scale of `settings.amplitude`."""
    if len(vectors) < 2 * settings.n_states:
        raise EegstatesError(
            f"{len(vectors)} windows are too few for {settings.n_states} states. "
            "Use longer recordings, or lower states.n_states or spectral.window_seconds."
        )
    centres = kmeans(vectors, settings.n_states, settings.restarts, seed, backend(device))
    spread = squared_distances(vectors, centres).min(axis=1).mean() / vectors.shape[1]
    return KMeansStates(groups, centres, max(float(spread), 1e-12))
