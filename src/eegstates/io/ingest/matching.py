"""Matching: choosing a large subset of people in which covariates are balanced.

The aim is that of cardinality matching (Zubizarreta et al., 2014): keep as many as a limit on
imbalance allows. The subset is found greedily, and no EEG is looked at.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.errors import EegstatesError
from eegstates.core.findings import Code, Finding
from eegstates.core.outcome import Outcome
from eegstates.core.words import counted, joined, listing

# In standard deviations between groups. For two equal groups, 0.1 is a correlation of 0.05.
BALANCED, _POOR = 0.1, 0.25
_CALIPER = 0.5  # standard deviations beyond the range of another group
_SPREAD_WEIGHT = 0.5  # of a difference in spread, against one in the mean
_PEOPLE_PER_REMOVAL = 400  # of so many, one goes at each step


@dataclass(frozen=True)
class _Term:
    """A numeric covariate, or the indicator of one level of a categorical covariate."""

    name: str
    values: np.ndarray
    is_category: bool = False


def matched(cohort: Cohort, columns: Sequence[str]) -> Cohort:
    """The cohort's matched subset, with its `balance`. People count at their first visit."""
    first = cohort.visits["first"].to_numpy(dtype=bool)
    subjects, names = cohort.visits["subject"], joined(list(columns))
    table, outcome = cohort.details.loc[first, list(columns)], cohort.outcome[first]
    kept = enough_matches(table, outcome)
    balance = balance_table(table, outcome, kept)
    is_missing = subjects.isin(subjects[first][table.isna().any(axis=1)])
    cohort = cohort.subset(
        ~is_missing, "value to match", f"A value to match on ({names}) is missing."
    )
    stays = cohort.visits["subject"].isin(subjects[first][kept])
    cohort = cohort.subset(stays, "match", f"Left out to match on {names}.")
    sizes = balance["after"].abs() * (1 if outcome.has_groups else 2)
    findings = list(cohort.findings)
    if len(poor := balance["variable"][sizes > _POOR]):
        sentence = (
            f"Even after matching, with {counted(kept.sum(), 'person', 'people')} left: "
            f"{outcome.differs(listing(poor))}."
        )
        findings.append(Finding(Code.POOR_MATCH, sentence))
    return replace(cohort, balance=balance, findings=findings, match=tuple(columns))


def enough_matches(table: pd.DataFrame, outcome: Outcome) -> np.ndarray:
    """The mask of `match_people`. Raises where it keeps too few people for a study."""
    kept = match_people(table, outcome)
    try:
        outcome[kept].require_enough()
    except EegstatesError:
        raise EegstatesError(
            f"match: only {kept.sum()} of {len(kept)} people are comparable in "
            f"{joined(list(table.columns))}, too few for a study, as {outcome.noun} follows that "
            "so closely. Match on fewer columns, or recruit people who are more alike."
        ) from None
    return kept


