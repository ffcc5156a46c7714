"""Confidence intervals for means over cross-validation splits, which share their people.

The spread between splits is corrected for their overlap (Nadeau and Bengio 2003). That alone fails
where every split agrees, as at an AUC of 1, so no interval is narrower than the number of people
allows. Relatives count as one person for that limit, as identical twins would.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from eegstates.core.outcome import Outcome, TwoGroups
from eegstates.core.words import with_interval
from eegstates.evaluation.metrics import each_split, rows_that_count
from eegstates.evaluation.splits import Rows, Split, per_person
from eegstates.runtime.cache import cached
from eegstates.stats.regression import t_p_value, t_quantile
from eegstates.stats.scoring import all_metrics, influences, main_metric

FEWEST_SITES = 5  # held-out sets, from whose spread anything follows for other sites
# Metrics other than proportions get their interval on an unbounded scale: transform and inverse.
_TRANSFORMS: dict[str, tuple[Callable, Callable]] = {
    "r2": (lambda r2: -np.log(max(1 - r2, 1e-9)), lambda scaled: 1 - np.exp(-scaled)),
    "mae": (lambda error: np.log(max(error, 1e-300)), np.exp),
    "pearson_r": (lambda r: np.arctanh(np.clip(r, -1 + 1e-9, 1 - 1e-9)), np.tanh),
}
_TRANSFORMS["spearman_rho"] = _TRANSFORMS["pearson_r"]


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
    """A paired comparison: `model` minus `reference` on the same splits, with a two-sided p."""

    model: str
    reference: str
    metric: str
    difference: float
    low: float
    high: float
    p: float


@dataclass(frozen=True)
class Design:
    """The validation design, as far as intervals depend on it.

    `sizes` counts the people in each of the outcome's `groups`. `efficiency` is the share of
    their number that independent people would need to be as informative. With `few_sites`,
    intervals are for those very sites, and else for sites like them.
    """

    sizes: tuple[float, ...]
    test_share: float
    by_site: bool
    outcome: Outcome = field(default_factory=TwoGroups)  # a row per person
    efficiency: float = 1.0
    few_sites: bool = False

    @classmethod
    def of(cls, cohort: Rows, splits: list[Split]) -> "Design":
        subjects, _, outcome = per_person(cohort)
        share = np.mean([len(split.test) for split in splits]) / len(outcome)
        by_site, codes = bool(splits[0].sites), outcome.groups()[0]
        fixed = cls.fixed(outcome)
        efficiency = fixed.efficiency
        if few_sites := by_site and len(splits) < FEWEST_SITES:
            counts = np.array([np.bincount(codes, np.isin(subjects, s.test)) for s in splits])
            variance = np.sum(1 / np.maximum(counts, 1)) / len(splits) ** 2
            # Each site also trains the others' models, which can double the variance of the mean.
            efficiency *= np.sum(1 / counts.sum(axis=0)) / (2 * variance)
        return cls(fixed.sizes, float(share), by_site, outcome, float(efficiency), few_sites)

    @classmethod
    def fixed(cls, outcome: Outcome) -> "Design":
        """The design of one fixed model that is tested once on these people."""
        # Relatives in different groups take nothing from a comparison of the groups.
        cells = [outcome.family_codes(), outcome.groups()[0] * outcome.has_groups]
        squares = np.sum(np.unique(cells, axis=1, return_counts=True)[1] ** 2)
        return cls(
            tuple(outcome.counts.tolist()), 0.0, False, outcome, float(len(outcome) / squares)
        )

    @property
    def people(self) -> float:
        return sum(self.sizes)

    def variance_of_mean(self, values: np.ndarray) -> float:
        """The variance of a mean over splits, with Nadeau and Bengio's correction.

        Held-out sites are independent of one another, and need no correction. A few sites are
        fixed, and no sample of sites, so their spread does not count.
        """
        if self.few_sites:
            return 0.0
        overlap = 0 if self.by_site else self.test_share / (1 - self.test_share)
        return float(values.var(ddof=1) * (1 / len(values) + overlap))


def estimate(values: ArrayLike, metric: str, design: Design, level: float = 0.95) -> Estimate:
    """The mean of one metric over splits, with an interval that stays within its bounds."""
    values = np.asarray(values, dtype=float)
    values = values[~np.isnan(values)]
    if metric == "support":
        return Estimate(float(values.mean()), float(values.min()), float(values.max()))
    if len(values) < 2:
        bounds = (np.nan, np.nan) if metric in _TRANSFORMS else (0.0, 1.0)
        return Estimate(float(values[0]) if len(values) else np.nan, *bounds)
    if metric in _TRANSFORMS:
        return _transformed_interval(values, metric, design, level)
    mean = float(values.mean())
    between = design.variance_of_mean(values) / max(mean * (1 - mean), 1e-12)
    width = max(
        t_quantile(level, len(values) - 1) ** 2 * between,
        t_quantile(level, np.inf) ** 2
        / _effective_trials(metric, mean, design)
        / design.efficiency,
    )
    return wilson(mean, float(width))


def fixed_estimates(
    outcome: Outcome, scores: np.ndarray, threshold: float, level: float = 0.95
) -> dict[str, Estimate]:
    """The metrics of one fixed model, with intervals for the sampling of people alone.

    Metrics that are undefined in these people are left out.
    """
    design = Design.fixed(outcome)
    # Two equal values have no spread, which leaves the interval that the number of people allows.
    return {
        name: estimate([value, value], name, design, level)
        for name, value in all_metrics(outcome, scores, threshold).items()
        if not np.isnan(value)
    }


def wilson(mean: float, width: float) -> Estimate:
    """Wilson's score interval for a proportion. `width` is z² over the sample size."""
    mean = min(max(mean, 0.0), 1.0)
    centre = (mean + width / 2) / (1 + width)
    half = float(np.sqrt(width * mean * (1 - mean) + width**2 / 4)) / (1 + width)
    return Estimate(mean, min(max(centre - half, 0.0), mean), max(min(centre + half, 1.0), mean))


