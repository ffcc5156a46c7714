"""Test–retest reliability."""

from dataclasses import dataclass

import numpy as np
from scipy import special


@dataclass(frozen=True)
class Reliability:
    """Intraclass correlations of one measurement. NaN where the data cannot say.

    `agreement`, with its 95% interval, is ICC(2,1): a shift common to everyone counts against it.
    `consistency` is ICC(3,1), which forgives that shift.
    """

    agreement: float = np.nan
    low: float = np.nan
    high: float = np.nan
    consistency: float = np.nan


def intraclass_correlation(table: np.ndarray) -> Reliability:
    """Intraclass correlations of a complete (people, occasions) table (Shrout and Fleiss 1979)."""
    n, k = table.shape
    if n < 3 or not np.ptp(table, axis=0).any():
        return Reliability()
    centred = (table - table.mean()) / table.std()
    by_person, by_occasion = centred.mean(axis=1), centred.mean(axis=0)
    people = k * by_person.var(ddof=1)
    occasions = n * by_occasion.var(ddof=1)
    error = ((centred - by_person[:, None] - by_occasion) ** 2).sum() / ((n - 1) * (k - 1))
    if occasions + error < 1e-12:
        return Reliability(1.0, 1.0, 1.0, 1.0)

    def agreement(people: float) -> float:
        return float((people - error) / (people + (k - 1) * error + k * (occasions - error) / n))

    icc = agreement(people)
    consistency = float((people - error) / (people + (k - 1) * error))
    a, b = k * icc * occasions, (n * (1 + (k - 1) * icc) - k * icc) * error
    dof = (a + b) ** 2 / (a**2 / (k - 1) + b**2 / ((n - 1) * (k - 1)))
    low = agreement(people / special.fdtri(n - 1, dof, 0.975))
    high = agreement(people * special.fdtri(dof, n - 1, 0.975))
    return Reliability(icc, low, high, consistency)
