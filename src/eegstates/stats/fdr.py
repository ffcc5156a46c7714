"""Control of the false discovery rate. A p-value of NaN is no test, and is not counted."""

import numpy as np
from numpy.typing import ArrayLike


def q_values(p_values: ArrayLike) -> np.ndarray:
    """Benjamini–Hochberg adjusted p-values, over the whole array."""
    p = np.asarray(p_values, dtype=float)
    tested = np.flatnonzero(~np.isnan(p))
    descending = tested[np.argsort(-p.flat[tested])]
    scaled = p.flat[descending] * len(tested) / np.arange(len(tested), 0, -1)
    q = np.full(p.shape, np.nan)
    q.flat[descending] = np.minimum.accumulate(scaled)
    return q


def two_stage_q_values(p_values: ArrayLike, level: float) -> np.ndarray:
    """Adaptive adjusted p-values (Benjamini, Krieger and Yekutieli 2006).

    Discoveries are those at or below `level`. The values hold for that level only.
    """
    first = q_values(p_values) * (1 + level)
    tests, found = np.sum(~np.isnan(first)), np.sum(first <= level)
    share_null = (tests - found) / tests if found < tests else 1.0
    return np.minimum(first * share_null, 1.0)
