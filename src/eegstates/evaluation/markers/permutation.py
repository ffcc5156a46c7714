"""A permutation test of many measures at once, such as every channel in every band."""

import numpy as np
import pandas as pd

from eegstates.core.arrays import ratio
from eegstates.stats.regression import column_basis, residuals, varies

_AT_ONCE = 250


def family_p_values(
    measures: np.ndarray,
    outcome: np.ndarray,
    covariates: np.ndarray,
    permutations: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Two-sided p-values that hold over all measures (Nichols and Holmes 2002).

    Each measure's relation to the outcome is set against the strongest that any measure shows
    when people's outcomes are shuffled. Covariates are taken out of both first. The statistic is
    studentised, so that groups may differ in spread (DiCiccio and Romano 2017).

    Args:
        measures: (people, measures), NaN where missing.
        outcome: (people,), complete.
        covariates: (people, terms), complete.

    Returns:
        (measures,), NaN where nothing is left to test.
    """
    if len(outcome) <= covariates.shape[1] + 3:
        return np.full(measures.shape[1], np.nan)
    basis = column_basis(covariates)
    own = residuals(outcome, basis)
    rest = _adjusted(measures, covariates)
    if not varies(own, outcome) or not rest.any():
        return np.full(measures.shape[1], np.nan)
    observed = _statistics(own[None], rest)[0]
    strongest = []
    for done in range(0, permutations, _AT_ONCE):
        shuffled = rng.permuted(np.tile(own, (min(_AT_ONCE, permutations - done), 1)), axis=1)
        strongest += _statistics(residuals(shuffled.T, basis).T, rest).max(axis=1).tolist()
    reached = permutations - np.searchsorted(np.sort(strongest), observed * (1 - 1e-9))
    return np.where(rest.any(axis=0), (1 + reached) / (1 + permutations), np.nan)


def _adjusted(measures: np.ndarray, covariates: np.ndarray) -> np.ndarray:
    """Residuals among the people who have each measure, and zero for the others."""
    rest = np.zeros(measures.shape)
    finite = np.isfinite(measures).T
    patterns = pd.factorize(np.array([known.tobytes() for known in finite], object))[0]
    for index, first in enumerate(np.unique(patterns, return_index=True)[1]):
        if finite[first].sum() > covariates.shape[1] + 3:
            known = finite[first]
            cells = np.ix_(known, patterns == index)
            left = residuals(measures[cells], column_basis(covariates[known]))
            rest[cells] = left * varies(left, measures[cells])
    return rest


def _statistics(outcomes: np.ndarray, rest: np.ndarray) -> np.ndarray:
    return ratio(np.abs(outcomes @ rest), np.sqrt(outcomes**2 @ rest**2))
