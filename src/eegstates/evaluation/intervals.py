"""Intervals for means over splits that share their people.

The spread between splits is corrected for their overlap (Nadeau and Bengio 2003). That alone fails
where every split agrees, as at an AUC of 1, so no interval is narrower than the number of people
allows.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from eegstates.core.words import with_interval
from eegstates.evaluation.metrics import METRICS, each_split, rows_that_count
from eegstates.evaluation.splits import Split
from eegstates.stats.auc import delong_covariance, roc_auc
from eegstates.stats.regression import t_p_value, t_quantile


@dataclass(frozen=True)
class Estimate:
    """A mean over splits, and its interval."""

    mean: float
    low: float
    high: float

    def __str__(self) -> str:
        return with_interval(self.mean, self.low, self.high)


@dataclass(frozen=True)
class Comparison:
    """`model` minus `reference` on the same splits, with a two-sided p-value."""

    model: str
    reference: str
    metric: str
    difference: float
    low: float
    high: float
    p: float


@dataclass(frozen=True)
class Design:
    """What an interval must know of the split plan."""

    controls: float
    patients: float
    test_share: float
    by_site: bool

    @classmethod
    def of(cls, visits: pd.DataFrame, splits: list[Split]) -> "Design":
        labels = visits.groupby("subject")["label"].max()
        share = np.mean([len(split.test) for split in splits]) / len(labels)
        patients = int(labels.sum())
        return cls(len(labels) - patients, patients, float(share), bool(splits[0].sites))

    def variance_of_mean(self, values: np.ndarray) -> float:
        """Sites are independent of one another. Random splits are not."""
        overlap = 0 if self.by_site else self.test_share / (1 - self.test_share)
        return float(values.var(ddof=1) * (1 / len(values) + overlap))


def estimate(values: ArrayLike, metric: str, design: Design, level: float = 0.95) -> Estimate:
    """The mean of one metric over splits, with an interval that stays between 0 and 1."""
    values = np.asarray(values, dtype=float)
    values = values[~np.isnan(values)]
    if metric == "support":
        return Estimate(float(values.mean()), float(values.min()), float(values.max()))
    if len(values) < 2:
        return Estimate(float(values[0]) if len(values) else np.nan, 0.0, 1.0)
    mean = float(values.mean())
    between = design.variance_of_mean(values) / max(mean * (1 - mean), 1e-12)
    width = max(
        t_quantile(level, len(values) - 1) ** 2 * between,
        t_quantile(level, np.inf) ** 2 / _trials(metric, mean, design),
    )
    return wilson(mean, width)


def wilson(mean: float, width: float) -> Estimate:
    """Wilson's interval for a share. `width` is the squared quantile over the sample size."""
    mean = min(max(mean, 0.0), 1.0)
    centre = (mean + width / 2) / (1 + width)
    half = float(np.sqrt(width * mean * (1 - mean) + width**2 / 4)) / (1 + width)
    return Estimate(mean, min(max(centre - half, 0.0), mean), max(min(centre + half, 1.0), mean))


def model_estimates(
    metrics: pd.DataFrame, design: Design, level: float = 0.95
) -> dict[str, dict[str, Estimate]]:
    """For each model and metric of `metrics.csv`. The interval of `support` is its range."""
    return {
        str(model): {name: estimate(rows[name], name, design, level) for name in METRICS}
        for model, rows in metrics.groupby("model", sort=False)
    }


def compare(
    predictions: pd.DataFrame,
    model: str,
    reference: str,
    design: Design,
    level: float = 0.95,
    every_visit: bool = False,
) -> Comparison:
    """The paired difference in ROC AUC between two models that scored the same rows."""
    rows = rows_that_count(predictions[predictions["model"].isin([model, reference])], every_visit)
    parts = {(name, split): (labels, scores) for name, split, labels, scores in each_split(rows)}
    differences, variances = [], []
    for split in sorted({split for _, split in parts}):
        labels, scores = parts[model, split]
        both = np.stack([scores, parts[reference, split][1]])
        differences.append(roc_auc(labels, both) @ [1, -1])
        variances.append(delong_covariance(labels, both) @ [1, -1] @ [1, -1])
    least = float(np.mean(variances)) * design.test_share
    result, p = difference(np.array(differences), design, level, least)
    return Comparison(model, reference, "roc_auc", result.mean, result.low, result.high, p)


def difference(
    values: np.ndarray, design: Design, level: float = 0.95, least_variance: float = 0.0
) -> tuple[Estimate, float]:
    """The mean of a paired difference over splits, and the p-value for a mean of zero."""
    mean = float(values.mean())
    errors = np.sqrt([design.variance_of_mean(values), max(least_variance, 1e-24)])
    dof = [len(values) - 1, design.controls + design.patients - 2]
    half = float(max(t_quantile(level, d) * error for d, error in zip(dof, errors, strict=True)))
    p = float(t_p_value(mean / np.maximum(errors, 1e-12), dof).max())
    return Estimate(mean, max(mean - half, -1.0), min(mean + half, 1.0)), p


def _trials(metric: str, mean: float, design: Design) -> float:
    """The number of coin tosses that is as informative as testing one fixed model on everyone."""
    controls, patients = design.controls, design.patients
    if metric == "roc_auc":  # Hanley and McNeil's variance, in Newcombe's (2006) symmetric form
        shape = (1 - mean) / (2 - mean) + mean / (1 + mean)
        return controls * patients / (1 + ((controls + patients) / 2 - 1) * shape)
    return {
        "sensitivity": patients,
        "specificity": controls,
        "balanced_accuracy": 4 / (1 / controls + 1 / patients),
    }.get(metric, controls + patients)
