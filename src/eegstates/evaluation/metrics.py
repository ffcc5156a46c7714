"""Scores of each model in each split."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from eegstates.stats.auc import roc_auc

METRICS = (
    "precision",
    "recall",
    "f1",
    "support",
    "balanced_accuracy",
    "sensitivity",
    "specificity",
    "roc_auc",
)


def rows_that_count(predictions: pd.DataFrame, every_visit: bool = False) -> pd.DataFrame:
    """The rows that count towards a score: each person's first visit, or else all."""
    return (
        predictions if every_visit else predictions.drop_duplicates(["model", "split", "subject"])
    )


def each_split(predictions: pd.DataFrame) -> Iterator[tuple[str, int, np.ndarray, np.ndarray]]:
    """The model, split, labels and scores of each part of a prediction table, in its order."""
    labels, scores = predictions["label"].to_numpy(), predictions["score"].to_numpy()
    parts = predictions.groupby(["model", "split"], sort=False).indices
    for (model, split), rows in sorted(parts.items(), key=lambda part: part[1][0]):
        yield model, int(split), labels[rows], scores[rows]


def split_metrics(
    predictions: pd.DataFrame, threshold: float, every_visit: bool = False
) -> pd.DataFrame:
    """`metrics.csv`. A score at or above `threshold` calls a person a patient."""
    parts = list(each_split(rows_that_count(predictions, every_visit)))
    counts = np.array([confusion(labels, scores, threshold) for *_, labels, scores in parts])
    by_class = _by_class(counts)
    support = by_class["support"].sum(axis=1)
    weighted = {
        name: (by_class[name] * by_class["support"]).sum(axis=1) / support
        for name in ("precision", "recall", "f1")
    }
    recall = np.where(by_class["support"] > 0, by_class["recall"], np.nan)
    return pd.DataFrame(
        {
            "model": [part[0] for part in parts],
            "split": [part[1] for part in parts],
            **weighted,
            "support": support,
            "balanced_accuracy": recall.mean(axis=1),
            "sensitivity": recall[:, 1],
            "specificity": recall[:, 0],
            "roc_auc": [float(roc_auc(labels, scores)) for *_, labels, scores in parts],
        }
    )


def class_metrics(
    predictions: pd.DataFrame, threshold: float, every_visit: bool = False
) -> pd.DataFrame:
    """Per model and `label`, means over splits: precision, recall, F1, support and the calls."""
    parts = list(each_split(rows_that_count(predictions, every_visit)))
    counts = np.array([confusion(labels, scores, threshold) for *_, labels, scores in parts])
    table = pd.DataFrame({name: values.ravel() for name, values in _by_class(counts).items()})
    table[["called_control", "called_patient"]] = counts.reshape(-1, 2)
    table["model"] = np.repeat([part[0] for part in parts], 2)
    table["label"] = np.tile([0, 1], len(parts))
    return table.groupby(["model", "label"], sort=False, as_index=False).mean()


def confusion(labels: np.ndarray, scores: np.ndarray, threshold: float) -> np.ndarray:
    """Counts, with the true label in rows and the called label in columns."""
    return np.bincount(2 * labels.astype(int) + (scores >= threshold), minlength=4).reshape(2, 2)


def _by_class(counts: np.ndarray) -> dict[str, np.ndarray]:
    """Arrays (splits, classes). A class that is never called has a precision of 0."""
    right = counts.diagonal(axis1=1, axis2=2)
    support, called = counts.sum(axis=2), counts.sum(axis=1)
    return {
        "precision": right / np.maximum(called, 1),
        "recall": right / np.maximum(support, 1),
        "f1": 2 * right / np.maximum(support + called, 1),
        "support": support,
    }
