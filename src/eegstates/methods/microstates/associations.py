"""Rank tests of per-visit measures against group and clinical scores, at people's first visits.

These tables have two adjusted p-values from the two-stage adaptive procedure: `q` over all tests,
and the more lenient `q_family` within each family of measures.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.evaluation.longitudinal.courses import own_slopes
from eegstates.methods.microstates.screening import subgroup_column
from eegstates.stats.fdr import q_values, two_stage_q_values
from eegstates.stats.ranks import LEAST_PAIRS, associate, compare_groups, spearman_table
from eegstates.stats.rates import correlate_rates
from eegstates.stats.variables import as_numbers


def group_tests(
    cohort: Cohort, measures: pd.DataFrame, families: Sequence[str], fdr: float
) -> pd.DataFrame:
    """Rank test of each measure against the outcome, with its `family` and q-values.

    Empty where no test is possible.
    """
    if not cohort.has_outcome:
        return pd.DataFrame()
    first = cohort.visits["first"].to_numpy(dtype=bool)
    outcome = cohort.outcome[first]
    if outcome.is_binary:
        table = compare_groups(measures[first], outcome.labels, outcome.families)
    else:
        table = associate(measures[first], outcome)
    table.insert(1, "family", families)
    return _with_q(table, ["family"], fdr) if table["p"].notna().any() else pd.DataFrame()


def clinical_correlations(
    cohort: Cohort,
    measures: pd.DataFrame,
    families: Sequence[str],
    scores: Sequence[str],
    subgroups: Sequence[str],
    fdr: float,
) -> pd.DataFrame:
    """Spearman correlations with clinical scores within each `group`; empty if none is possible.

    The outcome's groups are never pooled, as any difference between them would pass for a
    correlation. Each, but for the controls of two groups, is divided further by `subgroups`.
    """
    values = cohort.details[list(scores)].apply(pd.to_numeric, errors="coerce")
    tables = [
        spearman_table(measures[rows], values[rows], cohort.outcome[rows].families).assign(
            group=name
        )
        for name, rows in _first_visits(cohort, subgroups).items()
        if scores and rows.sum() >= LEAST_PAIRS
    ]
    if not tables or (table := pd.concat(tables, ignore_index=True).dropna(subset="p")).empty:
        return pd.DataFrame()
    table["family"] = table["measure"].map(dict(zip(measures, families, strict=True)))
    table = table[["group", "score", "measure", "family", "n", "rho", "p", "power"]]
    return _with_q(table.reset_index(drop=True), ["group", "score", "family"], fdr)


def yearly_changes(cohort: Cohort, scores: Sequence[str]) -> pd.DataFrame:
    """The person's yearly slope of each score, for each visit; NaN without two dates."""
    visits, changes = cohort.visits, {}
    for score in scores:
        course = visits.assign(value=as_numbers(cohort.details[score]))
        slopes = own_slopes(course.dropna(subset=["months", "value"]))
        # Rounded, or a score that only counts time would be ranked by its last bits.
        changes[score] = (12 * visits["subject"].map(slopes)).astype(float).round(9)
    return pd.DataFrame(changes, index=visits.index)


def later_change_correlations(
    cohort: Cohort,
    measures: pd.DataFrame,
    changes: pd.DataFrame,
    subgroups: Sequence[str],
) -> pd.DataFrame:
    """Correlations of the first visit's measures with `yearly_changes`, within each `group`.

    `q` is Benjamini and Hochberg's, as for all else that is followed over time.
    """
    tables = [
        correlate_rates(measures[rows], changes[rows], cohort.outcome[rows].families).assign(
            group=name
        )
        for name, rows in _first_visits(cohort, subgroups).items()
        if (changes[rows].count() >= LEAST_PAIRS).any()
    ]
    if not (tables := [table for table in tables if len(table)]):
        return pd.DataFrame()
    table = pd.concat(tables, ignore_index=True)[["group", "score", "measure", "n", "rho", "p"]]
    return table.assign(q=q_values(table["p"]))


def people_sets(cohort: Cohort, subgroups: Sequence[str]) -> dict[str, np.ndarray]:
    """Masks over visits: the outcome's groups or else everyone, and then their `subgroups`."""
    outcome, everyone = cohort.outcome, np.ones(len(cohort.visits), dtype=bool)
    groups = {"everyone": everyone}
    if cohort.has_outcome and outcome.has_groups:
        codes = reversed(range(len(outcome.group_names)))
        # Scripts select two groups by these words.
        words = ("controls", "patients") if outcome.is_binary else outcome.group_names
        groups = {words[code]: outcome.labels == code for code in codes}
    divided = {"patients": groups["patients"]} if len(groups) == 2 else dict(groups)
    for (whole, patients), name in product(divided.items(), subgroups):
        column = subgroup_column(cohort, name)
        for value in sorted(column[patients & (column != "")].dropna().unique()):
            text = f"{value:g}" if isinstance(value, float) else value
            groups[f"{whole}, {name} {text}"] = patients & (column == value).to_numpy(dtype=bool)
    return groups


def _first_visits(cohort: Cohort, subgroups: Sequence[str]) -> dict[str, np.ndarray]:
    first = cohort.visits["first"].to_numpy(dtype=bool)
    return {name: first & members for name, members in people_sets(cohort, subgroups).items()}


def _with_q(table: pd.DataFrame, family: list[str], fdr: float) -> pd.DataFrame:
    within = table.groupby(family)["p"].transform(two_stage_q_values, fdr)
    return table.assign(q_family=within, q=two_stage_q_values(table["p"], fdr))
