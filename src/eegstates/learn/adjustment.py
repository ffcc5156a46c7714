"""Regress covariates and site effects out of features, as fitted on the training people.

Three known failures shape it. Plain regression removes a disease along with the age that it goes
with, so the outcome is fitted too and its part is kept, as in ComBat (Johnson and others 2007).
Keeping all of that part would keep its noise, which mirrors the error in the covariate's slope and
lets a model read the covariate; so the part is shrunk by how much of it exceeds chance. And a line
taken off a feature with ties or outliers writes the covariate into it, for trees to find; such a
feature stays as it is if it does not go with the covariates, and is blanked if it does.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd
from scipy import special

from eegstates.core.arrays import Dims, pieces
from eegstates.core.outcome import Outcome
from eegstates.learn.terms import Terms, learn_terms, term_matrix
from eegstates.stats.auc import midranks
from eegstates.stats.regression import column_basis, missingness_patterns, residuals

_MOST_TIED = 0.2  # the share of people who repeat another's value
_DEPENDENT = 0.05  # the level at which a feature's ranks go with the covariates
_LEAST_FOR_SPREAD = 5


@dataclass(frozen=True)
class Adjustment:
    """A fitted covariate adjustment. It holds averages, and nothing of any one person.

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
        """Adjust (rows, features) to the training people's average covariates."""
        design = term_matrix(self.terms, details)
        adjusted = np.empty(features.shape, np.result_type(features.dtype, np.float32))
        for rows in pieces(len(features), 8 * features.shape[1]):
            adjusted[rows] = self._adjusted(features[rows], design[rows])
        return adjusted

    def _adjusted(self, features: np.ndarray, design: np.ndarray) -> np.ndarray:
        shift, log_scale = np.zeros((2, *features.shape))
        # Term by term, so that a row's result does not depend on who else is transformed.
        for term, slopes, log_spreads in zip(design.T, self.slopes, self.log_spreads, strict=True):
            shift += term[:, None] * slopes
            if log_spreads.any():
                log_scale += term[:, None] * log_spreads
        adjusted = features - shift
        adjusted = np.where(
            log_scale == 0, adjusted, self.centre + (adjusted - self.centre) / np.exp(log_scale)
        )
        return np.where(self.usable | np.isnan(adjusted), adjusted, self.centre)


def fit_adjustment(features: np.ndarray, details: pd.DataFrame, outcome: Outcome) -> Adjustment:
    """Fit the adjustment on the training people's (people, features); NaN means missing."""
    terms = learn_terms(details, curved=True)
    design, targets = term_matrix(terms, details), outcome.targets()
    slopes, log_spreads = np.zeros((2, design.shape[1], features.shape[1]))
    centre, usable = np.zeros(features.shape[1]), np.ones(features.shape[1], dtype=bool)
    is_safe = np.zeros(features.shape[1], dtype=bool)
    is_level = np.array([bool(term.levels) for term in terms for _ in term.means], dtype=bool)
    for rows, columns in missingness_patterns(np.isfinite(features)):
        covariates, outcomes = design[rows], targets[rows]
        full_basis = column_basis(np.hstack([covariates, outcomes]))
        if len(rows) < full_basis.shape[1] + 2:
            centre[columns] = features[np.ix_(rows, columns)].mean(axis=0, dtype=float)
            usable[columns] = False
            continue
        tables = (values for _, values in _in_pieces(features, rows, columns))
        slopes[:, columns] = _slopes(tables, covariates, outcomes, full_basis)
        members = covariates[:, is_level] > 0
        sizes = members.sum(axis=0)
        has_spread = np.minimum(sizes, len(rows) - sizes) >= _LEAST_FOR_SPREAD
        levels, members = np.flatnonzero(is_level)[has_spread], members[:, has_spread]
        for part, values in _in_pieces(features, rows, columns):
            adjusted = values - (slopes[:, part].T @ covariates.T).T
            dependent, ordered = _dependent(values, outcomes, full_basis), np.sort(values, axis=0)
            safe = ~_tied(ordered) & (dependent | ~_has_outliers(ordered))
            is_safe[part] = safe = safe & ~_dependent(adjusted, outcomes, full_basis)
            usable[part] = safe | ~dependent
            centre[part] = np.where(safe, adjusted.mean(axis=0), values.mean(axis=0))
            log_spreads[np.ix_(levels, part)] = _log_spreads(residuals(values, full_basis), members)
        cells = np.ix_(levels, columns[is_safe[columns]])
        log_spreads[cells] = _shrunk(log_spreads[cells], members)
    return Adjustment(terms, slopes * is_safe, log_spreads * is_safe, centre, usable)


