"""Rank tests of many measures at once. Give one row per person; missing values are left out.

The p-values allow for any `families`, which hold a whole number per person.
"""

from functools import singledispatch

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc, ndtr, ndtri

from eegstates.core.families import has_relatives
from eegstates.core.outcome import Outcome, SeveralGroups, TwoGroups
from eegstates.stats.auc import auc_influences, midranks, roc_auc
from eegstates.stats.regression import regress

LEAST_PER_GROUP = 3
LEAST_PAIRS = 5
POWER_AT = 0.05  # the two-sided level for which power is estimated

GROUP_COLUMNS = ["controls", "patients", "median_controls", "median_patients"]
GROUP_COLUMNS += ["u", "auc", "rank_biserial", "p", "power"]


def compare_groups(
    measures: pd.DataFrame, labels: ArrayLike, families: np.ndarray | None = None
) -> pd.DataFrame:
    """A Mann–Whitney test per column: `measure` and `GROUP_COLUMNS`.

    `auc` is above 0.5, and `rank_biserial` (2 AUC − 1) above 0, if patients (label 1) are higher.
    """
    patient = np.asarray(labels) == 1
    rows = [_mann_whitney(values, patient, families) for values in measures.to_numpy(dtype=float).T]
    table = pd.DataFrame(rows, columns=GROUP_COLUMNS)
    table.insert(0, "measure", measures.columns)
    return table


def associate(measures: pd.DataFrame, outcome: Outcome) -> pd.DataFrame:
    """A rank test per column against any outcome: `measure`, `n`, `effect` and `p`.

    `effect` runs from −1 to 1: the rank-biserial correlation for two groups, and Spearman's with
    a stage, a number or the log-rank scores of an event. For groups without an order it is the
    correlation ratio of the ranks, which has no sign, and the test is Kruskal and Wallis's.
    """
    rows = []
    for values in measures.to_numpy(dtype=float).T:
        finite = np.isfinite(values)
        testable = finite.sum() >= LEAST_PAIRS and np.ptp(values[finite]) > 0
        test = _rank_test(outcome[finite], values[finite]) if testable else (np.nan, np.nan)
        rows.append((int(finite.sum()), *test))
    table = pd.DataFrame(rows, columns=["n", "effect", "p"])
    table.insert(0, "measure", measures.columns)
    return table


@singledispatch
def _rank_test(outcome: Outcome, values: np.ndarray) -> tuple[float, float]:
    """The effect size and p-value of one measure. By default, Spearman's correlation."""
    return _spearman(values, outcome.targets()[:, 0], outcome.families)[1:3]


@_rank_test.register
def _rank_biserial(outcome: TwoGroups, values: np.ndarray) -> tuple[float, float]:
    test = _mann_whitney(values, outcome.labels == 1, outcome.families)
    row = dict(zip(GROUP_COLUMNS, test, strict=True))
    return row["rank_biserial"], row["p"]


@_rank_test.register
def _kruskal_wallis(outcome: SeveralGroups, values: np.ndarray) -> tuple[float, float]:
    if outcome.ordered:
        return _spearman(values, outcome.targets()[:, 0], outcome.families)[1:3]
    if outcome.counts.min() < LEAST_PER_GROUP:
        return np.nan, np.nan
    ranks = midranks(values) - (len(values) + 1) / 2
    share = np.sum(np.bincount(outcome.labels, ranks) ** 2 / outcome.counts) / (ranks @ ranks)
    p = chdtrc(len(outcome.names) - 1, (len(values) - 1) * share)
    return float(np.sqrt(share)), _among_relatives(p, values, outcome.labels, outcome.families)


def _among_relatives(
    p: float, values: np.ndarray, labels: np.ndarray, families: np.ndarray | None
) -> float:
    """A test of groups' ranks, raised to that of a regression whose errors allow for families.

    With more than two groups, each is set against the rest, with Bonferroni's correction.
    """
    if families is None or not has_relatives(families):
        return float(p)
    groups = np.unique(labels)
    tested = groups if len(groups) > 2 else groups[:1]
    lines = (regress(midranks(values), labels == group, families=families) for group in tested)
    return float(np.clip(len(tested) * min(line.p for line in lines), p, 1))


def spearman_table(
    measures: pd.DataFrame, scores: pd.DataFrame, families: np.ndarray | None = None
) -> pd.DataFrame:
    """Spearman's correlation of each measure with each score.

    The columns are `measure`, `score`, `n`, `rho`, `p` and `power`.
    """
    columns = measures.to_numpy(dtype=float).T
    rows = [
        (measure, score, *_spearman(values, scores[score].to_numpy(dtype=float), families))
        for score in scores
        for measure, values in zip(measures, columns, strict=True)
    ]
    return pd.DataFrame(rows, columns=["measure", "score", "n", "rho", "p", "power"])


def _mann_whitney(
    values: np.ndarray, patient: np.ndarray, families: np.ndarray | None
) -> list[float]:
    from scipy.stats import mannwhitneyu

    finite = np.isfinite(values)
    values, patient = values[finite], patient[finite]
    controls, patients = values[~patient], values[patient]
    row = [len(controls), len(patients)]
    if min(row) < LEAST_PER_GROUP or np.ptp(values) == 0:
        return row + [np.nan] * (len(GROUP_COLUMNS) - 2)
    u, p = mannwhitneyu(patients, controls)
    p = _among_relatives(p, values, patient, None if families is None else families[finite])
    auc = float(roc_auc(patient, values))
    null_error = np.sqrt(midranks(values).var(ddof=1) / (len(values) * row[0] * row[1]))
    error = float(np.linalg.norm(auc_influences(patient, values)))
    power = _power(auc - 0.5, null_error, error)
    return [*row, np.median(controls), np.median(patients), u, auc, 2 * auc - 1, p, power]


def _spearman(
    x: np.ndarray, y: np.ndarray, families: np.ndarray | None
) -> tuple[int, float, float, float]:
    """Spearman's correlation of the complete pairs: their number, rho, p and the power."""
    finite = np.isfinite(x) & np.isfinite(y)
    n = int(finite.sum())
    if n < LEAST_PAIRS:
        return n, np.nan, np.nan, np.nan
    families = None if families is None else families[finite]
    line = regress(midranks(y[finite]), midranks(x[finite]), families=families)
    error = np.sqrt(1.06 / (n - 3))  # of Fisher's z for ranks (Fieller and others 1957)
    # The t approximation falls far below the chance of one ordering among all, for perfect ranks.
    p = np.maximum(line.p, 2 * np.prod(1 / np.arange(1, min(n, 100) + 1)))
    return n, line.r, float(p), _power(np.arctanh(line.r), error, error)


def _power(effect: float, null_error: float, error: float) -> float:
    """Post hoc power: the chance that a study of this size detects the observed effect."""
    critical = ndtri(1 - POWER_AT / 2) * null_error
    return float(ndtr((np.array([effect, -effect]) - critical) / max(error, 1e-12)).sum())
