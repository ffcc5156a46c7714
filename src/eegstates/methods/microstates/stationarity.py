"""Stationarity of the transition matrix, compared between groups at several block lengths."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from eegstates.sequences.measures import REJECTED_BELOW
from eegstates.stats.fdr import q_values
from eegstates.stats.ranks import LEAST_PER_GROUP

_KEYS = ["condition", "block_seconds"]


@dataclass(frozen=True)
class Stationarity:
    """Both tables are by `condition` and `block_seconds`, and either may be empty.

    Attributes:
        shares: Per `group`: people `tested`, those `rejected`, their `share`, and the median
            `seconds` of signal, on which the test's power depends.
        tests: Fisher's exact `p`, and `q`, for each `first` and `second` group that share nobody.
    """

    shares: pd.DataFrame
    tests: pd.DataFrame


def compare_stationarity(results: pd.DataFrame, groups: dict[str, np.ndarray]) -> Stationarity:
    """Compare the groups' shares of non-stationary people by Fisher's exact test.

    `results` is `Features.stationarity`, and `groups` are masks over visits: one per person.
    """
    results = results.dropna(subset="p")
    results = results.assign(rejected=results["p"] < REJECTED_BELOW)
    rows = [
        (*keys, name, len(block), int(block["rejected"].sum()), block["seconds"].median())
        for name, members in groups.items()
        for keys, block in results[members[results["visit"]]].groupby(_KEYS)
    ]
    shares = pd.DataFrame(rows, columns=[*_KEYS, "group", "tested", "rejected", "seconds"])
    shares.insert(5, "share", shares["rejected"] / shares["tested"])
    pairs = [
        (*keys, a.group, b.group, a.share, b.share, _fisher_p(a, b))
        for keys, block in shares[shares["tested"] >= LEAST_PER_GROUP].groupby(_KEYS)
        for a, b in combinations(block.itertuples(), 2)
        if not (groups[a.group] & groups[b.group]).any()
    ]
    columns = [*_KEYS, "first", "second", "share_first", "share_second", "p"]
    tests = pd.DataFrame(pairs, columns=columns)
    return Stationarity(shares, tests.assign(q=q_values(tests["p"])))


def _fisher_p(*groups: pd.Series) -> float:
    from scipy.stats import fisher_exact

    return float(
        fisher_exact([[group.rejected, group.tested - group.rejected] for group in groups]).pvalue
    )
