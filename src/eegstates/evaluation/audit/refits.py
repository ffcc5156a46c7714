"""The permutation test and the learning curve of any model that is cheap to fit again."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace

import numpy as np
import pandas as pd

from eegstates.core.families import unrelated_to
from eegstates.core.outcome import Number, Outcome
from eegstates.evaluation.audit.people import People
from eegstates.evaluation.audit.permutation import PermutationTest, ridge_scores
from eegstates.evaluation.fold import Fold
from eegstates.evaluation.intervals import Design, Estimate, difference, estimate
from eegstates.runtime.parallel import cached_map
from eegstates.stats.auc import midranks, roc_auc
from eegstates.stats.scoring import concordance

# From a fold and rows of targets (rows, training people, columns) to as many rows of decisions
# (rows, test people, columns). All that depends on the outcome is redone for each row.
Refit = Callable[[Fold, np.ndarray], np.ndarray]

# Of the training side. The gain compares the whole with the half.
_SHARES = (0.25, 0.5, 0.75, 1.0)


@dataclass(frozen=True)
class LearningCurve:
    """A learning curve. `points` has `people`, and the concordance's `mean`, `low` and `high`.

    `gain` is from doubling the people. `learns` says whether the whole is above chance at all.
    """

    points: pd.DataFrame
    half: int
    whole: int
    gain: Estimate
    metric: str  # the name by which the concordance goes

    @property
    def learns(self) -> bool:
        return bool(self.points["low"].iloc[-1] > 0.5)


def ridge_refit(
    features: np.ndarray, penalty: float, fold: Fold, targets: np.ndarray
) -> np.ndarray:
    """The `Refit` of a ridge model on (visits, features), which stands in for slower models."""
    stacked, count = np.vstack(fold.features(features)), len(fold.train)
    columns, rows = targets.transpose(0, 2, 1), np.arange(len(stacked))
    decisions = ridge_scores(
        stacked, rows[:count], rows[count:], columns.reshape(-1, count), penalty
    )
    return decisions.reshape(*columns.shape[:2], -1).transpose(0, 2, 1)


def refit_test(
    refit: Refit, everyone: Fold, people: People, orders: np.ndarray, tests: np.ndarray
) -> PermutationTest:
    """A permutation test that refits the model for every shuffle and split.

    Each row of `orders` is a shuffle of the people, and each of `tests` a mask of test people. The
    splits were drawn blind to the outcome, and so are the fold's transformers, so the true order in
    row 0 has no advantage over the shuffles.
    """
    outcome, shared = people.outcome, (refit, everyone, people, orders)
    values = cached_map(_shuffled_split, [(*shared, test) for test in tests], "Shuffling")
    defined = ~np.isnan(values)
    means = np.nansum(values, axis=0) / np.maximum(defined.sum(axis=0), 1)
    p = float(np.mean(means >= means[0] - 1e-12))
    metric = "roc_auc" if outcome.has_unordered_groups else "spearman_rho"
    return PermutationTest(float(means[0]), means[1:], p, metric, len(tests))


def learning_curve(
    refit: Refit,
    everyone: Fold,
    people: People,
    design: Design,
    level: float,
    rng: np.random.Generator,
    most_splits: int | None = None,
) -> LearningCurve:
    """The learning curve: concordance after training on growing, stratified subsets."""
    outcome, strata = people.outcome, people.outcome.strata()
    tests = people.tested if design.by_site else people.tested[:most_splits]
    # Stages are ranked like a number, since they are fitted along one direction.
    staged = outcome.has_groups and not outcome.has_unordered_groups
    judged = Number(outcome.values) if staged else outcome
    jobs, sizes = [], []
    for test in tests:
        pool = unrelated_to(test, people.families)
        groups = [rng.permutation(np.flatnonzero(pool & (strata == s))) for s in np.unique(strata)]
        subsets = [
            np.sort(np.concatenate([g[: max(1, round(share * len(g)))] for g in groups]))
            for share in _SHARES
        ]
        jobs.append((refit, everyone, people, judged, subsets, test))
        sizes.append(list(map(len, subsets)))
    values = np.nan_to_num(cached_map(_growing_split, jobs, "Fitting on fewer people"), nan=0.5).T
    counts = np.mean(sizes, axis=0).round().astype(int)
    points = pd.DataFrame([asdict(estimate(row, "concordance", design, level)) for row in values])
    points.insert(0, "people", counts)
    half = _SHARES.index(0.5)
    gain, _ = difference(values[-1] - values[half], design, level)
    return LearningCurve(points, int(counts[half]), int(counts[-1]), gain, judged.ranking_metric)


def _shuffled_split(
    refit: Refit, everyone: Fold, people: People, orders: np.ndarray, test: np.ndarray
) -> np.ndarray:
    """The test statistic of one split under each shuffle."""
    targets, blank = people.outcome.targets()[orders], Number(np.zeros(len(people.rows)))
    train = unrelated_to(test, people.families)
    centred = targets[:, train] - targets[:, train].mean(axis=1, keepdims=True)
    decisions = refit(_fold(everyone, people, blank, np.flatnonzero(train), test), centred)
    return _agreement(people.outcome, targets[:, test], decisions)


def _growing_split(
    refit: Refit,
    everyone: Fold,
    people: People,
    judged: Outcome,
    subsets: list[np.ndarray],
    test: np.ndarray,
) -> list[float]:
    """The concordance of one split after training on each subset."""
    values = []
    for train in subsets:
        fold = _fold(everyone, people, people.outcome, train, test)
        decisions = refit(fold, fold.outcome.targets()[None])[0]
        scores = decisions[:, 0] if decisions.shape[1] == 1 else decisions
        values.append(concordance(judged[test], scores))
    return values


def _fold(
    everyone: Fold, people: People, outcome: Outcome, train: np.ndarray, test: np.ndarray
) -> Fold:
    rows, families = people.rows, people.families[train]
    return replace(
        everyone, train=rows[train], test=rows[test], outcome=outcome[train], subjects=families
    )


def _agreement(outcome: Outcome, targets: np.ndarray, decisions: np.ndarray) -> np.ndarray:
    """The test statistic of each row: the groups' mean AUC, or else Spearman's correlation."""
    targets, decisions = targets.transpose(0, 2, 1), decisions.transpose(0, 2, 1)
    if outcome.has_unordered_groups:
        return roc_auc(targets > 0, decisions).mean(axis=1)
    a, b = (midranks(values[:, 0]) - (values.shape[2] + 1) / 2 for values in (targets, decisions))
    return (a * b).sum(axis=1) / np.maximum(np.sqrt((a**2).sum(axis=1) * (b**2).sum(axis=1)), 1e-12)
