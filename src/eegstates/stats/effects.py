"""How many features go with an outcome, adjusted for covariates."""

import numpy as np
import pandas as pd

from eegstates.core.outcome import Outcome
from eegstates.stats.fdr import q_values
from eegstates.stats.regression import column_basis, residuals, t_p_value, t_quantile, varies

EFFECT_COLUMNS = ["n", "difference", "effect_size", "low", "high", "p"]


def outcome_effects(
    features: pd.DataFrame, outcome: Outcome, covariates: np.ndarray, level: float = 0.95
) -> pd.DataFrame:
    """`adjusted_effects` per step from one group to the next, or per SD of any other outcome.

    Groups without an order are each compared with the rest, and named in a column `group`.
    """
    targets = outcome.targets()
    if not outcome.has_groups:
        return adjusted_effects(features, targets[:, 0] / targets.std(), covariates, level)
    if targets.shape[1] == 1:
        return adjusted_effects(features, outcome.labels, covariates, level)
    each = [
        adjusted_effects(features, outcome.labels == group, covariates, level).assign(group=name)
        for group, name in enumerate(outcome.group_names)
    ]
    table = pd.concat(each, ignore_index=True)
    return table.assign(q=q_values(table["p"]))


def adjusted_effects(
    features: pd.DataFrame, labels: np.ndarray, covariates: np.ndarray, level: float = 0.95
) -> pd.DataFrame:
    """The `difference` per unit of `labels`, in a regression of each feature with `covariates`.

    `effect_size` is that difference in residual standard deviations: without covariates, Cohen's d.
    The groups may differ in spread (HC2 errors, with Bell and McCaffrey's degrees of freedom, as
    in Welch's test). `q` controls the false discovery rate over all features.
    """
    values = features.to_numpy(dtype=float)
    labels = np.asarray(labels, dtype=float)
    known = np.isfinite(values) & np.isfinite(np.c_[labels, covariates]).all(axis=1, keepdims=True)
    alike: dict[bytes, list[int]] = {}
    for column, rows in enumerate(known.T):
        alike.setdefault(rows.tobytes(), []).append(column)
    result = np.full((values.shape[1], len(EFFECT_COLUMNS)), np.nan)
    result[:, 0] = known.sum(axis=0)
    for columns in alike.values():
        rows = known[:, columns[0]]
        if rows.sum() - np.unique(labels[rows], return_counts=True)[1].max(initial=0) >= 2:
            complete = values[np.ix_(rows, columns)]
            result[columns, 1:] = _effects(complete, labels[rows], covariates[rows], level)
    table = pd.DataFrame(result, columns=EFFECT_COLUMNS).astype({"n": int})
    table.insert(0, "feature", list(features.columns))
    return table.assign(q=q_values(table["p"]))


def _effects(
    values: np.ndarray, labels: np.ndarray, covariates: np.ndarray, level: float
) -> np.ndarray | float:
    basis = column_basis(covariates)
    group = residuals(labels.astype(float), basis)
    dof = len(labels) - basis.shape[1] - 1
    if dof < 2 or not varies(group, labels):
        return np.nan
    contrast = group / (group @ group)
    basis = np.column_stack([basis, group / np.linalg.norm(group)])
    rest = residuals(values, basis)
    difference = np.where(varies(rest, values), contrast @ values, np.nan)
    leverage = (basis**2).sum(axis=1)
    weights = contrast**2 / np.maximum(1 - leverage, 1e-8)
    error = np.sqrt(weights @ rest**2)
    robust_dof = (weights @ (1 - leverage)) ** 2 / (
        weights**2 @ (1 - 2 * leverage) + np.sum(((basis.T * weights) @ basis) ** 2)
    )
    spread = np.sqrt((rest**2).sum(axis=0) / dof)
    size = difference / spread
    half = t_quantile(level, robust_dof) * error / np.where(spread > 0, spread, np.nan)
    p = t_p_value(difference / error, robust_dof)
    # The standard deviation is estimated too. Taking its share at each end of the interval keeps
    # the interval clear of zero exactly where the test is significant.
    ends = np.stack([size - half, size + half])
    extra = np.sqrt(half**2 + (t_quantile(level, dof) * ends) ** 2 / (2 * dof)) - half
    return np.column_stack([difference, size, ends[0] - extra[0], ends[1] + extra[1], p])
