"""Effect sizes of many features against an outcome, adjusted for covariates."""

import numpy as np
import pandas as pd

from eegstates.core.outcome import Outcome
from eegstates.stats.fdr import q_values
from eegstates.stats.regression import (
    column_basis,
    family_inflation,
    missingness_patterns,
    residuals,
    t_p_value,
    t_quantile,
    varies,
)

EFFECT_COLUMNS = ["n", "difference", "effect_size", "low", "high", "p"]


def outcome_effects(
    features: pd.DataFrame, outcome: Outcome, covariates: np.ndarray, level: float = 0.95
) -> pd.DataFrame:
    """Adjusted effect sizes per step from one group to the next, or per SD of another outcome.

    Groups without an order are each compared with the rest, and named in a column `group`.
    """
    targets, shared = outcome.targets(), (covariates, level, outcome.families)
    if not outcome.has_groups:
        return adjusted_effects(features, targets[:, 0] / targets.std(), *shared)
    if targets.shape[1] == 1:
        return adjusted_effects(features, outcome.labels, *shared)
    by_group = [
        adjusted_effects(features, outcome.labels == group, *shared).assign(group=name)
        for group, name in enumerate(outcome.group_names)
    ]
    table = pd.concat(by_group, ignore_index=True)
    return table.assign(q=q_values(table["p"]))


def adjusted_effects(
    features: pd.DataFrame,
    labels: np.ndarray,
    covariates: np.ndarray,
    level: float = 0.95,
    families: np.ndarray | None = None,
) -> pd.DataFrame:
    """Regress each feature on `labels` and `covariates`; `difference` is the slope of `labels`.

    `effect_size` is that difference in residual standard deviations: without covariates, Cohen's d.
    The groups may differ in spread (HC2 errors, with Bell and McCaffrey's degrees of freedom, as
    in Welch's test). `q` controls the false discovery rate over all features. The errors allow
    for any `families`, which hold a whole number per person.
    """
    values = features.to_numpy(dtype=float)
    labels = np.asarray(labels, dtype=float)
    families = np.arange(len(labels)) if families is None else families
    complete_rows = np.isfinite(np.c_[labels, covariates]).all(axis=1, keepdims=True)
    observed = np.isfinite(values) & complete_rows
    result = np.full((values.shape[1], len(EFFECT_COLUMNS)), np.nan)
    result[:, 0] = observed.sum(axis=0)
    for rows, columns in missingness_patterns(observed):
        if len(rows) - np.unique(labels[rows], return_counts=True)[1].max() >= 2:
            complete = values[np.ix_(rows, columns)]
            people = labels[rows], covariates[rows], families[rows]
            result[columns, 1:] = _effects(complete, *people, level)
    table = pd.DataFrame(result, columns=EFFECT_COLUMNS).astype({"n": int})
    table.insert(0, "feature", list(features.columns))
    return table.assign(q=q_values(table["p"]))


def _effects(
    values: np.ndarray,
    labels: np.ndarray,
    covariates: np.ndarray,
    families: np.ndarray,
    level: float,
) -> np.ndarray | float:
    """`EFFECT_COLUMNS` after `n`, for complete (people, features). NaN where undefined."""
    basis = column_basis(covariates)
    predictor = residuals(labels.astype(float), basis)
    dof = len(labels) - basis.shape[1] - 1
    if dof < 2 or not varies(predictor, labels):
        return np.nan
    contrast = predictor / (predictor @ predictor)
    basis = np.column_stack([basis, predictor / np.linalg.norm(predictor)])
    errors = residuals(values, basis)
    difference = np.where(varies(errors, values), contrast @ values, np.nan)
    leverage = (basis**2).sum(axis=1)
    weights = contrast**2 / np.maximum(1 - leverage, 1e-8)
    error = np.sqrt(weights @ errors**2)
    robust_dof = (weights @ (1 - leverage)) ** 2 / (
        weights**2 @ (1 - 2 * leverage) + np.sum(((basis.T * weights) @ basis) ** 2)
    )
    inflation, share = family_inflation(contrast[:, None] * errors, families)
    error, robust_dof = error * inflation, max(robust_dof * share, 1)
    spread = np.sqrt((errors**2).sum(axis=0) / dof)
    size = difference / spread
    half_width = t_quantile(level, robust_dof) * error / np.where(spread > 0, spread, np.nan)
    p = t_p_value(difference / error, robust_dof)
    # The standard deviation is estimated too. Taking its share at each end of the interval keeps
    # the interval clear of zero exactly where the test is significant.
    ends = np.stack([size - half_width, size + half_width])
    extra = np.sqrt(half_width**2 + (t_quantile(level, dof) * ends) ** 2 / (2 * dof)) - half_width
    return np.column_stack([difference, size, ends[0] - extra[0], ends[1] + extra[1], p])