def _in_pieces(
    features: np.ndarray, rows: np.ndarray, columns: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """A few columns at a time, with their values, as ranking takes ten times their memory."""
    for part in pieces(len(columns), 8 * len(rows)):
        yield columns[part], np.asfortranarray(features[np.ix_(rows, columns[part])], float)


def _slopes(
    tables: Iterable[np.ndarray], design: np.ndarray, targets: np.ndarray, full_basis: np.ndarray
) -> np.ndarray:
    """The covariates' slopes in `tables`, after removing a shrunken estimate of the outcome's."""
    design, targets = design - design.mean(axis=0), targets - targets.mean(axis=0)
    solver, covariates = np.linalg.pinv(design, rtol=1e-8), column_basis(design)
    if not (extra_dof := full_basis.shape[1] - covariates.shape[1]):
        return np.hstack([solver @ values for values in tables])
    partial, dof = residuals(targets, covariates), len(design) - full_basis.shape[1]
    outcome_solver = np.linalg.pinv(partial, rtol=1e-8)
    fits = [
        (solver @ values, outcome_solver @ values, np.sum(residuals(values, full_basis) ** 2, 0))
        for values in tables
    ]
    plain, effects, unexplained = map(np.hstack, zip(*fits, strict=True))
    explained = np.sum((np.linalg.qr(partial, "r") @ effects) ** 2, axis=0)
    noise, total = unexplained / dof, np.maximum(explained + unexplained, 1e-300)
    # James and Stein's share for all features, or more for one that stands out from them all.
    common = 1 - extra_dof * np.sum(noise / total) / max(np.sum(explained / total), 1e-300)
    single = 1 - (extra_dof + 2 * np.log(len(noise))) * noise / np.maximum(explained, 1e-12 * total)
    return plain - solver @ targets @ (effects * np.clip(np.maximum(common, single), 0, 1))


def _tied(ordered: np.ndarray) -> np.ndarray:
    return (ordered[1:] == ordered[:-1]).mean(axis=0) > _MOST_TIED


def _has_outliers(values: np.ndarray) -> np.ndarray:
    """Whether the standard deviation is over twice what the quartiles imply."""
    low, high = np.quantile(values, [0.25, 0.75], axis=0)
    return values.std(axis=0) > 2 * (high - low) / 1.35


def _dependent(values: np.ndarray, targets: np.ndarray, full_basis: np.ndarray) -> np.ndarray:
    """An F test of each feature's ranks on the covariates, given the outcome: true if related."""
    outcome, ranks = column_basis(targets), midranks(values.T).T
    extra, dof = full_basis.shape[1] - outcome.shape[1], len(values) - full_basis.shape[1]
    without, within = (
        np.sum(residuals(ranks, basis) ** 2, axis=0) for basis in (outcome, full_basis)
    )
    ratio = np.maximum(without - within, 0) / max(extra, 1) / ((within + 1e-9) / dof)
    return special.fdtrc(max(extra, 1), dof, ratio) < _DEPENDENT


def _log_spreads(errors: np.ndarray, members: np.ndarray) -> np.ndarray:
    """Each level's log ratio of SD to everyone's, (levels, features)."""
    squares = errors**2 + 1e-300
    return np.log((members / members.sum(axis=0)).T @ squares / squares.mean(axis=0)) / 2


def _shrunk(log_spreads: np.ndarray, members: np.ndarray) -> np.ndarray:
    """Each level's `_log_spreads`, shrunk by the share of their variance that chance explains."""
    noise = (1 / (members.sum(axis=0) - 1) - 1 / len(members)) / 2
    variance = np.sum(log_spreads**2, axis=1) / max(log_spreads.shape[1], 1)
    return log_spreads * np.maximum(0, 1 - noise / np.maximum(variance, 1e-300))[:, None]
