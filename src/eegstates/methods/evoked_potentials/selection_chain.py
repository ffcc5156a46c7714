"""Feature selection on training rows: scaling, mutual information, clustering and Boruta."""

from math import ceil

import numpy as np
from scipy.special import expit

from eegstates.learn.information import information_gain
from eegstates.methods.evoked_potentials.boruta import BorutaResult, boruta
from eegstates.methods.evoked_potentials.forest import Forest
from eegstates.methods.evoked_potentials.settings import SelectionSettings


def summed_sides(values: np.ndarray, train: np.ndarray) -> np.ndarray:
    """Robust sigmoid scaling, summed over left and right: (rows, sides, features) to (rows,
    features).

    The median and spread are those of the `train` rows, both sides together. A feature with no
    interquartile range there becomes a constant.
    """
    pooled = np.sort(values[train].reshape(-1, values.shape[-1]).T)
    low, median, high = np.quantile(pooled, [0.25, 0.5, 0.75], axis=1)
    spread = np.where(high > low, (high - low) / 1.35, np.inf)
    return expit((values - median) / spread).sum(axis=1)


def rank_features(
    values: np.ndarray,
    baseline: np.ndarray,
    labels: np.ndarray,
    forest: Forest,
    settings: SelectionSettings,
    seed: int,
) -> tuple[np.ndarray, np.ndarray]:
    """The best columns of `values` that Boruta confirms, best first, and their importances.

    The `baseline` predictors compete in Boruta's forests, so that a feature can show its worth in
    combination with them.
    """
    kept = most_informative(values, labels, settings.informative_share, settings.information_bins)
    kept = kept[one_per_cluster(values[:, kept], settings.cluster_distance)]
    candidates = np.hstack([values[:, kept], baseline])

    def leaders_confirmed(result: BorutaResult) -> bool:
        leaders = np.argsort(-result.importance[: len(kept)])[: settings.most_features]
        return bool(result.confirmed[leaders].all())

    result = boruta(
        candidates,
        labels,
        forest,
        settings.boruta_rounds,
        settings.boruta_alpha,
        seed,
        leaders_confirmed,
    )
    best = result.ranking[result.ranking < len(kept)][: settings.most_features]
    return kept[best], result.importance[best]


def most_informative(values: np.ndarray, labels: np.ndarray, share: float, bins: int) -> np.ndarray:
    """The top `share` of the varying columns by mutual information with the labels, best first."""
    varying = np.flatnonzero(np.ptp(values, axis=0) > 1e-9)
    gain = information_gain(values[:, varying], labels, bins)
    return varying[np.argsort(-gain, kind="stable")[: ceil(share * len(varying))]]


def one_per_cluster(values: np.ndarray, distance: float) -> np.ndarray:
    """The first column of each average-linkage cluster, cut at a `distance` of 1 − |r|."""
    from scipy.cluster.hierarchy import fcluster, linkage

    count = values.shape[1]
    if count < 2:
        return np.arange(count)
    distances = 1 - np.abs(np.corrcoef(values.T))[np.triu_indices(count, 1)]
    clusters = fcluster(linkage(distances, "average"), distance, "distance")
    return np.sort(np.unique(clusters, return_index=True)[1])
