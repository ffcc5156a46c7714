"""Models that see no brain signal, on the same splits as those that do."""

import numpy as np

from eegstates.evaluation.loop import Fold
from eegstates.stats.logistic import logistic_probabilities
from eegstates.stats.variables import Variable, design_matrix

_FOLDS_AT_ONCE = 50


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
        terms = [
            design_matrix([c.ranked_terms(mask) for c in columns], visits) for mask in training
        ]
        everyone = logistic_probabilities(np.stack(terms), labels, training, penalty)
        # Rounding keeps people with the same facts tied, whatever the order of the arithmetic.
        scores += [row[fold.test].round(10) for row, fold in zip(everyone, batch, strict=True)]
    return scores