def model_estimates(
    metrics: pd.DataFrame, design: Design, level: float = 0.95
) -> dict[str, dict[str, Estimate]]:
    """An `Estimate` of each model's metrics. The interval of `support` is its range."""
    names = design.outcome.metrics
    return {
        str(model): {name: estimate(rows[name], name, design, level) for name in names}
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
    """The paired difference in the main metric between two models that scored the same rows."""
    rows = rows_that_count(predictions[predictions["model"].isin([model, reference])], every_visit)
    return cached(_compared, rows.reset_index(drop=True), model, reference, design, level)


def _compared(
    rows: pd.DataFrame, model: str, reference: str, design: Design, level: float
) -> Comparison:
    parts = {part[:2]: part[2:] for part in each_split(rows, design.outcome)}
    differences, variances = [], []
    for split in sorted({split for _, split in parts}):
        first, second = parts[model, split], parts[reference, split]
        differences.append(main_metric(*first) - main_metric(*second))
        variances.append(np.sum((influences(*first) - influences(*second)) ** 2))
    metric, defined = design.outcome.metric, ~np.isnan(differences)
    if defined.sum() < 2:
        return Comparison(model, reference, metric, *[np.nan] * 4)
    least_variance = float(np.mean(variances, where=defined)) * design.test_share
    bound = np.inf if metric in _TRANSFORMS else 1.0
    result, p = difference(np.array(differences)[defined], design, level, least_variance, bound)
    return Comparison(model, reference, metric, result.mean, result.low, result.high, p)


def difference(
    values: np.ndarray,
    design: Design,
    level: float = 0.95,
    least_variance: float = 0.0,
    bound: float = 1.0,
) -> tuple[Estimate, float]:
    """The mean of a paired difference over splits, and the p-value for a mean of zero."""
    mean = float(values.mean())
    # Without a variance from the people, the spread of even a few sites is all there is.
    between = (design if least_variance else replace(design, few_sites=False)).variance_of_mean(
        values
    )
    errors = np.sqrt([between, max(least_variance / design.efficiency, 1e-24)])
    dof = [len(values) - 1, design.people - 2]
    half = float(max(t_quantile(level, d) * error for d, error in zip(dof, errors, strict=True)))
    p = float(t_p_value(mean / np.maximum(errors, 1e-12), dof).max())
    return Estimate(mean, max(mean - half, -bound), min(mean + half, bound)), p


def _transformed_interval(
    values: np.ndarray, metric: str, design: Design, level: float
) -> Estimate:
    """An interval by the delta method on the metric's unbounded scale, transformed back."""
    mean, people = float(values.mean()), design.people * design.efficiency
    # The transform's slope at the mean, and the standard error of one fixed model on everyone.
    if metric == "r2":
        slope, floor = 1 / max(1 - mean, 1e-9), 2 * np.sqrt(max(abs(mean), 1 / people) / people)
    elif metric == "mae":
        slope, floor = 1 / max(mean, 1e-300), np.sqrt((np.pi / 2 - 1) / people)
    else:
        slope, floor = 1 / max(1 - mean**2, 1e-9), 1 / np.sqrt(max(people - 3, 1))
    between = slope * np.sqrt(design.variance_of_mean(values))
    half = max(t_quantile(level, len(values) - 1) * between, t_quantile(level, np.inf) * floor)
    transform, inverse = _TRANSFORMS[metric]
    low, high = (float(inverse(transform(mean) + sign * min(half, 20))) for sign in (-1, 1))
    return Estimate(mean, min(low, mean), max(high, mean))


def _effective_trials(metric: str, mean: float, design: Design) -> float:
    """The binomial sample size that is as informative as one fixed model tested on everyone."""
    outcome, sizes, people = design.outcome, np.maximum(design.sizes, 1e-9), design.people
    if metric in ("roc_auc", "c_index", "concordance"):
        if not outcome.has_groups:  # Kendall's variance; only events count
            return 2.25 * people * outcome.event_share
        # Hanley and McNeil's variance, in Newcombe's (2006) symmetric form
        shape = (1 - mean) / (2 - mean) + mean / (1 + mean)
        per_group = sizes * (people - sizes) / (1 + (people / 2 - 1) * shape)
        return (len(sizes) - 1) / np.mean(1 / per_group)
    return {
        "sensitivity": sizes[-1],
        "specificity": sizes[0],
        "balanced_accuracy": len(sizes) ** 2 / np.sum(1 / sizes),
    }.get(metric, people)
