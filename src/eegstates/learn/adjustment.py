"""Take covariates and sites out of features, with what the training people show of them.

Three known failures shape it. Plain regression removes a disease along with the age that it goes
with, so the outcome is fitted too and its part is kept, as in ComBat (Johnson and others 2007).
Keeping all of that part would keep its noise, which mirrors the error in the covariate's slope and
lets a model read the covariate; so the part is shrunk by how much of it exceeds chance. And a line
taken off a feature with ties or outliers writes the covariate into it, for trees to find; such a
feature stays as it is if it does not go with the covariates, and is blanked if it does.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd
from scipy import special

from eegstates.core.arrays import Dims
from eegstates.core.outcome import Outcome
from eegstates.learn.terms import Terms, learn_terms, term_matrix
from eegstates.stats.auc import midranks
from eegstates.stats.regression import column_basis, residuals

_MOST_TIED = 0.2  # the share of people who repeat another's value
_DEPENDENT = 0.05  # the level at which a feature's ranks go with the covariates
_LEAST_FOR_SPREAD = 5


@dataclass(frozen=True)
class Adjustment:
    """A fitted transformer. It holds averages over the training people, and none of the people.

    Attributes:
        slopes: (terms, features), what each term adds to a feature.
        log_spreads: (terms, features), how a category widens a feature about its `centre`.
        usable: (features,), false where the covariates could not be taken out.
    """

    terms: tuple[Terms, ...]
    slopes: Annotated[np.ndarray, Dims("terms", "features")]
    log_spreads: Annotated[np.ndarray, Dims("terms", "features")]
    centre: np.ndarray
    usable: Annotated[np.ndarray, Dims("features")]

    def transform(self, features: np.ndarray, details: pd.DataFrame) -> np.ndarray:
        """(rows, features) as they would be at the training people's average covariates."""
        shift, widening = np.zeros((2, *features.shape))
        # Term by term, so that a row's result does not depend on who else is transformed.
        for index, term in enumerate(term_matrix(self.terms, details).T):
            shift += term[:, None] * self.slopes[index]
            widening += term[:, None] * self.log_spreads[index]
        moved = features - shift
        moved = np.where(
            widening == 0, moved, self.centre + (moved - self.centre) / np.exp(widening)
        )
        moved = np.where(self.usable | np.isnan(moved), moved, self.centre)
        return moved.astype(np.result_type(features.dtype, np.float32))


def fit_adjustment(features: np.ndarray, details: pd.DataFrame, outcome: Outcome) -> Adjustment:
    """Fit on the training people's (people, features), in which NaN means missing."""
    terms = learn_terms(details, curved=True)
    design, targets = term_matrix(terms, details), outcome.targets()
    slopes, log_spreads = np.zeros((2, design.shape[1], features.shape[1]))
    centre, usable = np.zeros(features.shape[1]), np.ones(features.shape[1], dtype=bool)
    is_level = np.array([bool(own.levels) for own in terms for _ in own.means], dtype=bool)
    for rows, columns in _known_together(features):
        values, own = features[np.ix_(rows, columns)].astype(float), design[rows]
        both = column_basis(np.hstack([own, targets[rows]]))
        centre[columns] = values.mean(axis=0)
        if len(rows) < both.shape[1] + 2:
            usable[columns] = False
            continue
        found = _slopes(values, own, targets[rows], both)
        moved = values - own @ found
        dependent = _dependent(values, targets[rows], both)
        safe = ~_tied(values) & (dependent | ~_has_outliers(values))
        safe &= ~_dependent(moved, targets[rows], both)
        usable[columns] = safe | ~dependent
        slopes[:, columns] = found * safe
        centre[columns] = np.where(safe, moved.mean(axis=0), centre[columns])
        spreads = _log_spreads(residuals(values, both)[:, safe], own[:, is_level] > 0)
        log_spreads[np.ix_(is_level, columns[safe])] = spreads
    return Adjustment(terms, slopes, log_spreads, centre, usable)


def _known_together(features: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Rows, and the columns that are known for just those."""
    alike: dict[bytes, list[int]] = {}
    known = np.ascontiguousarray(np.isfinite(features).T)
    for column, rows in enumerate(known):
        alike.setdefault(rows.tobytes(), []).append(column)
    for columns in alike.values():
        if known[columns[0]].any():
            yield np.flatnonzero(known[columns[0]]), np.array(columns)


def _slopes(
    values: np.ndarray, design: np.ndarray, targets: np.ndarray, both: np.ndarray
) -> np.ndarray:
    """The covariates' slopes, once the believable part of the outcome's effect is set aside."""
    design, targets = design - design.mean(axis=0), targets - targets.mean(axis=0)
    solver, covariates = np.linalg.pinv(design, rtol=1e-8), column_basis(design)
    if not (free := both.shape[1] - covariates.shape[1]):
        return solver @ values
    own = residuals(targets, covariates)
    effects = np.linalg.pinv(own, rtol=1e-8) @ values
    seen = np.sum((own @ effects) ** 2, axis=0)
    noise = np.sum(residuals(values, both) ** 2, axis=0) / (len(values) - both.shape[1])
    total = np.maximum(seen + noise * (len(values) - both.shape[1]), 1e-300)
    # James and Stein's share for all features, or more for one that stands out from them all.
    common = 1 - free * np.sum(noise / total) / max(np.sum(seen / total), 1e-300)
    single = 1 - (free + 2 * np.log(values.shape[1])) * noise / np.maximum(seen, 1e-12 * total)
    return solver @ (values - targets @ (effects * np.clip(np.maximum(common, single), 0, 1)))


def _tied(values: np.ndarray) -> np.ndarray:
    return (np.diff(np.sort(values, axis=0), axis=0) == 0).mean(axis=0) > _MOST_TIED


def _has_outliers(values: np.ndarray) -> np.ndarray:
    """Whether the standard deviation is over twice what the quartiles imply."""
    low, high = np.quantile(values, [0.25, 0.75], axis=0)
    return values.std(axis=0) > 2 * (high - low) / 1.35


def _dependent(values: np.ndarray, targets: np.ndarray, both: np.ndarray) -> np.ndarray:
    """Whether each feature's ranks go with the covariates, among people of one outcome."""
    outcome, ranks = column_basis(targets), midranks(values.T).T
    extra, dof = both.shape[1] - outcome.shape[1], len(values) - both.shape[1]
    without, within = (np.sum(residuals(ranks, basis) ** 2, axis=0) for basis in (outcome, both))
    ratio = np.maximum(without - within, 0) / max(extra, 1) / ((within + 1e-9) / dof)
    return special.fdtrc(max(extra, 1), dof, ratio) < _DEPENDENT


def _log_spreads(rest: np.ndarray, members: np.ndarray) -> np.ndarray:
    """(levels, features): each level's log spread against everyone's, shrunk to what is clear."""
    found = np.zeros((members.shape[1], rest.shape[1]))
    for level, own in enumerate(members.T):
        if rest.size and min(own.sum(), (~own).sum()) >= _LEAST_FOR_SPREAD:
            squares = rest**2 + 1e-300
            seen = np.log(squares[own].mean(axis=0) / squares.mean(axis=0)) / 2
            noise = (1 / (own.sum() - 1) - 1 / len(own)) / 2
            found[level] = seen * max(0, 1 - noise / max(np.mean(seen**2), 1e-300))
    return found
