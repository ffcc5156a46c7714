"""Diagnostics of a linear mixed model, and the transform for data that fail them.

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
    """The p-value of Lilliefors' test of normality (Kolmogorov–Smirnov, with fitted moments)."""
    from statsmodels.stats.diagnostic import lilliefors

    return float(lilliefors(residuals)[1])


def independence_p(residuals: np.ndarray, people: np.ndarray) -> float:
    """The p-value of the lag-1 autocorrelation of whitened residuals within people."""
    same = people[1:] == people[:-1]
    return regress(residuals[1:][same], residuals[:-1][same]).p


def constant_variance_p(residuals: np.ndarray, times: np.ndarray) -> float:
    """The p-value of the studentised Breusch–Pagan test of squared residuals against time."""
    return regress(residuals**2, times).p


def linearity_p(values: np.ndarray, times: np.ndarray, people: np.ndarray) -> float:
    """The p-value of a t test of the quadratic terms of people with three visits or more."""
    curvatures = coefficients_by_person(values, times, people, degree=2)
    if len(curvatures) < 3 or not curvatures.std() > 0:
        return np.nan
    return float(t_p_value(curvatures.mean() / curvatures.sem(), len(curvatures) - 1))


def coefficients_by_person(
    values: np.ndarray, times: np.ndarray, people: np.ndarray, degree: int = 1
) -> pd.Series:
    """The leading coefficient of a polynomial fitted to each person who has visits enough."""
    leading = {}
    for person, rows in pd.Series(people).groupby(people).indices.items():
        if len(set(times[rows])) > degree:
            powers = np.vander(times[rows] - times[rows].mean(), degree + 1)
            # From the first value, so that people who do not change tie at exactly zero.
            leading[person] = np.linalg.lstsq(powers, values[rows] - values[rows[0]])[0][0]
    return pd.Series(leading, dtype=float)
