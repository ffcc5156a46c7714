"""ROC and calibration curves."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegstates.evaluation.intervals import wilson
from eegstates.stats.auc import roc_points
from eegstates.stats.regression import t_quantile

_ROC_GRID = np.linspace(0, 1, 101)


@dataclass(frozen=True)
class Calibration:
    """A calibration curve, with the Brier score of the model and of guessing the prevalence.

    `bins` has `score`, `observed`, `low`, `high` and `people`.
    """

    bins: pd.DataFrame
    brier: float
    brier_of_guessing: float


def mean_roc(scores: np.ndarray, labels: np.ndarray) -> pd.DataFrame:
    """The ROC curves of `scores` (splits, people), averaged so that the area is the mean AUC."""
    curves = [
        np.interp(_ROC_GRID, *roc_points(labels[tested], row[tested]))
        for row, tested in zip(scores, ~np.isnan(scores), strict=True)
    ]
    return pd.DataFrame(
        {
            "false_positive_rate": np.append(0, _ROC_GRID),
            "sensitivity": np.append(0, np.mean(curves, axis=0)),
        }
    )


def calibration(scores: np.ndarray, labels: np.ndarray, bins: int, level: float) -> Calibration:
    """The calibration curve: the observed share of patients in each bin of held-out scores.

    A person's scores share one person's weight, so repeated testing narrows no interval.
    """
    split, person = np.nonzero(~np.isnan(scores))
    tested_scores, truth = scores[split, person], labels[person]
    weights = 1 / np.bincount(person)[person]
    bin_of = np.minimum((tested_scores * bins).astype(int), bins - 1)
    rows = []
    for members in (bin_of == number for number in np.unique(bin_of)):
        shares = np.bincount(person[members], weights[members])
        observed = float(np.average(truth[members], weights=weights[members]))
        interval = wilson(observed, t_quantile(level, np.inf) ** 2 / shares.sum())
        score = np.average(tested_scores[members], weights=weights[members])
        rows.append((score, observed, interval.low, interval.high, shares.sum()))
    table = pd.DataFrame(rows, columns=["score", "observed", "low", "high", "people"])
    brier = float(np.average((tested_scores - truth) ** 2, weights=weights))
    return Calibration(table, brier, float(labels.var()))
