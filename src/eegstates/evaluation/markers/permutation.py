"""A permutation test of many measures at once, such as every channel in every band."""

import numpy as np

from eegstates.core.arrays import ratio
from eegstates.stats.imbalance import shuffled_orders
from eegstates.stats.regression import column_basis, missingness_patterns, residuals, varies

_AT_ONCE = 250


def family_p_values(
    measures: np.ndarray,
    outcome: np.ndarray,
    covariates: np.ndarray,
    permutations: int,
    rng: np.random.Generator,
    families: np.ndarray | None = None,
) -> np.ndarray:
    """Family-wise corrected two-sided p-values by the maximum statistic (Nichols and Holmes 2002).

    Each measure's relation to the outcome is set against the strongest that any measure shows
    when people's outcomes are shuffled. Covariates are taken out of both first. The statistic is
    studentised, so that groups may differ in spread (DiCiccio and Romano 2017).

    Args:
        measures: (people, measures), NaN where missing.
        outcome: (people,), complete.
        covariates: (people, terms), complete.
        families: (people,). Relatives are shuffled together.

    Returns:
        (measures,), NaN where nothing is left to test.
    """
    if len(outcome) <= covariates.shape[1] + 3:
        return np.full(measures.shape[1], np.nan)
    basis = column_basis(covariates)
    target = residuals(outcome, basis)
    adjusted = _adjusted(measures, covariates)
    if not varies(target, outcome) or not adjusted.any():
        return np.full(measures.shape[1], np.nan)
    observed = _statistics(target[None], adjusted)[0]
    maxima = []
    for done in range(0, permutations, _AT_ONCE):
        count = min(_AT_ONCE, permutations - done)
        shuffled = target[shuffled_orders(np.zeros(len(target)), count, rng, families)[1:]]
        maxima += _statistics(residuals(shuffled.T, basis).T, adjusted).max(axis=1).tolist()
    reached = permutations - np.searchsorted(np.sort(maxima), observed * (1 - 1e-9))
    return np.where(adjusted.any(axis=0), (1 + reached) / (1 + permutations), np.nan)


def _adjusted(measures: np.ndarray, covariates: np.ndarray) -> np.ndarray:
    """Residuals among the people who have each measure, and zero for the others."""
    adjusted = np.zeros(measures.shape)
    for rows, columns in missingness_patterns(np.isfinite(measures)):
        if len(rows) > covariates.shape[1] + 3:
            cells = np.ix_(rows, columns)
            errors = residuals(measures[cells], column_basis(covariates[rows]))
            adjusted[cells] = errors * varies(errors, measures[cells])
    return adjusted


def _statistics(outcomes: np.ndarray, adjusted: np.ndarray) -> np.ndarray:
    return ratio(np.abs(outcomes @ adjusted), np.sqrt(outcomes**2 @ adjusted**2))
