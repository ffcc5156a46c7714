"""Calibration slope and intercept of held-out scores, and predictive values."""

from dataclasses import dataclass
from functools import singledispatch

import numpy as np
import pandas as pd
from scipy import special

from eegstates.core.arrays import ratio
from eegstates.core.outcome import Groups, Number, Outcome, TimeToEvent
from eegstates.evaluation.intervals import Estimate
from eegstates.stats.logistic import logistic_weights
from eegstates.stats.regression import regress, t_quantile
from eegstates.stats.scoring import one_vs_rest
from eegstates.stats.survival import cox

_LEAST_PROBABILITY = 1e-6
_STEEPEST = 50  # a slope beyond this means that the scores part the people completely


@dataclass(frozen=True)
class CalibrationLine:
    """The calibration slope and intercept, ideally 1 and 0, or None where undefined.

    A slope below 1 means that scores are too extreme. The `intercept` is fitted with the slope held
    at 1 (Van Calster et al. 2019): above 0, scores are too low on the whole.
    """

    slope: Estimate | None
    intercept: Estimate | None


@dataclass(frozen=True)
class PredictiveValues:
    """The positive and the negative predictive value at this `prevalence`."""

    prevalence: float
    positive: Estimate | None
    negative: Estimate | None


Lines = dict[str, CalibrationLine]


def calibration_lines(
    outcome: Outcome, held_out: pd.DataFrame, level: float, efficiency: float = 1.0
) -> Lines:
    """A calibration line for each thing predicted, such as each group against the rest.

    `held_out` has one model's predictions over all splits. Intervals are as wide as if each person
    had been tested once, and wider by the design's `efficiency`.
    """
    inflation = np.sqrt(len(held_out) / held_out["subject"].nunique() / efficiency)
    return _lines(outcome.of(held_out), held_out, level, t_quantile(level, np.inf) * inflation)


@singledispatch
def _lines(truth: Outcome, held_out: pd.DataFrame, level: float, critical: float) -> Lines:
    """Each kind registers its own fit. An interval is ± `critical` standard errors."""
    raise TypeError(f"{type(truth).__name__} is no known kind of outcome.")


@_lines.register
def _logistic_lines(truth: Groups, held_out: pd.DataFrame, _: float, critical: float) -> Lines:
    tasks = zip(truth.scored_groups, one_vs_rest(truth, truth.scores_in(held_out)), strict=True)
    return {
        truth.names[group]: _logistic_line(members.astype(float), scores, critical)
        for group, (members, scores) in tasks
    }


@_lines.register
def _cox_line(truth: TimeToEvent, held_out: pd.DataFrame, _: float, critical: float) -> Lines:
    if not np.ptp(scores := truth.scores_in(held_out)):
        return {truth.name: CalibrationLine(None, None)}
    # Each fit has a baseline hazard of its own.
    centred = scores - held_out.groupby("split")["score"].transform("mean").to_numpy()
    fit = cox(centred[:, None], truth.time, truth.values)
    return {truth.name: CalibrationLine(_slope(fit.weights[0], critical * fit.errors[0]), None)}


@_lines.register
def _linear_line(truth: Number, held_out: pd.DataFrame, level: float, critical: float) -> Lines:
    if not np.ptp(scores := truth.scores_in(held_out)):
        return {truth.name: CalibrationLine(None, None)}
    line, errors = regress(truth.values, scores, level=level), truth.values - scores
    half = (line.slope_high - line.slope) * critical / t_quantile(level, np.inf)
    shift = _around(errors.mean(), critical * errors.std(ddof=1) / np.sqrt(len(errors)))
    return {truth.name: CalibrationLine(_slope(line.slope, half), shift)}


def predictive_values(
    sensitivity: Estimate, specificity: Estimate, prevalence: float
) -> PredictiveValues:
    """Predictive values by Bayes' rule. Their limits combine both measures', so are wide."""
    true_positive, true_negative = (
        np.array([e.mean, e.low, e.high]) for e in (sensitivity, specificity)
    )
    right = prevalence * true_positive, (1 - prevalence) * true_negative
    wrong = (1 - prevalence) * (1 - true_negative), prevalence * (1 - true_positive)
    shares = (ratio(r, r + w, np.nan) for r, w in zip(right, wrong, strict=True))
    return PredictiveValues(
        prevalence,
        *(Estimate(*value.tolist()) if np.isfinite(value).all() else None for value in shares),
    )


def _logistic_line(
    truth: np.ndarray, probabilities: np.ndarray, critical: float
) -> CalibrationLine:
    """Logistic recalibration: the regression of the true labels on the scores' logits."""
    logits = special.logit(np.clip(probabilities, _LEAST_PROBABILITY, 1 - _LEAST_PROBABILITY))
    shift = 0.0
    for _ in range(50):
        expected = special.expit(logits + shift)
        information = expected @ (1 - expected)
        shift += float(np.clip((truth - expected).sum() / information, -2, 2))
    intercept = _around(shift, critical / np.sqrt(information))
    ones, zeros = logits[truth == 1], logits[truth == 0]
    if ones.min() >= zeros.max() or ones.max() <= zeros.min():
        return CalibrationLine(None, intercept)
    offset, slope = logistic_weights(logits[:, None], truth, np.ones(len(truth)), 1e-9)
    fitted = special.expit(offset + slope * logits)
    weights = fitted * (1 - fitted)
    spread = weights @ (logits - np.average(logits, weights=weights)) ** 2
    return CalibrationLine(_slope(slope, critical / np.sqrt(spread)), intercept)


def _slope(value: float, half: float) -> Estimate | None:
    return _around(value, half) if abs(value) < _STEEPEST and np.isfinite(half) else None


def _around(value: float, half: float) -> Estimate:
    return Estimate(float(value), float(value - half), float(value + half))
