"""The encoding of covariates as regression terms: fitted on training people, applied to anyone."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from eegstates.stats.variables import as_numbers, as_text, design_matrix, holds_codes, spline

# A spline overfits with fewer people, and a level of one person does not generalise.
_LEAST_FOR_CURVE = 40
_LEAST_PER_LEVEL = 2


@dataclass(frozen=True)
class Terms:
    """The encoding of one column as terms that have a mean of zero in training.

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
        """The centred terms (rows, terms) for these people."""
        return np.nan_to_num(self._raw(details) - self.means)

    def known(self, details: pd.DataFrame) -> np.ndarray:
        """A mask (rows,) of those who have a number, or one of the `levels`."""
        raw = self._raw(details)
        return ~np.isnan(raw).any(axis=1) & bool(raw.shape[1])

    def unseen(self, details: pd.DataFrame) -> list[str]:
        """The levels in `details` that were absent or too rare in training."""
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
    """Fit each column's encoding. With `curved` and enough people, a number gets a spline."""
    learned = []
    for name, column in details.items():
        terms = (
            _levels(str(name), column) if holds_codes(column) else _line(str(name), column, curved)
        )
        raw = terms._raw(details)
        means = np.nansum(raw, axis=0) / np.maximum((~np.isnan(raw)).sum(axis=0), 1)
        learned.append(replace(terms, means=tuple(means.tolist())))
    return tuple(learned)


def term_matrix(terms: tuple[Terms, ...], details: pd.DataFrame) -> np.ndarray:
    """The design matrix (rows, terms) of all the columns."""
    return design_matrix([column.of(details) for column in terms], len(details))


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
