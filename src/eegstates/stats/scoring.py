"""How well scores agree with an outcome of any kind, by the names of `Outcome.metrics`."""

from collections.abc import Iterator
from functools import singledispatch

import numpy as np

from eegstates.core.outcome import Groups, Number, Outcome, SeveralGroups, TimeToEvent, TwoGroups
from eegstates.stats.auc import midranks, placements, roc_auc, weighted_wins
from eegstates.stats.survival import earlier


def main_metric(outcome: Outcome, scores: np.ndarray) -> float:
    """The value of `outcome.metric`: ROC AUC, R² or Harrell's C."""
    if isinstance(outcome, Number):
        return r_squared(outcome.values, outcome.severity(scores))
    return concordance(outcome, scores)


def concordance(outcome: Outcome, scores: np.ndarray) -> float:
    """The share of pairs of people that `scores` put in the right order; 0.5 is chance.

    That is the ROC AUC of two groups, its mean over several groups against the rest, and Harrell's
    (1982) C of a number or a time to an event. NaN where a comparison has no pair.
    """
    if isinstance(outcome, Groups):
        return float(np.mean([roc_auc(*one) for one in against_the_rest(outcome, scores)]))
    wins, pairs = ordered_pairs(outcome, scores, np.ones(len(outcome)))
    return wins / pairs if pairs else np.nan


def against_the_rest(
    outcome: Groups, scores: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Who belongs to each group, and its score. Of two groups, the second says it all."""
    if scores.ndim == 1:
        yield outcome.labels == 1, scores
    else:
        yield from ((outcome.labels == group, own) for group, own in enumerate(scores.T))


def ordered_pairs(outcome: Outcome, scores: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """The weight of the pairs in the right order, with ties as halves, and of all that count."""
    if isinstance(outcome, Groups):
        parts = [weighted_wins(*one, weights) for one in against_the_rest(outcome, scores)]
        wins, pairs = np.sum(parts, axis=0)
        return float(wins), float(pairs)
    right, counted = _pair_tables(outcome, scores)
    return float(weights @ right @ weights), float(weights @ counted @ weights)


def influences(outcome: Outcome, scores: np.ndarray) -> np.ndarray:
    """Each person's pull on `main_metric`. Their squares add up to its sampling variance.

    For groups this is the variance of DeLong and others (1988), and otherwise the delta method's.
    """
    if isinstance(outcome, Groups):
        return np.mean([_auc_influences(*one) for one in against_the_rest(outcome, scores)], axis=0)
    if isinstance(outcome, Number):
        errors = (outcome.values - outcome.severity(scores)) ** 2
        spread = (outcome.values - outcome.values.mean()) ** 2
        total = max(spread.sum(), 1e-300)
        return (spread * errors.sum() / total - errors) / total
    tables = _pair_tables(outcome, scores)
    right, counted = (table.sum(axis=0) + table.sum(axis=1) for table in tables)
    total = max(counted.sum(), 1)
    return 2 * (right - counted * right.sum() / total) / total


def r_squared(observed: np.ndarray, predicted: np.ndarray) -> float:
    """The share of the variance that is predicted. Below 0, the people's own mean does better."""
    if np.ptp(observed) == 0:
        return np.nan
    return float(1 - np.mean((observed - predicted) ** 2) / observed.var())


@singledispatch
def all_metrics(outcome: Outcome, scores: np.ndarray, threshold: float) -> dict[str, float]:
    """Every one of `outcome.metrics`. `threshold` is where two groups are divided."""
    return {outcome.metric: main_metric(outcome, scores), "support": len(outcome)}


@all_metrics.register
def _of_groups(outcome: Groups, scores: np.ndarray, threshold: float) -> dict[str, float]:
    each = by_group(confusion(outcome, scores, threshold))
    weighted = {
        name: float((each[name] * each["support"]).sum() / len(outcome))
        for name in ("precision", "recall", "f1")
    }
    recall = np.where(each["support"] > 0, each["recall"], np.nan)
    found = weighted | {"support": len(outcome), "balanced_accuracy": recall.mean()}
    if isinstance(outcome, TwoGroups):
        found |= {"sensitivity": recall[1], "specificity": recall[0]}
    return found | {"roc_auc": concordance(outcome, scores)}


@all_metrics.register
def _of_number(outcome: Number, scores: np.ndarray, _: float) -> dict[str, float]:
    observed, predicted = outcome.values, outcome.severity(scores)
    return {
        "r2": r_squared(observed, predicted),
        "mae": float(np.abs(observed - predicted).mean()),
        "pearson_r": _correlation(observed, predicted),
        "spearman_rho": _correlation(midranks(observed), midranks(predicted)),
        "support": len(outcome),
    }


def confusion(outcome: Groups, scores: np.ndarray, threshold: float) -> np.ndarray:
    """Counts, with the true group in rows and the called group in columns."""
    count = len(outcome.names)
    called = scores.argmax(axis=1) if isinstance(outcome, SeveralGroups) else scores >= threshold
    return np.bincount(count * outcome.labels + called, minlength=count**2).reshape(count, count)


def by_group(counts: np.ndarray) -> dict[str, np.ndarray]:
    """A value per group from a `confusion` matrix. One that is never called has precision 0."""
    right, support, called = counts.diagonal(), counts.sum(axis=1), counts.sum(axis=0)
    return {
        "precision": right / np.maximum(called, 1),
        "recall": right / np.maximum(support, 1),
        "f1": 2 * right / np.maximum(support + called, 1),
        "support": support,
    }


def _pair_tables(outcome: Outcome, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(people, people): the credit for each pair whose row has more of the outcome, and those."""
    if isinstance(outcome, TimeToEvent):
        counted = earlier(outcome.time, outcome.values)
    else:
        counted = outcome.values[:, None] > outcome.values
    severity = outcome.severity(scores)
    return counted * (1 + np.sign(severity[:, None] - severity)) / 2, counted


def _auc_influences(positive: np.ndarray, scores: np.ndarray) -> np.ndarray:
    if positive.all() or not positive.any():
        return np.zeros(len(positive))
    placed = placements(positive, scores)
    size = np.where(positive, positive.sum(), (~positive).sum())
    return (placed - placed[positive].mean()) * (size > 1) / np.sqrt(size * np.maximum(size - 1, 1))


def _correlation(first: np.ndarray, second: np.ndarray) -> float:
    """A constant prediction is uncorrelated."""
    if np.ptp(first) == 0 or np.ptp(second) <= 1e-12 * np.abs(second).max():
        return 0.0
    return float(np.corrcoef(first, second)[0, 1])
