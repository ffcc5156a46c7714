"""Control of the false discovery rate. A p-value of NaN is no test, and is not counted."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike


def q_values(p_values: ArrayLike) -> np.ndarray:
    """Benjamini–Hochberg adjusted p-values, over the whole array."""
    return _over_tests(_step_up, p_values)


def two_stage_q_values(p_values: ArrayLike, level: float) -> np.ndarray:
    """Adaptive adjusted p-values (Benjamini, Krieger and Yekutieli 2006), for `level` only."""
    from statsmodels.stats.multitest import fdrcorrection_twostage

    return _over_tests(lambda p: fdrcorrection_twostage(p, level, method="bky")[1], p_values)


def _step_up(p: np.ndarray) -> np.ndarray:
    """The Benjamini–Hochberg step-up. SciPy's is in a module that takes half a second to import."""
    order, q = np.argsort(p), np.empty_like(p)
    scaled = p[order] * (len(p) / np.arange(1, len(p) + 1))
    q[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return q


def _over_tests(adjust: Callable[[np.ndarray], np.ndarray], p_values: ArrayLike) -> np.ndarray:
    q = np.array(p_values, dtype=float)
    if (tested := ~np.isnan(q)).any():
        q[tested] = np.minimum(adjust(q[tested]), 1)
    return q
