"""Correlations between people's rates of change in two sets of measures."""

import numpy as np
import pandas as pd

from eegstates.stats.fdr import q_values
from eegstates.stats.ranks import spearman_table
from eegstates.stats.regression import t_p_value


def correlate_rates(
    measures: pd.DataFrame, scores: pd.DataFrame, families: np.ndarray | None = None
) -> pd.DataFrame:
    """Spearman's correlations of people's slopes: `measure`, `score`, `n`, `rho`, `p` and `q`.

    A short follow-up makes all of a person's slopes extreme at once, which can double the false
    alarms of the usual test. So `p` is the larger of that test's and a studentised one's.
    """
    table = spearman_table(measures, scores, families).drop(columns="power").dropna(subset="p")
    pairs = zip(table["measure"], table["score"], strict=True)
    p = np.maximum(table["p"], [_studentised_p(measures[m], scores[s]) for m, s in pairs])
    return table.assign(p=p, q=q_values(p)).reset_index(drop=True)


def _studentised_p(x: pd.Series, y: pd.Series) -> float:
    ranks = pd.DataFrame({"x": x, "y": y}).dropna().rank()
    products = (ranks - ranks.mean()).prod(axis=1)
    return float(t_p_value(products.mean() / max(products.sem(), 1e-12), len(products) - 1))
