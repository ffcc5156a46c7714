"""Fitting and naming of microstate maps from the pooled peaks of several people."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd

from eegstates.core.arrays import Dims
from eegstates.core.errors import EegstatesError
from eegstates.learn.folds import Folds, inner_folds
from eegstates.methods.microstates.kmeans import explained_variance, fit_maps
from eegstates.methods.microstates.naming import name_maps, template_maps
from eegstates.methods.microstates.settings import MapSettings

MIN_PEAKS_PER_MAP = 5


@dataclass(frozen=True)
class Maps:
    """Microstate classes.

    Attributes:
        values: (classes, channels), each of mean zero and length one.
        similarity: Correlation of each with the classical map of its name; NaN if there is none.
        explained: The share of the peaks' variance that each explains.
        choice: What `compare_counts` found, where the number of maps was chosen.
    """

    values: Annotated[np.ndarray, Dims("classes", "channels")]
    names: tuple[str, ...]
    similarity: np.ndarray
    explained: np.ndarray
    choice: pd.DataFrame | None = None

    @property
    def n_states(self) -> int:
        return len(self.values)


def find_maps(
    peaks: Sequence[np.ndarray], positions: np.ndarray, settings: MapSettings, seed: int
) -> Maps:
    """Fit and name the maps of `peaks`: an array of (peaks, channels) for each person."""
    if settings.equal_weight:
        peaks = [
            person / np.sqrt(np.mean(person**2)) if person.any() else person for person in peaks
        ]
    choice, count = None, settings.count
    if count == "auto":
        choice = compare_counts(peaks, settings, seed)
        count = int(choice["maps"].iloc[choice["criterion"].argmin()])
    pooled = np.concatenate(peaks)
    values, names, similarity = name_maps(_fit(pooled, count, settings, seed), positions)
    return Maps(values, names, similarity, explained_variance(pooled, values), choice)


def fixed_maps(positions: np.ndarray) -> Maps:
    """The four template maps, which are learned from no data."""
    values, names, similarity = name_maps(template_maps(positions), positions)
    return Maps(values, names, similarity, np.full(len(names), np.nan))


def compare_counts(peaks: Sequence[np.ndarray], settings: MapSettings, seed: int) -> pd.DataFrame:
    """Cross-validated `explained_variance` and `criterion` for each number of `maps`.

    More maps always explain more. The criterion of Pascual-Marqui and others (1995) weighs the
    unexplained share against the degrees of freedom used; the lowest wins.
    """
    pooled, folds = np.concatenate(peaks), _folds(peaks, settings.folds, seed)
    degrees_of_freedom = pooled.shape[1] - 1
    fewest, most = settings.count_range
    rows = []
    for count in range(fewest, min(most, degrees_of_freedom - 1) + 1):
        by_fold = [
            explained_variance(pooled[held], _fit(pooled[fit], count, settings, seed)).sum()
            for fit, held in folds
        ]
        explained = np.mean(by_fold)
        penalty = (degrees_of_freedom / (degrees_of_freedom - count)) ** 2
        rows.append((count, explained, (1 - explained) * penalty))
    return pd.DataFrame(rows, columns=["maps", "explained_variance", "criterion"])


def _folds(peaks: Sequence[np.ndarray], folds: int, seed: int) -> Folds:
    """Folds of people, or of spans of time where there are too few people."""
    sizes = [len(person) for person in peaks]
    units = np.repeat(np.arange(len(peaks)), sizes)
    if len(peaks) < folds:
        units = np.concatenate([np.arange(size) * folds // size for size in sizes])
    return inner_folds(units, np.zeros(len(units)), folds, seed)


def _fit(peaks: np.ndarray, count: int, settings: MapSettings, seed: int) -> np.ndarray:
    if len(peaks) < MIN_PEAKS_PER_MAP * count:
        raise EegstatesError(
            f"{len(peaks)} peaks of field power are too few for {count} microstate maps. Use "
            "longer recordings, raise microstates.peaks.per_person or lower microstates.maps.count."
        )
    return fit_maps(
        peaks,
        count,
        restarts=settings.restarts,
        max_iterations=settings.max_iterations,
        tolerance=settings.tolerance,
        seed=seed,
    )
