"""Regress covariates and site effects out of features, as fitted on the training people.

Three known failures shape it. Plain regression removes a disease along with the age that it goes
with, so the outcome is fitted too and its part is kept, as in ComBat (Johnson and others 2007).
Keeping all of that part would keep its noise, which mirrors the error in the covariate's slope and
lets a model read the covariate; so the part is shrunk by how much of it exceeds chance. And a line
taken off a feature with ties or outliers writes the covariate into it, for trees to find; such a
feature stays as it is if it does not go with the covariates, and is blanked if it does.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd
from scipy import special

from eegstates.core.arrays import Dims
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
        shift, log_scale = np.zeros((2, *features.shape))
        # Term by term, so that a row's result does not depend on who else is transformed.
        for index, term in enumerate(term_matrix(self.terms, details).T):
            shift += term[:, None] * self.slopes[index]
            log_scale += term[:, None] * self.log_spreads[index]
        adjusted = features - shift
        adjusted = np.where(
            log_scale == 0, adjusted, self.centre + (adjusted - self.centre) / np.exp(log_scale)
        )
        adjusted = np.where(self.usable | np.isnan(adjusted), adjusted, self.centre)
        return adjusted.astype(np.result_type(features.dtype, np.float32))


def fit_adjustment(features: np.ndarray, details: pd.DataFrame, outcome: Outcome) -> Adjustment:
    """Fit the adjustment on the training people's (people, features); NaN means missing."""
    terms = learn_terms(details, curved=True)
    design, targets = term_matrix(terms, details), outcome.targets()
    slopes, log_spreads = np.zeros((2, design.shape[1], features.shape[1]))
    centre, usable = np.zeros(features.shape[1]), np.ones(features.shape[1], dtype=bool)
    is_level = np.array([bool(term.levels) for term in terms for _ in term.means], dtype=bool)
    for rows, columns in missingness_patterns(np.isfinite(features)):
        values, covariates = features[np.ix_(rows, columns)].astype(float), design[rows]
        full_basis = column_basis(np.hstack([covariates, targets[rows]]))
        centre[columns] = values.mean(axis=0)
        if len(rows) < full_basis.shape[1] + 2:
            usable[columns] = False
            continue
        fitted = _slopes(values, covariates, targets[rows], full_basis)
        adjusted = values - covariates @ fitted
        dependent = _dependent(values, targets[rows], full_basis)
        safe = ~_tied(values) & (dependent | ~_has_outliers(values))
        safe &= ~_dependent(adjusted, targets[rows], full_basis)
        usable[columns] = safe | ~dependent
        slopes[:, columns] = fitted * safe
        centre[columns] = np.where(safe, adjusted.mean(axis=0), centre[columns])
        spreads = _log_spreads(residuals(values, full_basis)[:, safe], covariates[:, is_level] > 0)
        log_spreads[np.ix_(is_level, columns[safe])] = spreads
    return Adjustment(terms, slopes, log_spreads, centre, usable)


def _slopes(
    values: np.ndarray, design: np.ndarray, targets: np.ndarray, full_basis: np.ndarray
) -> np.ndarray:
    """The covariates' slopes, after removing a shrunken estimate of the outcome's effect."""
    design, targets = design - design.mean(axis=0), targets - targets.mean(axis=0)
    solver, covariates = np.linalg.pinv(design, rtol=1e-8), column_basis(design)
    if not (extra_dof := full_basis.shape[1] - covariates.shape[1]):
        return solver @ values
    partial = residuals(targets, covariates)
    effects = np.linalg.pinv(partial, rtol=1e-8) @ values
    explained = np.sum((partial @ effects) ** 2, axis=0)
    noise = np.sum(residuals(values, full_basis) ** 2, axis=0) / (len(values) - full_basis.shape[1])
    total = np.maximum(explained + noise * (len(values) - full_basis.shape[1]), 1e-300)
    # James and Stein's share for all features, or more for one that stands out from them all.
    common = 1 - extra_dof * np.sum(noise / total) / max(np.sum(explained / total), 1e-300)
    single = 1 - (extra_dof + 2 * np.log(values.shape[1])) * noise / np.maximum(
        explained, 1e-12 * total
    )
    return solver @ (values - targets @ (effects * np.clip(np.maximum(common, single), 0, 1)))


def _tied(values: np.ndarray) -> np.ndarray:
    return (np.diff(np.sort(values, axis=0), axis=0) == 0).mean(axis=0) > _MOST_TIED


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
    """Each level's log ratio of SD to everyone's (levels, features), shrunk towards zero."""
    shrunk = np.zeros((members.shape[1], errors.shape[1]))
    for level, in_level in enumerate(members.T):
        if errors.size and min(in_level.sum(), (~in_level).sum()) >= _LEAST_FOR_SPREAD:
            squares = errors**2 + 1e-300
            log_ratio = np.log(squares[in_level].mean(axis=0) / squares.mean(axis=0)) / 2
            noise = (1 / (in_level.sum() - 1) - 1 / len(in_level)) / 2
            shrunk[level] = log_ratio * max(0, 1 - noise / max(np.mean(log_ratio**2), 1e-300))
    return shrunk
