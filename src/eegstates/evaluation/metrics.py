"""Performance metrics of each model in each split."""

from collections.abc import Iterator
from typing import TypeVar

import numpy as np
import pandas as pd

from eegstates.core.outcome import EVEN_THRESHOLD, Groups, Outcome, TwoGroups
from eegstates.stats import scoring

_TWO_GROUPS = TwoGroups()
Kind = TypeVar("Kind", bound=Outcome)


def rows_that_count(predictions: pd.DataFrame, every_visit: bool = False) -> pd.DataFrame:
    """The rows on which metrics are computed: each person's first visit, or else all."""
    return (
        predictions if every_visit else predictions.drop_duplicates(["model", "split", "subject"])
    )


def each_split(
    predictions: pd.DataFrame, outcome: Kind
) -> Iterator[tuple[str, int, Kind, np.ndarray]]:
    """Yield the model, split, true outcome and scores of each part of a prediction table."""
    truth, scores = outcome.of(predictions), outcome.scores_in(predictions)
    parts = predictions.groupby(["model", "split"], sort=False).indices
    for (model, split), rows in sorted(parts.items(), key=lambda part: part[1][0]):
        yield model, int(split), truth[rows], scores[rows]


def thresholds_of(predictions: pd.DataFrame, threshold: float | None) -> pd.Series:
    """By model and split: the user's `threshold`, or else that of the training people."""
    if threshold or "threshold" not in predictions:
        predictions = predictions.assign(threshold=threshold or EVEN_THRESHOLD)
    return predictions.groupby(["model", "split"])["threshold"].first()


def split_metrics(
    predictions: pd.DataFrame,
    threshold: float | None,
    every_visit: bool = False,
    outcome: Outcome = _TWO_GROUPS,
) -> pd.DataFrame:
    """The table `metrics.csv`, with a row per model and split.

    Of two groups, a score at or above `threshold` predicts the second. Without one, each split
    has that of its training people.
    """
    if outcome.is_binary and not predictions["label"].isin((0, 1)).all():
        raise ValueError("These predictions are not of two groups, so `outcome` must be given.")
    parts = each_split(rows_that_count(predictions, every_visit), outcome)
    cuts = thresholds_of(predictions, threshold).to_dict()
    return pd.DataFrame(
        {"model": model, "split": split, **scoring.all_metrics(truth, scores, cuts[model, split])}
        for model, split, truth, scores in parts
    )


def class_metrics(
    predictions: pd.DataFrame, threshold: float | None, outcome: Groups = _TWO_GROUPS
) -> pd.DataFrame:
    """Precision, recall, F1, support and confusion counts by model and group, over splits."""
    calls = [f"called_{name}" for name in (_TWO_GROUPS if outcome.is_binary else outcome).names]
    rows, cuts = [], thresholds_of(predictions, threshold).to_dict()
    for model, split, truth, scores in each_split(rows_that_count(predictions), outcome):
        counts = scoring.confusion(truth, scores, cuts[model, split])
        metrics = scoring.by_group(counts)
        by_label = zip(*metrics.values(), *counts.T, strict=True)
        rows += [(model, label, *values) for label, values in enumerate(by_label)]
    table = pd.DataFrame(rows, columns=["model", "label", *metrics, *calls])
    return table.groupby(["model", "label"], sort=False, as_index=False).mean()


def confusion(labels: np.ndarray, scores: np.ndarray, threshold: float) -> np.ndarray:
    """The confusion matrix of two groups, with true labels in rows and predicted in columns."""
    return scoring.confusion(TwoGroups(labels), scores, threshold)