def match_people(table: pd.DataFrame, outcome: Outcome) -> np.ndarray:
    """A mask of the people to keep, by greedy removal. A missing value always excludes.

    One person goes at a time: whoever lowers the imbalance most for the precision that it costs.
    In a large cohort a few go at once, so that the work grows no faster than the cohort.
    """
    terms = _terms(table)
    kept = table.notna().all(axis=1).to_numpy().copy()
    if outcome.has_groups:
        kept = _common_support(terms, outcome, kept)
    while kept.sum() > 2 and _has_contrast(outcome[kept]):
        rows = np.flatnonzero(kept)
        design = _design(terms, rows)
        imbalance, leave_one_out, cost = _imbalance(design, outcome[rows])
        gain = (_loss(imbalance) - _loss(leave_one_out)) / cost
        if np.abs(imbalance).max(initial=0) <= BALANCED or not gain.max() > 0:
            break
        worst = np.argsort(-gain, kind="stable")[: max(len(rows) // _PEOPLE_PER_REMOVAL, 1)]
        kept[rows[worst[gain[worst] > 0]]] = False
    return kept


def balance_table(table: pd.DataFrame, outcome: Outcome, kept: np.ndarray) -> pd.DataFrame:
    """Each covariate's imbalance before and after matching.

    For groups it is the largest standardised mean difference, and otherwise a correlation.
    """
    measure = "standardised difference" if outcome.has_groups else "correlation"
    rows = []
    for term in _terms(table):
        is_finite = np.isfinite(term.values)
        sizes = (
            _effect_size(term.values[mask], outcome[mask]) for mask in (is_finite, is_finite & kept)
        )
        rows.append((term.name, measure, *sizes))
    return pd.DataFrame(rows, columns=["variable", "measure", "before", "after"])


def _terms(table: pd.DataFrame) -> list[_Term]:
    terms = []
    for name, column in table.items():
        if pd.api.types.is_numeric_dtype(column) and column.nunique() > 2:
            terms.append(_Term(str(name), column.to_numpy(dtype=float)))
            continue
        levels = sorted(column.dropna().unique())
        for level in levels[1:] if len(levels) == 2 else levels:
            label = f"{level:g}" if isinstance(level, float) else level
            values = np.where(column.isna(), np.nan, column == level)
            terms.append(_Term(f"{name}: {label}", values, is_category=True))
    return terms


def _common_support(terms: list[_Term], groups: Outcome, kept: np.ndarray) -> np.ndarray:
    """The mask restricted to common support: people who have a counterpart in every group."""
    while _has_contrast(groups[kept]):
        inside = kept.copy()
        for term in terms:
            caliper = 0 if term.is_category else _CALIPER * term.values[kept].std()
            for label in range(len(groups.group_names)):
                in_group = term.values[kept & (groups.values == label)]
                inside &= (term.values >= in_group.min() - caliper) & (
                    term.values <= in_group.max() + caliper
                )
        if inside.sum() == kept.sum():
            break
        kept = inside
    return kept


def _has_contrast(outcome: Outcome) -> bool:
    """Whether the outcome still varies enough to compare people."""
    if outcome.has_groups:
        return bool(outcome.counts.min() > 1)
    return bool(outcome.targets().any())


def _design(terms: list[_Term], rows: np.ndarray) -> np.ndarray:
    """The standardised design matrix (people, terms). Squared terms balance the spreads too."""
    columns = [_z_scores(term.values[rows]) for term in terms]
    squares = [_z_scores(z**2) for z, t in zip(columns, terms, strict=True) if not t.is_category]
    return np.column_stack([np.zeros(len(rows)), *columns, *(_SPREAD_WEIGHT * z for z in squares)])


def _z_scores(values: np.ndarray) -> np.ndarray:
    spread = values.std()
    return (values - values.mean()) / spread if spread > 1e-12 else np.zeros(len(values))


def _imbalance(x: np.ndarray, outcome: Outcome) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The imbalances (k,), the same with each person left out (people, k), and the costs.

    A cost (people,) is the variance that leaving that person out adds.
    """
    n = len(x)
    if not outcome.has_groups:
        products = 2 * x * _z_scores(outcome.targets()[:, 0])[:, None]
        total = products.sum(axis=0)
        return total / n, (total - products * n / (n - 1)) / (n - 1), np.ones(n)
    members, sizes = np.eye(len(outcome.group_names))[outcome.labels], outcome.counts
    sums = members.T @ x
    means = sums / sizes[:, None]
    others = (sums - members[:, :, None] * x[:, None]) / (sizes - members)[:, :, None]
    a, b = np.triu_indices(len(sizes), 1)
    # The variance of a group's mean goes as one over its size.
    cost = (1 / (sizes - 1) - 1 / sizes)[outcome.labels]
    return (means[a] - means[b]).ravel(), (others[:, a] - others[:, b]).reshape(n, -1), cost


def _loss(imbalance: np.ndarray) -> np.ndarray:
    """The sum of squared imbalances beyond half the tolerance."""
    return (np.maximum(np.abs(imbalance) - BALANCED / 2, 0) ** 2).sum(axis=-1)


def _effect_size(values: np.ndarray, outcome: Outcome) -> float:
    """The standardised mean difference between groups, or the correlation with the outcome."""
    if not len(values) or not _has_contrast(outcome):
        return np.nan
    if not outcome.has_groups:
        return float(np.mean(_z_scores(values) * _z_scores(outcome.targets()[:, 0])))
    groups = pd.Series(values).groupby(outcome.labels)
    means, spread = groups.mean().to_numpy(), np.sqrt(groups.var().mean())
    gap = means[1] - means[0] if len(means) == 2 else np.ptp(means)
    return float(gap / spread) if spread else 0.0 if not gap else np.inf * np.sign(gap)
