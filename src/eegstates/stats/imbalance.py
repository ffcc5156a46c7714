"""The one test of whether people's outcome goes with facts that could confound it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from eegstates.stats.regression import column_basis
from eegstates.stats.variables import Variable, design_matrix, variables

_SHUFFLES = 1999
# Most imbalances are plain shifts, so other shapes must be this many times more surprising.
_RARER = 4


@dataclass(frozen=True)
class Imbalance:
    """Permutation p-values, to be judged at `level`.

    `p` is for any column or all together; `adjusted` is per column, allowing for the search;
    `single` is per column, taken alone.
    """

    p: float
    level: float
    adjusted: dict[str, float]
    single: dict[str, float]

    @property
    def culprits(self) -> list[str]:
        """The columns that differ, strongest first. None unless the test as a whole is passed."""
        ranked = sorted(self.single, key=lambda c: (self.adjusted[c], self.single[c]))
        named = [c for c in ranked if self.single[c] <= self.level] or ranked[:1]
        return named if self.p <= self.level else []


def find_imbalance(
    facts: pd.DataFrame, labels: ArrayLike, level: float, seed: int = 0
) -> Imbalance:
    """Whether any column of `facts` (a row per person; numbers or text) goes with `labels`."""
    strata = np.zeros(len(facts), dtype=int)
    shuffles = shuffled_labels(np.asarray(labels), strata, _SHUFFLES, np.random.default_rng(seed))
    return imbalance(variables(facts), shuffles, strata, level)


def shuffled_labels(
    labels: np.ndarray, strata: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    """The true labels in row 0, then `count` shuffles of them within `strata`."""
    rows = np.tile(labels.astype(np.int8), (count + 1, 1))
    for stratum in np.unique(strata):
        members = np.flatnonzero(strata == stratum)
        rows[1:, members] = rng.permuted(rows[1:, members], axis=1)
    return rows


def imbalance(
    columns: list[Variable], labels: np.ndarray, strata: np.ndarray, level: float
) -> Imbalance:
    """Test row 0 of `labels` against its shuffles in the other rows (Westfall and Young 1993)."""
    if not columns:
        return Imbalance(1.0, level, {}, {})
    members = strata[:, None] == np.unique(strata)
    centred = labels - (labels[0] @ (members / members.sum(axis=0))) @ members.T
    centred /= centred[0].std()
    terms = [column.ranked_terms(np.ones(len(strata), dtype=bool)) for column in columns]
    shifts = [t if c.categorical else t[:, :1] for c, t in zip(columns, terms, strict=True)]
    by_column = [
        np.minimum(_rough_p(shift, centred, members), _RARER * _rough_p(own, centred, members))
        for shift, own in zip(shifts, terms, strict=True)
    ]
    together = _rough_p(design_matrix(shifts, len(strata)), centred, members)
    rough = np.column_stack([*by_column, together])
    observed = rough[0] * (1 + 1e-9)
    adjusted = (rough.min(axis=1)[:, None] <= observed).mean(axis=0).tolist()
    single = (rough <= observed).mean(axis=0).tolist()
    names = [column.name for column in columns]
    return Imbalance(
        min(adjusted),
        level,
        dict(zip(names, adjusted[:-1], strict=True)),
        dict(zip(names, single[:-1], strict=True)),
    )


def _rough_p(terms: np.ndarray, centred: np.ndarray, members: np.ndarray) -> np.ndarray:
    """A chi-squared p-value per row of labels. It only puts unlike columns on one scale."""
    within = terms - members @ ((members / members.sum(axis=0)).T @ terms)
    basis = column_basis(within.round(12))
    return special.chdtrc(max(basis.shape[1] - 1, 1), ((centred @ basis) ** 2).sum(axis=1).round(9))
