"""Stationarity and symmetry of the transition matrix, compared between groups and stages."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from eegstates.core.cohort import condition_suffix
from eegstates.sequences.measures import REJECTED_BELOW
from eegstates.stats.fdr import q_values
from eegstates.stats.ranks import LEAST_PER_GROUP


@dataclass(frozen=True)
class Rejections:
    """The people whose sequence rejects a G-test, by `condition`. Either table may be empty.

    Attributes:
        shares: Per `group`: people `tested`, those `rejected`, their `share`, and the median
            `seconds` of signal, on which the test's power depends.
        tests: Fisher's exact `p`, and `q`, for each `first` and `second` group that share nobody.
    """

    shares: pd.DataFrame
    tests: pd.DataFrame


@dataclass(frozen=True)
class Stationarity(Rejections):
    """The people who are not stationary, by `block_seconds` too."""


def compare_stationarity(results: pd.DataFrame, groups: dict[str, np.ndarray]) -> Stationarity:
    """Compare the groups' shares of non-stationary people by Fisher's exact test.

    `results` is `Features.stationarity`, and `groups` are masks over visits: one per person.
    """
    return Stationarity(*_compare(results, groups, ["condition", "block_seconds"]))


def compare_symmetry(
    g_tests: pd.DataFrame, lengths: pd.DataFrame, groups: dict[str, np.ndarray]
) -> Rejections:
    """Compare the groups' shares of people with asymmetric transitions by Fisher's exact test.

    `g_tests` has a row per visit, and `lengths` the `seconds` of each `visit` and `condition`.
    """
    results = lengths.drop_duplicates(["visit", "condition"])
    p_values = [
        g_tests[f"symmetry_p{condition_suffix(condition)}"].iloc[visit]
        for visit, condition in zip(results["visit"], results["condition"], strict=True)
    ]
    return Rejections(*_compare(results.assign(p=p_values), groups, ["condition"]))


def _compare(
    results: pd.DataFrame, groups: dict[str, np.ndarray], by: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The `shares` and the `tests`, for each combination of the columns `by`."""
    results = results.dropna(subset="p")
    results = results.assign(rejected=results["p"] < REJECTED_BELOW)
    rows = [
        (*keys, name, len(block), int(block["rejected"].sum()), block["seconds"].median())
        for name, members in groups.items()
        for keys, block in results[members[results["visit"]]].groupby(by)
    ]
    shares = pd.DataFrame(rows, columns=[*by, "group", "tested", "rejected", "seconds"])
    shares.insert(len(by) + 3, "share", shares["rejected"] / shares["tested"])
    pairs = [
        (*keys, a.group, b.group, a.share, b.share, _fisher_p(a, b))
        for keys, block in shares[shares["tested"] >= LEAST_PER_GROUP].groupby(by)
        for a, b in combinations(block.itertuples(), 2)
        if not (groups[a.group] & groups[b.group]).any()
    ]
    columns = [*by, "first", "second", "share_first", "share_second", "p"]
    tests = pd.DataFrame(pairs, columns=columns)
    return shares, tests.assign(q=q_values(tests["p"]))


def _fisher_p(*groups: pd.Series) -> float:
    from scipy.stats import fisher_exact

    return float(
        fisher_exact([[group.rejected, group.tested - group.rejected] for group in groups]).pvalue
    )
