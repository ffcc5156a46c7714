"""ROC, calibration and learning curves."""

from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from eegstates.evaluation.audit.people import People
from eegstates.evaluation.audit.permutation import ridge_scores
from eegstates.evaluation.intervals import Design, Estimate, difference, estimate, wilson
from eegstates.stats.auc import roc_auc, roc_points
from eegstates.stats.regression import t_quantile

_ROC_GRID = np.linspace(0, 1, 101)
# Of the training side. The gain compares the whole with the half.
_SHARES = (0.25, 0.5, 0.75, 1.0)


@dataclass(frozen=True)
class Calibration:
    """`bins` has `score`, `observed`, `low`, `high` and `people`."""

    bins: pd.DataFrame
    brier: float
    brier_of_guessing: float


@dataclass(frozen=True)
class LearningCurve:
    """`points` has `people`, `mean`, `low` and `high`. `gain` is from doubling the people."""

    points: pd.DataFrame
    half: int
    whole: int
    gain: Estimate


def mean_roc(scores: np.ndarray, labels: np.ndarray) -> pd.DataFrame:
    """The ROC curves of `scores` (splits, people), averaged so that the area is the mean AUC."""
    curves = [
        np.interp(_ROC_GRID, *roc_points(labels[held], row[held]))
        for row, held in zip(scores, ~np.isnan(scores), strict=True)
    ]
    return pd.DataFrame(
        {
            "false_positive_rate": np.append(0, _ROC_GRID),
            "sensitivity": np.append(0, np.mean(curves, axis=0)),
        }
    )


def calibration(scores: np.ndarray, labels: np.ndarray, bins: int, level: float) -> Calibration:
    """How often people with a given held-out score are patients.

    A person's scores share one person's weight, so repeated testing narrows no interval.
    """
    split, person = np.nonzero(~np.isnan(scores))
    held, truth, weights = scores[split, person], labels[person], 1 / np.bincount(person)[person]
    which = np.minimum((held * bins).astype(int), bins - 1)
    rows = []
    for members in (which == number for number in np.unique(which)):
        shares = np.bincount(person[members], weights[members])
        observed = float(np.average(truth[members], weights=weights[members]))
        interval = wilson(observed, t_quantile(level, np.inf) ** 2 / shares.sum())
        score = np.average(held[members], weights=weights[members])
        rows.append((score, observed, interval.low, interval.high, shares.sum()))
    table = pd.DataFrame(rows, columns=["score", "observed", "low", "high", "people"])
    brier = float(np.average((held - truth) ** 2, weights=weights))
    return Calibration(table, brier, float(labels.var()))


def learning_curve(
    features: np.ndarray,
    people: People,
    design: Design,
    penalty: float,
    level: float,
    rng: np.random.Generator,
) -> LearningCurve:
    """The ridge model's AUC when it learns from growing, stratified parts of each training side."""
    labels = people.labels
    aucs, sizes = np.zeros((2, len(_SHARES), len(people.tested)))
    for split, test in enumerate(people.tested):
        groups = [rng.permutation(np.flatnonzero(~test & (labels == label))) for label in (0, 1)]
        for step, share in enumerate(_SHARES):
            train = np.concatenate([g[: max(1, round(share * len(g)))] for g in groups])
            scores = ridge_scores(features, train, test, labels[train], penalty)
            aucs[step, split], sizes[step, split] = roc_auc(labels[test], scores), len(train)
    counts = sizes.mean(axis=1).round().astype(int)
    points = pd.DataFrame([asdict(estimate(row, "roc_auc", design, level)) for row in aucs])
    points.insert(0, "people", counts)
    half = _SHARES.index(0.5)
    gain, _ = difference(aucs[-1] - aucs[half], design, level)
    return LearningCurve(points, int(counts[half]), int(counts[-1]), gain)
