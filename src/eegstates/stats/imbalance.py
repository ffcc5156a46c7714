"""A permutation test of covariate imbalance: whether possible confounders go with the outcome."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from eegstates.core.arrays import pieces
from eegstates.core.families import members_by_size
from eegstates.core.outcome import Outcome, as_outcome
from eegstates.stats.regression import column_basis
from eegstates.stats.variables import Variable, design_matrix, variables

_SHUFFLES = 1999
# Most imbalances are shifts of the mean, so the p-value of any other shape is multiplied by this.
_SHAPE_PENALTY = 4


@dataclass(frozen=True)
class Imbalance:
    """The result of a test of imbalance: permutation p-values, to be judged at `level`.

    `p` is for any column or all together; `adjusted` is per column, corrected for multiple
    testing; `single` is per column, uncorrected.
    """

    p: float
    level: float
    adjusted: dict[str, float]
    single: dict[str, float]

    @property
    def imbalanced_columns(self) -> list[str]:
        """The imbalanced columns, strongest first. Empty unless the overall test is significant."""
        ranked = sorted(self.single, key=lambda c: (self.adjusted[c], self.single[c]))
        named = [c for c in ranked if self.single[c] <= self.level] or ranked[:1]
        return named if self.p <= self.level else []


def find_imbalance(
    facts: pd.DataFrame, outcome: Outcome | ArrayLike, level: float, seed: int = 0
) -> Imbalance:
    """Test whether any column of `facts` (a row per person; numbers or text) is imbalanced."""
    strata, outcome = np.zeros(len(facts), dtype=int), as_outcome(outcome)
    orders = shuffled_orders(strata, _SHUFFLES, np.random.default_rng(seed), outcome.families)
    return imbalance(variables(facts), outcome.targets(), orders, strata, level)


def shuffled_orders(
    strata: np.ndarray, count: int, rng: np.random.Generator, families: np.ndarray | None = None
) -> np.ndarray:
    """Permutations of the people: the identity in row 0, then `count` within `strata`.

    A family changes places with another of its size, and its members with each other (Winkler
    and others 2015).
    """
    rows = np.tile(np.arange(len(strata), dtype=np.int32), (count + 1, 1))
    families = rows[0] if families is None else families
    for stratum in np.unique(strata):
        people = np.flatnonzero(strata == stratum)
        for positions in members_by_size(families[people]):
            members = people[positions]
            places = rng.permuted(np.tile(np.arange(len(members)), (count, 1)), axis=1)
            rows[1:, members] = rng.permuted(members[places], axis=2)
    return rows


def shuffled_labels(
    labels: np.ndarray, strata: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    """The true class codes in row 0, then `count` shuffles of them within `strata`."""
    return labels.astype(np.int8)[shuffled_orders(strata, count, rng)]


def imbalance(
    columns: list[Variable],
    targets: np.ndarray,
    orders: np.ndarray,
    strata: np.ndarray,
    level: float,
) -> Imbalance:
    """The permutation test of `columns` against `targets` (people, columns), within `strata`.

    Multiple testing is corrected by the minimum p-value, after Westfall and Young (1993).
    """
    members = strata[:, None] == np.unique(strata)

    def within(values: np.ndarray) -> np.ndarray:
        return values - members @ ((members / members.sum(axis=0)).T @ values)

    centred = within(targets)
    variances, directions = np.linalg.eigh(centred.T @ centred / len(strata))
    kept = variances > 1e-10 * np.mean(targets**2)
    if not columns or not kept.any():
        untested = {column.name: 1.0 for column in columns}
        return Imbalance(1.0, level, untested, untested)
    whitened = centred @ (directions[:, kept] / np.sqrt(variances[kept]))
    terms = [column.ranked_terms(np.ones(len(strata), dtype=bool)) for column in columns]
    shifts = [t if c.categorical else t[:, :1] for c, t in zip(columns, terms, strict=True)]
    designs = [*terms, *shifts, design_matrix(shifts, len(strata))]
    p_values = _chi_squared_p(
        [column_basis(within(design).round(12)) for design in designs], whitened, orders
    )
    shapes, approximate = np.hsplit(p_values, [len(columns)])
    approximate[:, :-1] = np.minimum(approximate[:, :-1], _SHAPE_PENALTY * shapes)
    observed = approximate[0] * (1 + 1e-9)
    adjusted = (approximate.min(axis=1)[:, None] <= observed).mean(axis=0).tolist()
    single = (approximate <= observed).mean(axis=0).tolist()
    names = [column.name for column in columns]
    return Imbalance(
        min(adjusted),
        level,
        dict(zip(names, adjusted[:-1], strict=True)),
        dict(zip(names, single[:-1], strict=True)),
    )


def _chi_squared_p(bases: list[np.ndarray], whitened: np.ndarray, orders: np.ndarray) -> np.ndarray:
    """Approximate p-values (orders, bases). They only put unlike columns on one scale."""
    joined, widths = np.hstack(bases), np.array([basis.shape[1] for basis in bases])
    squares = np.zeros((len(orders), joined.shape[1]))
    for rows in pieces(*orders.shape):
        for column in whitened.T:
            squares[rows] += np.square(column[orders[rows]] @ joined)
    sums = squares @ np.repeat(np.eye(len(bases)), widths, axis=0)
    return special.chdtrc(np.maximum(widths - 1, 1) * whitened.shape[1], sums.round(9))
