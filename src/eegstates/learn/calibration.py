"""Calibration: from a least-squares learner's decisions to scores, for any kind of outcome.

One slope is learned from decisions for people who were left out. It shrinks to almost nothing
unless those decisions clearly go with the outcome, so a model of noise gives everyone about the
prior or the mean, and keeps only the order of its decisions.
"""

import math
from dataclasses import dataclass
from functools import singledispatch
from typing import Literal

import numpy as np
from scipy.special import log_softmax, softmax

from eegstates.core.outcome import PREDICTION_LEVEL, Groups, Number, Outcome, TimeToEvent
from eegstates.stats.regression import t_quantile
from eegstates.stats.survival import cox

_LEAST_SLOPE = 0.01  # per standard deviation of the decisions
# On noise, the squared z of left-out decisions is about this: each pair of people counts twice.
_NULL_VARIANCE = 2


@dataclass(frozen=True)
class Calibrator:
    """A fitted calibration, which maps decisions to probabilities, values or log hazards.

    `intercepts` holds the mean of a number, or a logit per group. `coding` is `Groups.coding`, and
    `half_width` is that of a number's prediction interval.
    """

    kind: Literal["probability", "value", "hazard"]
    slope: float
    intercepts: tuple[float, ...] = ()
    coding: tuple[tuple[float, ...], ...] = ()
    half_width: float = 0.0

    def scores(self, decisions: np.ndarray) -> np.ndarray:
        """Calibrated scores, in the outcome's shape, from decisions (rows, target columns)."""
        line = self.slope * np.asarray(decisions, dtype=float).reshape(len(decisions), -1)
        if self.kind == "hazard":
            return line[:, 0]
        if self.kind == "value":
            return line + self.intercepts[0] + self.half_width * np.array([0, -1, 1])
        logits = (line[:, None, :] * np.array(self.coding)).sum(axis=2) + self.intercepts
        probabilities = softmax(logits, axis=1)
        return probabilities[:, 1] if np.shape(self.coding) == (2, 1) else probabilities


def fit_calibrator(left_out: np.ndarray, outcome: Outcome) -> Calibrator:
    """Fit a calibration on the leave-one-out decisions (rows, columns) of the training people.

    Decisions estimate `outcome.targets()`, and hold no intercept. Groups get a multinomial logit
    with Platt's (1999) softened labels, a number a jackknife prediction interval (Barber and
    others 2021), and a time to an event Cox's regression.
    """
    decisions = np.asarray(left_out, dtype=float).reshape(len(outcome), -1)
    spread = max(float(np.sqrt(decisions.var(axis=0).mean())), 1e-9)
    return _calibrate(outcome, decisions / spread, spread)


@singledispatch
def _calibrate(outcome: Outcome, decisions: np.ndarray, spread: float) -> Calibrator:
    """Each kind of outcome registers its own fit. `decisions` have been divided by `spread`."""
    raise TypeError(f"{type(outcome).__name__} is no known kind of outcome.")


@_calibrate.register
def _cox_calibration(outcome: TimeToEvent, decisions: np.ndarray, spread: float) -> Calibrator:
    fit = cox(decisions, outcome.time, outcome.values, penalty=0.5)
    return Calibrator("hazard", _shrunk(fit.weights[0], fit.errors[0]) / spread)


def _shrunk(slope: float, error: float) -> float:
    """A slope shrunk towards zero by its standard error, as in the James–Stein estimator."""
    if slope <= 0:
        return _LEAST_SLOPE
    return float(max(slope - _NULL_VARIANCE * error**2 / slope, _LEAST_SLOPE))


@_calibrate.register
def _linear_calibration(outcome: Number, decisions: np.ndarray, spread: float) -> Calibrator:
    values, decisions = outcome.values, decisions[:, 0]
    n, unit = len(values), values.std() or 1.0
    r = float(decisions @ (values - values.mean())) / (n * unit)
    slope = unit * _shrunk(r, np.sqrt(max(1 - r**2, 0) / max(n - 2, 1)))
    intercepts = values - slope * decisions
    errors = np.sort(np.abs(intercepts - intercepts.mean())) * n / max(n - 2, 1)
    rank = math.ceil(PREDICTION_LEVEL * (n + 1))
    # Too few people have no such quantile, so a normal distribution stands in.
    normal = t_quantile(PREDICTION_LEVEL, max(n - 2, 1)) * np.sqrt(np.mean(errors**2))
    half_width = errors[rank - 1] if rank <= n else max(errors[-1], normal)
    return Calibrator(
        "value", float(slope / spread), (float(intercepts.mean()),), half_width=float(half_width)
    )


@_calibrate.register
def _platt_scaling(outcome: Groups, decisions: np.ndarray, spread: float) -> Calibrator:
    count, evidence = len(outcome.names), decisions @ outcome.coding.T
    group_size = outcome.counts[outcome.labels, None]
    soft = (group_size * np.eye(count)[outcome.labels] + 2 / count) / (group_size + 2)
    constants = np.broadcast_to(np.eye(count), (len(outcome), count, count))
    terms = np.dstack([evidence, constants])
    unshrunk = _multinomial(terms, soft, 0 * evidence)
    # By the likelihood ratio, since Wald's z falls again where the decisions part the groups.
    log_likelihoods = log_softmax(terms @ unshrunk, axis=1)[np.arange(len(outcome)), outcome.labels]
    ratio = 2 * np.sum(log_likelihoods - np.log(group_size[:, 0] / len(outcome)))
    slope = _shrunk(unshrunk[0], unshrunk[0] / np.sqrt(max(ratio, 1e-12)))
    # On the true labels, so that the mean score is the prior, at which the threshold lies.
    intercepts = _multinomial(constants, np.eye(count)[outcome.labels], slope * evidence)
    coding = tuple(map(tuple, outcome.coding.tolist()))
    return Calibrator("probability", slope / spread, tuple(intercepts.tolist()), coding)


def _multinomial(terms: np.ndarray, shares: np.ndarray, offset: np.ndarray) -> np.ndarray:
    """Multinomial logistic regression on `terms` (rows, groups, terms), by Newton's method."""
    weights, ridge = np.zeros(terms.shape[2]), 1e-6 * np.eye(terms.shape[2])
    for _ in range(100):
        fitted = softmax(offset + terms @ weights, axis=1)
        centred = terms - (fitted[:, :, None] * terms).sum(axis=1, keepdims=True)
        flat = centred.reshape(-1, len(weights))
        curvature = (flat.T * fitted.ravel()) @ flat + ridge
        step = np.linalg.solve(curvature, shares.ravel() @ flat - ridge @ weights)
        logit_step = np.abs(flat @ step).max()
        weights += step / max(logit_step / 3, 1)
        if logit_step < 1e-7:
            break
    return weights
