"""Performance metrics for each kind of outcome, under the names in `Outcome.metrics`.

The general functions serve any outcome that ranks people. Groups and numbers register their own.
"""

from collections.abc import Iterator
from functools import singledispatch

import numpy as np

from eegstates.core.outcome import Groups, Number, Outcome, TimeToEvent
from eegstates.stats.auc import auc_influences, midranks, roc_auc, weighted_wins
from eegstates.stats.survival import comparable_pairs


@singledispatch
def main_metric(outcome: Outcome, scores: np.ndarray) -> float:
    """The primary metric, `outcome.metric`: ROC AUC, R² or Harrell's C."""
    return concordance(outcome, scores)


@singledispatch
def all_metrics(outcome: Outcome, scores: np.ndarray, threshold: float) -> dict[str, float]:
    """Every one of `outcome.metrics`. `threshold` is the decision threshold for two groups."""
    return {outcome.metric: main_metric(outcome, scores), "support": len(outcome)}


@singledispatch
def concordance(outcome: Outcome, scores: np.ndarray) -> float:
    """The concordance index: the share of pairs that `scores` rank rightly, where 0.5 is chance.

    That is the ROC AUC of two groups, its mean over several groups against the rest, and Harrell's
    (1982) C of a number or a time to an event. NaN where a comparison has no pair.
    """
    concordant, comparable = ordered_pairs(outcome, scores, np.ones(len(outcome)))
    return concordant / comparable if comparable else np.nan


@singledispatch
def ordered_pairs(outcome: Outcome, scores: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """The total weight of the concordant pairs, with ties as halves, and of all comparable ones."""
    concordant, comparable = _pair_tables(outcome, scores)
    return float(weights @ concordant @ weights), float(weights @ comparable @ weights)


@singledispatch
def influences(outcome: Outcome, scores: np.ndarray) -> np.ndarray:
    """Each person's influence on `main_metric`. The squares add up to its sampling variance.

    For groups this is the variance of DeLong and others (1988), and otherwise the delta method's.
    """
    tables = _pair_tables(outcome, scores)
    concordant, comparable = (table.sum(axis=0) + table.sum(axis=1) for table in tables)
    total = max(comparable.sum(), 1)
    return 2 * (concordant - comparable * concordant.sum() / total) / total


def _pair_tables(outcome: Outcome, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two (people, people) tables: each pair's concordance, and whether it is comparable."""
    comparable, severity = _comparable_pairs(outcome), outcome.severity(scores)
    return comparable * (1 + np.sign(severity[:, None] - severity)) / 2, comparable


@singledispatch
def _comparable_pairs(outcome: Outcome) -> np.ndarray:
    """Whether the row's person is known to have more of the outcome than the column's."""
    return outcome.values[:, None] > outcome.values


@_comparable_pairs.register
def _earlier_events(outcome: TimeToEvent) -> np.ndarray:
    return comparable_pairs(outcome.time, outcome.values)


@all_metrics.register
def _classification_metrics(
    outcome: Groups, scores: np.ndarray, threshold: float
) -> dict[str, float]:
    per_group = by_group(confusion(outcome, scores, threshold))
    support = per_group.pop("support")
    recall = np.where(support > 0, per_group["recall"], np.nan)
    metrics = {name: float((v * support).sum() / len(outcome)) for name, v in per_group.items()}
    metrics |= {
        "support": len(outcome),
        "balanced_accuracy": recall.mean(),
        "sensitivity": recall[1],
        "specificity": recall[0],
        "roc_auc": concordance(outcome, scores),
    }
    return {name: metrics[name] for name in outcome.metrics}


@concordance.register
def _mean_auc(outcome: Groups, scores: np.ndarray) -> float:
    return float(np.mean([roc_auc(*task) for task in one_vs_rest(outcome, scores)]))


@ordered_pairs.register
def _auc_pairs(outcome: Groups, scores: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    parts = [weighted_wins(*task, weights) for task in one_vs_rest(outcome, scores)]
    concordant, comparable = np.sum(parts, axis=0)
    return float(concordant), float(comparable)


@influences.register
def _mean_auc_influences(outcome: Groups, scores: np.ndarray) -> np.ndarray:
    return np.mean([auc_influences(*task) for task in one_vs_rest(outcome, scores)], axis=0)


def one_vs_rest(outcome: Groups, scores: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """A binary task for each of `scored_groups`: the mask of its members, and their scores."""
    columns = scores.reshape(len(scores), len(outcome.scored_groups)).T
    for group, column in zip(outcome.scored_groups, columns, strict=True):
        yield outcome.labels == group, column


def confusion(outcome: Groups, scores: np.ndarray, threshold: float) -> np.ndarray:
    """The confusion matrix, with the true group in rows and the predicted group in columns."""
    count, predicted = len(outcome.names), outcome.calls(scores, threshold)
    return np.bincount(count * outcome.labels + predicted, minlength=count**2).reshape(count, count)


def by_group(counts: np.ndarray) -> dict[str, np.ndarray]:
    """Per-class metrics from a `confusion` matrix. A group never predicted has precision 0."""
    correct, support, predicted = counts.diagonal(), counts.sum(axis=1), counts.sum(axis=0)
    return {
        "precision": correct / np.maximum(predicted, 1),
        "recall": correct / np.maximum(support, 1),
        "f1": 2 * correct / np.maximum(support + predicted, 1),
        "support": support,
    }


@main_metric.register
def _r_squared_of_scores(outcome: Number, scores: np.ndarray) -> float:
    return r_squared(outcome.values, outcome.severity(scores))


@all_metrics.register
def _regression_metrics(outcome: Number, scores: np.ndarray, _: float) -> dict[str, float]:
    observed, predicted = outcome.values, outcome.severity(scores)
    return {
        "r2": r_squared(observed, predicted),
        "mae": float(np.abs(observed - predicted).mean()),
        "pearson_r": _correlation(observed, predicted),
        "spearman_rho": _correlation(midranks(observed), midranks(predicted)),
        "support": len(outcome),
    }


@influences.register
def _r_squared_influences(outcome: Number, scores: np.ndarray) -> np.ndarray:
    errors = (outcome.values - outcome.severity(scores)) ** 2
    spread = (outcome.values - outcome.values.mean()) ** 2
    total = max(spread.sum(), 1e-300)
    return (spread * errors.sum() / total - errors) / total


def r_squared(observed: np.ndarray, predicted: np.ndarray) -> float:
    """R², the coefficient of determination. Below 0, the observed mean predicts better."""
    if np.ptp(observed) == 0:
        return np.nan
    return float(1 - np.mean((observed - predicted) ** 2) / observed.var())


def _correlation(first: np.ndarray, second: np.ndarray) -> float:
    """Pearson's correlation, which is taken as 0 for a constant prediction."""
    if np.ptp(first) == 0 or np.ptp(second) <= 1e-12 * np.abs(second).max():
        return 0.0
    return float(np.corrcoef(first, second)[0, 1])
