"""Baseline models that see no brain signal, evaluated on the same splits as the EEG models."""

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.evaluation.change import confounders_of
from eegstates.evaluation.fold import Fold, make_folds
from eegstates.evaluation.loop import prediction_table
from eegstates.evaluation.splits import Split
from eegstates.learn.linear import fit_linear
from eegstates.stats.logistic import logistic_probabilities
from eegstates.stats.variables import Variable, design_matrix

MEAN, FIRST_SCORE, COVARIATES, ACQUISITION = "mean", "first_score", "covariates", "acquisition"
BEHAVIOUR = "behaviour"
BASELINES = (MEAN, FIRST_SCORE, COVARIATES, ACQUISITION, BEHAVIOUR)
_FOLDS_AT_ONCE = 50


def baseline_tables(cohort: Cohort) -> dict[str, pd.DataFrame]:
    """The facts that each baseline sees, with a row per visit. The set-up is always among them."""
    tables = {
        COVARIATES: confounders_of(cohort),
        ACQUISITION: cohort.acquisition,
        BEHAVIOUR: cohort.behaviour,
    }
    return {name: t for name, t in tables.items() if len(t.columns) or name == ACQUISITION}


def baseline_predictions(
    cohort: Cohort, splits: list[Split], columns: dict[str, list[Variable]], penalty: float
) -> pd.DataFrame:
    """Held-out predictions of a baseline for each set of `columns`.

    A number also gets its training mean as a baseline, and a change its first score.
    """
    folds, outcome, visits = make_folds(cohort, splits, seed=0), cohort.outcome, len(cohort.visits)
    scores = {}
    if outcome.is_quantity:
        scores[MEAN] = [_ridge_scores(fold, np.empty((visits, 0))) for fold in folds]
    for first in outcome.baseline_values().values():
        scores[FIRST_SCORE] = [_ridge_scores(fold, first[:, None]) for fold in folds]
    for name, predictors in columns.items():
        if outcome.is_binary:
            scores[name] = baseline_scores(predictors, folds, visits, penalty)
        elif name == COVARIATES:
            scores[name] = [_covariate_scores(fold) for fold in folds]
        else:
            scores[name] = [
                _ridge_scores(fold, _ranked_terms(predictors, fold, visits)) for fold in folds
            ]
    # Rounding keeps people with the same facts tied, whatever the order of the arithmetic.
    by_fold = [{name: tests[f.index].round(10) for name, tests in scores.items()} for f in folds]
    return prediction_table(cohort, folds, by_fold)


def baseline_scores(
    columns: list[Variable], folds: list[Fold], visits: int, penalty: float
) -> list[np.ndarray]:
    """Logistic regression on `columns`, which hold a value per visit: each fold's test scores."""
    scores = []
    for start in range(0, len(folds), _FOLDS_AT_ONCE):
        batch = folds[start : start + _FOLDS_AT_ONCE]
        training = np.zeros((len(batch), visits), dtype=bool)
        labels = np.zeros(training.shape)
        for row, fold in enumerate(batch):
            training[row, fold.train], labels[row, fold.train] = True, fold.labels
        terms = np.stack([_ranked_terms(columns, fold, visits) for fold in batch])
        everyone = logistic_probabilities(terms, labels, training, penalty)
        scores += [row[fold.test] for row, fold in zip(everyone, batch, strict=True)]
    return scores


def _covariate_scores(fold: Fold) -> np.ndarray:
    """Ridge on the very terms that a joint model sees, so that only the EEG sets the two apart."""
    train, test = fold.covariate_terms()
    return fit_linear(train, fold.outcome).scores(test)


def _ranked_terms(columns: list[Variable], fold: Fold, visits: int) -> np.ndarray:
    training = np.isin(np.arange(visits), fold.train)
    return design_matrix([column.ranked_terms(training) for column in columns], visits)


def _ridge_scores(fold: Fold, terms: np.ndarray) -> np.ndarray:
    return fit_linear(terms[fold.train], fold.outcome).scores(terms[fold.test])
