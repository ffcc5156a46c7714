"""Survival analysis of right-censored times: Kaplan–Meier curves and Cox's regression."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegstates.stats.regression import t_quantile


@dataclass(frozen=True)
class CoxFit:
    """Log hazard ratios per unit of each term, and their standard errors."""

    weights: np.ndarray
    errors: np.ndarray


def cox(terms: np.ndarray, time: np.ndarray, event: np.ndarray, penalty: float = 0.0) -> CoxFit:
    """Cox's (1972) proportional hazards for `terms` (people, terms), with Efron's rule for ties.

    `penalty` / 2 times the squared weights is taken off the log partial likelihood.
    """
    order = np.lexsort((1 - event, time))
    x, time, event = terms[order] - terms.mean(axis=0), time[order], event[order] == 1
    events = np.flatnonzero(event)
    start = np.searchsorted(time, time[events])
    tied = np.bincount(start, minlength=len(time))[start]
    efron_share = (events - start) / tied

    def at_risk(values: np.ndarray) -> np.ndarray:
        """Sums over those at risk at each event, less Efron's share of the tied events."""
        tails = np.vstack([values[::-1].cumsum(axis=0)[::-1], 0 * values[:1]])
        return (
            tails[start] * (1 - efron_share[:, None]) + tails[start + tied] * efron_share[:, None]
        )

    count = x.shape[1]
    products = (x[:, :, None] * x[:, None, :]).reshape(len(x), -1)
    weights, ridge = np.zeros(count), (penalty + 1e-9) * np.eye(count)
    for _ in range(100):
        risk = np.exp(np.clip(x @ weights, -300, 300))[:, None]
        total = at_risk(risk)
        means = at_risk(risk * x) / total
        squares = (at_risk(risk * products) / total).sum(axis=0).reshape(count, count)
        information = squares - means.T @ means + ridge
        step = np.linalg.solve(information, (x[events] - means).sum(axis=0) - ridge @ weights)
        largest_step = np.abs(x @ step).max()
        weights += step / max(largest_step / 3, 1)
        if largest_step < 1e-8:
            break
    return CoxFit(weights, np.sqrt(np.abs(np.linalg.inv(information).diagonal())))


def kaplan_meier(time: np.ndarray, event: np.ndarray, level: float = 0.95) -> pd.DataFrame:
    """The Kaplan–Meier survival curve: `time`, `survival`, `low`, `high` and `at_risk`.

    The interval is Greenwood's, on the scale of the logarithm of the cumulative hazard.
    """
    times, which, leaving = np.unique(time, return_inverse=True, return_counts=True)
    at_risk, events = leaving[::-1].cumsum()[::-1], np.bincount(which, event, len(times))
    survival = np.cumprod(1 - events / at_risk)
    variance = np.cumsum(events / (at_risk * np.maximum(at_risk - events, 1)))
    hazard = -np.log(np.clip(survival, 1e-12, 1 - 1e-12))
    factor = np.exp(t_quantile(level, np.inf) * np.sqrt(variance) / hazard)
    bounds = {"low": survival**factor, "high": survival ** (1 / factor)}
    return pd.DataFrame({"time": times, "survival": survival, **bounds, "at_risk": at_risk})


def comparable_pairs(time: np.ndarray, event: np.ndarray) -> np.ndarray:
    """The comparable pairs (..., people, people): the row's event came before the column's."""
    row, column, observed = time[..., :, None], time[..., None, :], event == 1
    return observed[..., :, None] & ((row < column) | ((row == column) & ~observed[..., None, :]))
