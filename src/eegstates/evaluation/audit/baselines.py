"""Models that see no brain signal, on the same splits as those that do."""

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.evaluation.fold import Fold, make_folds
from eegstates.evaluation.loop import prediction_table
from eegstates.evaluation.splits import Split
from eegstates.learn.linear import fit_linear
from eegstates.stats.logistic import logistic_probabilities
from eegstates.stats.variables import Variable, design_matrix

MEAN, FIRST_SCORE, COVARIATES, ACQUISITION = "mean", "first_score", "covariates", "acquisition"
BASELINES = (MEAN, FIRST_SCORE, COVARIATES, ACQUISITION)
_FOLDS_AT_ONCE = 50


def baseline_predictions(
    cohort: Cohort, splits: list[Split], columns: dict[str, list[Variable]], penalty: float
) -> pd.DataFrame:
    """A model for each of `columns`; for a number also its mean, and for a change its start."""
    folds, outcome, visits = make_folds(cohort, splits, seed=0), cohort.outcome, len(cohort.visits)
    scores = {}
    if outcome.is_quantity:
        scores[MEAN] = [_linear(fold, np.empty((visits, 0))) for fold in folds]
    for first in outcome.baseline_values().values():
        scores[FIRST_SCORE] = [_linear(fold, first[:, None]) for fold in folds]
    for name, own in columns.items():
        if outcome.is_binary:
            scores[name] = baseline_scores(own, folds, visits, penalty)
        elif name == COVARIATES:
            # The very terms that a joint model sees, so that only the EEG can set it apart.
            sides = [fold.covariate_terms() for fold in folds]
            models = [
                fit_linear(train, f.outcome) for f, (train, _) in zip(folds, sides, strict=True)
            ]
            scores[name] = [m.scores(test) for m, (_, test) in zip(models, sides, strict=True)]
        else:
            scores[name] = [_linear(fold, _ranked(own, fold, visits)) for fold in folds]
    # Rounding keeps people with the same facts tied, whatever the order of the arithmetic.
    by_fold = [{name: own[f.index].round(10) for name, own in scores.items()} for f in folds]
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
        terms = np.stack([_ranked(columns, fold, visits) for fold in batch])
        everyone = logistic_probabilities(terms, labels, training, penalty)
        scores += [row[fold.test] for row, fold in zip(everyone, batch, strict=True)]
    return scores


def _ranked(columns: list[Variable], fold: Fold, visits: int) -> np.ndarray:
    training = np.isin(np.arange(visits), fold.train)
    return design_matrix([column.ranked_terms(training) for column in columns], visits)


def _linear(fold: Fold, terms: np.ndarray) -> np.ndarray:
    return fit_linear(terms[fold.train], fold.outcome).scores(terms[fold.test])
