"""Covariates as columns of numbers, in a way that is learned once and applied to anyone."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegstates.stats.variables import as_numbers, as_text, design_matrix, holds_codes, spline

# Fewer people cannot afford a curve, and a category of one says nothing of the next person.
_LEAST_FOR_CURVE = 40
_LEAST_PER_LEVEL = 2


@dataclass(frozen=True)
class Terms:
    """How one column becomes terms with a mean of zero in training.

    A category has `levels`. A number has `knots`, in standard scores about `centre`. What is
    missing, or a level that training did not have, gives zeros: the training people's average.
    """

    column: str
    levels: tuple[str, ...] = ()
    knots: tuple[float, ...] = ()
    centre: float = 0.0
    spread: float = 1.0
    means: tuple[float, ...] = ()

    def of(self, details: pd.DataFrame) -> np.ndarray:
        """(rows, terms)."""
        return np.nan_to_num(self._raw(details) - self.means)

    def known(self, details: pd.DataFrame) -> np.ndarray:
        """(rows,): who has a number, or one of the `levels`."""
        raw = self._raw(details)
        return ~np.isnan(raw).any(axis=1) & bool(raw.shape[1])

    def unseen(self, details: pd.DataFrame) -> list[str]:
        """The levels in `details` of which nothing was learned."""
        if self.knots:
            return []
        return sorted(set(as_text(details[self.column])) - {*self.levels, ""})

    def _raw(self, details: pd.DataFrame) -> np.ndarray:
        if self.knots:
            standard = (as_numbers(details[self.column]) - self.centre) / self.spread
            return spline(standard, np.array(self.knots))
        members = as_text(details[self.column])[:, None] == np.array(self.levels, dtype=object)
        return np.where(members.any(axis=1, keepdims=True), members, np.nan)


def learn_terms(details: pd.DataFrame, curved: bool = False) -> tuple[Terms, ...]:
    """From the training people's `details`. With `curved`, enough people earn a number a bend."""
    learned = []
    for name, column in details.items():
        own = (
            _levels(str(name), column) if holds_codes(column) else _line(str(name), column, curved)
        )
        raw = own._raw(details)
        means = np.nansum(raw, axis=0) / np.maximum((~np.isnan(raw)).sum(axis=0), 1)
        learned.append(Terms(**{**vars(own), "means": tuple(means.tolist())}))
    return tuple(learned)


def term_matrix(terms: tuple[Terms, ...], details: pd.DataFrame) -> np.ndarray:
    """(rows, terms) for all the columns."""
    return design_matrix([own.of(details) for own in terms], len(details))


def _levels(name: str, column: pd.Series) -> Terms:
    levels, counts = np.unique(as_text(column), return_counts=True)
    return Terms(name, levels=tuple(levels[(counts >= _LEAST_PER_LEVEL) & (levels != "")]))


def _line(name: str, column: pd.Series, curved: bool) -> Terms:
    values = as_numbers(column)
    values = values[~np.isnan(values)]
    centre, spread = float(values.mean()), float(values.std()) or 1.0
    shares = (0.1, 0.5, 0.9) if curved and len(values) >= _LEAST_FOR_CURVE else (0.5,)
    knots = np.unique(np.quantile((values - centre) / spread, shares))
    return Terms(name, knots=tuple(knots.tolist()), centre=centre, spread=spread)
