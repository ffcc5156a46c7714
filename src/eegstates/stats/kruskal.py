"""Rank tests over several samples, with pairwise follow-up corrected after Šidák."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from eegstates.stats.auc import midranks


def kruskal_dunn(samples: Sequence[ArrayLike]) -> tuple[float, list[float]]:
    """The Kruskal–Wallis p-value, and Dunn–Šidák p-values for the pairs in order.

    Both allow for ties, and both assume that every value comes from a different person.
    """
    from scipy.stats import kruskal

    sizes = np.array([np.size(sample) for sample in samples])
    ranks = midranks(np.concatenate(samples))
    if not (variance := ranks.var(ddof=1)):  # all values equal: no evidence of a difference
        return 1.0, [1.0] * math.comb(len(sizes), 2)
    means = np.array([part.mean() for part in np.split(ranks, np.cumsum(sizes)[:-1])])
    z = [
        (means[a] - means[b]) / np.sqrt(variance * (1 / sizes[a] + 1 / sizes[b]))
        for a, b in combinations(range(len(sizes)), 2)
    ]
    return float(kruskal(*samples).pvalue), sidak(2 * ndtr(-np.abs(z))).tolist()


def sidak(p_values: ArrayLike) -> np.ndarray:
    """Šidák's correction of p-values for their number. NaN is no test."""
    p = np.asarray(p_values, dtype=float)
    tests = np.sum(~np.isnan(p))
    return np.where(np.isnan(p), np.nan, np.maximum(1 - (1 - p) ** tests, p))


def signed_rank_p(differences: ArrayLike) -> float:
    """The two-sided p-value of Wilcoxon's signed-rank test. Unlike SciPy's, exact with ties."""
    # Rounded, because differences of accuracies that are equal on paper differ in the last bit.
    values = np.round(np.asarray(differences, dtype=float), 9)
    values = values[values != 0]
    if not len(values):
        return 1.0
    doubled = np.rint(2 * midranks(np.abs(values))).astype(int)
    null = np.eye(1, doubled.sum() + 1)[0]
    for rank in doubled:
        null = (null + np.roll(null, rank)) / 2
    smaller = min(doubled[values > 0].sum(), doubled[values < 0].sum())
    return float(min(2 * null[: smaller + 1].sum(), 1))
