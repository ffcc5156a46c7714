"""The states of `full`: recurring patterns of band power over the scalp's regions.

A window is taken relative to its own recording's median, in which any filter and gain cancel. So
the states say how the EEG moves about its usual spectrum, which the other views describe.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from eegstates.core.arrays import Dims, median
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.learn.kmeans import kmeans, squared_distances
from eegstates.markers.regions import REGIONS, region_channels
from eegstates.signal.cross_spectra import CrossSpectra

# States are found at several grains, since no one number of them suits every cohort.
_STATE_COUNTS = (4, 8, 12)
_SMOOTHED_WINDOWS = 3
_FEWEST_WINDOWS, _MOST_WINDOWS = 20, 900  # of a visit in one condition
_TRAINING_WINDOWS = 2500
_RESTARTS = 2
_LAG = 2  # in windows
_LEAST_OCCUPANCY = 0.02  # so that a state that hardly occurs has no rate of leaving
_LEAVING_WEIGHT = 0.3  # against occupancy
_SHORT_SHARE = 0.1  # of the training recordings, which may be shorter than a piece


@dataclass(frozen=True)
class WindowStates:
    """k-means centres (states, regions × bands), one grain after another.

    `spreads` holds, for each grain, the training windows' variance about their state. Recordings
    are described in pieces of `piece` windows, each about its own median: a long one would stray
    farther from a single median, and a model would learn its length.
    """

    centres: Annotated[np.ndarray, Dims("states", "regions_by_bands")]
    counts: tuple[int, ...]
    spreads: tuple[float, ...]
    piece: int

    def describe(self, windows: np.ndarray) -> np.ndarray:
        """Each state's occupancy and rate of leaving, from (visits, conditions, windows, measures).

        The result is (visits, conditions × 2 × states), and NaN where a visit is too short.
        """
        sequences = windows.reshape(len(windows) * windows.shape[1], *windows.shape[2:])
        table = np.full((len(sequences), 2, len(self.centres)), np.nan, np.float32)
        for row, sequence in zip(table, sequences, strict=True):
            times = np.flatnonzero(~np.isnan(sequence[:, 0]))
            if (length := min(self.piece, len(times))) > self.piece / 2:
                starts = np.linspace(0, len(times) - length, -(-len(times) // length)).astype(int)
                times = times[starts[:, None] + np.arange(length)]
                row[:] = self._measures(sequence[times].astype(np.float32), times)
        return table.reshape(len(windows), table.size // max(len(windows), 1))

    @property
    def emphasis(self) -> np.ndarray:
        """What each feature of one condition weighs."""
        return np.repeat([1, _LEAVING_WEIGHT], len(self.centres))

    def _measures(self, pieces: np.ndarray, times: np.ndarray) -> np.ndarray:
        """(2, states), from windows (pieces, length, measures) at `times` (pieces, length)."""
        weights = self._weights(_centred(pieces).reshape(times.size, -1)).reshape(-1, *times.shape)
        unbroken = times[:, _LAG:] - times[:, :-_LAG] == _LAG
        steps = np.square(weights[..., _LAG:] - weights[..., :-_LAG]) * unbroken
        change = steps.sum(axis=2) / np.maximum(2 * unbroken.sum(axis=1), 1)
        occupancy = weights.mean(axis=2)
        return np.mean([np.sqrt(occupancy), change / (occupancy + _LEAST_OCCUPANCY)], axis=2)

    def _weights(self, vectors: np.ndarray) -> np.ndarray:
        """(states, windows): within each grain, posterior probabilities under equal Gaussians."""
        # Half the squared distances, less the windows' own norms, which cancel within a grain.
        weights = np.square(self.centres).sum(axis=1, keepdims=True) / 2 - self.centres @ vectors.T
        grains = np.split(weights, np.cumsum(self.counts)[:-1])
        for grain, spread in zip(grains, self.spreads, strict=True):
            match = np.exp(np.maximum((grain.min(axis=0) - grain) / spread, -50))
            grain[:] = match / match.sum(axis=0)
        return weights


def fit_window_states(windows: np.ndarray) -> WindowStates | None:
    """States of the training visits' windows, to which each visit gives equally many.

    None unless most visits are long enough to have any.
    """
    lengths = (~np.isnan(windows[..., 0])).sum(axis=2)
    if lengths.any(axis=1).sum() < max(len(windows) / 2, 2):
        return None
    sequences = [s[~np.isnan(s[:, 0])].astype(np.float32) for visit in windows for s in visit]
    sequences = [sequence for sequence in sequences if len(sequence)]
    share = -(-_TRAINING_WINDOWS // len(sequences))
    points = np.concatenate(
        [_centred(s)[np.linspace(0, len(s) - 1, min(share, len(s))).astype(int)] for s in sequences]
    )
    grains = [kmeans(points, count, _RESTARTS, seed=0) for count in _STATE_COUNTS]
    spreads = [squared_distances(points, centres).min(axis=1).mean() for centres in grains]
    per_measure = tuple(max(float(spread) / points.shape[1], 1e-6) for spread in spreads)
    piece = int(np.quantile(lengths[lengths > 0], _SHORT_SHARE))
    return WindowStates(np.concatenate(grains), _STATE_COUNTS, per_measure, piece)


def window_vectors(
    files: Sequence[CrossSpectra], channels: Sequence[str], spectral: SpectralSettings
) -> np.ndarray:
    """(windows, regions × bands): smoothed log power about each file's median, in order of time.

    Rows of NaN part the stretches. A visit with too little signal has no row at all.
    """
    names = np.array([name for name, *_ in spectral.sub_bands()])
    to_bands = np.array([names == name for name in dict.fromkeys(names)], np.float32)
    regions = _regions(tuple(channels))
    gap = np.full((_LAG, len(regions) * len(to_bands)), np.nan)
    rows = [gap[:0]]
    for file in files:
        relative = file.by_window / np.maximum(median(file.by_window, axis=0), 1e-30)
        logs = np.log(np.maximum(relative @ to_bands.T, 1e-6))
        vectors = np.hstack([logs[:, region].mean(axis=1) for region in regions])
        runs = np.split(vectors, np.flatnonzero(np.diff(file.run)) + 1)
        smooth = [
            np.lib.stride_tricks.sliding_window_view(run, _SMOOTHED_WINDOWS, axis=0).mean(axis=-1)
            for run in runs
            if len(run) >= _SMOOTHED_WINDOWS
        ]
        usual = median(np.concatenate(smooth or [vectors]), axis=0)
        rows += [part for run in smooth for part in (run - usual, gap)]
    joined = np.concatenate(rows)[:_MOST_WINDOWS]
    return joined if (~np.isnan(joined[:, 0])).sum() >= _FEWEST_WINDOWS else joined[:0]


def _centred(windows: np.ndarray) -> np.ndarray:
    return windows - median(windows, axis=-2, keepdims=True)


def _regions(channels: tuple[str, ...]) -> list:
    """The channels of each region or, where most have no known position, runs of the montage."""
    regions = list(region_channels(channels).values())
    if 2 * sum(map(len, regions)) >= len(channels):
        return regions
    return np.array_split(np.arange(len(channels)), min(len(REGIONS), len(channels)))
