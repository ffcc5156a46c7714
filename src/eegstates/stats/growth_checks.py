"""Whether a straight-line mixed model suits the data, and the transform for when it does not.

Rows are by person, and then in order of time. A check that the data cannot support gives NaN.
"""

import numpy as np
import pandas as pd
from scipy import special

from eegstates.stats.auc import midranks
from eegstates.stats.regression import regress, t_p_value


def normal_scores(values: np.ndarray) -> np.ndarray:
    """The rank-based inverse normal transform, with Blom's offset. Ties stay tied."""
    return special.ndtri((midranks(values) - 3 / 8) / (len(values) + 1 / 4))


def normality_p(residuals: np.ndarray) -> float:
    """Kolmogorov–Smirnov, with Lilliefors' correction for an estimated mean and variance."""
    from statsmodels.stats.diagnostic import lilliefors

    return float(lilliefors(residuals)[1])


def independence_p(residuals: np.ndarray, people: np.ndarray) -> float:
    """Whether a whitened residual follows from that of the same person's visit before."""
    same = people[1:] == people[:-1]
    return regress(residuals[1:][same], residuals[:-1][same]).p


def constant_variance_p(residuals: np.ndarray, times: np.ndarray) -> float:
    """Whether squared residuals grow or shrink with time (Breusch–Pagan, studentised)."""
    return regress(residuals**2, times).p


def linearity_p(values: np.ndarray, times: np.ndarray, people: np.ndarray) -> float:
    """A t test of the quadratic terms of people with three visits or more."""
    bends = own_coefficients(values, times, people, degree=2)
    if len(bends) < 3 or not bends.std() > 0:
        return np.nan
    return float(t_p_value(bends.mean() / bends.sem(), len(bends) - 1))


def own_coefficients(
    values: np.ndarray, times: np.ndarray, people: np.ndarray, degree: int = 1
) -> pd.Series:
    """The leading coefficient of each person's own polynomial, where they have visits enough."""
    leading = {}
    for person, rows in pd.Series(people).groupby(people).indices.items():
        if len(set(times[rows])) > degree:
            powers = np.vander(times[rows] - times[rows].mean(), degree + 1)
            # From the first value, so that people who do not change tie at exactly zero.
            leading[person] = np.linalg.lstsq(powers, values[rows] - values[rows[0]])[0][0]
    return pd.Series(leading, dtype=float)
