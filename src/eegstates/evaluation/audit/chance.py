"""Which permutation tests and learning curves a study gets."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.parameters.audit import AuditSettings
from eegstates.evaluation.audit.people import People
from eegstates.evaluation.audit.permutation import PermutationTest, permutation_test, redrawn_sides
from eegstates.evaluation.audit.refits import (
    LearningCurve,
    Refit,
    learning_curve,
    refit_test,
    ridge_refit,
)
from eegstates.evaluation.fold import Fold, everyone
from eegstates.evaluation.intervals import Design
from eegstates.runtime.parallel import cached_calls
from eegstates.stats.imbalance import shuffled_labels, shuffled_orders
from eegstates.stats.variables import as_text

# The headline model solves a system of its training people for each shuffle and split.
_MOST_TRAINING = 400
_OWN_SHUFFLES = 199
_OWN_SPLITS = 10
# Each check has random numbers of its own. The audit's others take streams 0 and 5.
_FEATURES, _TEST, _CURVE, _OWN_CURVE, _OWN_TEST = 1, 2, 3, 4, 6


@dataclass(frozen=True)
class AgainstChance:
    """Those of a ridge model that stands in for any, and the headline model's `own` if it can."""

    ridge_features: int
    learning: LearningCurve
    permutation: PermutationTest | None = None
    own_permutation: PermutationTest | None = None
    own_learning: LearningCurve | None = None


def is_cheap_to_refit(design: Design) -> bool:
    return design.people * (1 - design.test_share) <= _MOST_TRAINING


def against_chance(
    cohort: Cohort,
    people: People,
    design: Design,
    features: pd.DataFrame,
    refit: Refit | None,
    settings: AuditSettings,
    seed: int,
) -> AgainstChance:
    """With sites the splits are fixed, and outcomes are shuffled within each site."""
    strata = people.side
    if design.by_site and cohort.site:
        strata = pd.factorize(as_text(cohort.details[cohort.site]), sort=True)[0][people.rows]
    plan = _Plan(everyone(cohort), people, design, strata, settings.confidence, seed)
    simple = _some_features(features, settings.ridge_features, plan.rng(_FEATURES))
    ridge = partial(ridge_refit, simple, settings.ridge_penalty)
    shuffles, splits = settings.permutations, settings.permutation_splits
    work: dict[str, tuple] = {}
    if refit:
        work["own_learning"] = _curve, refit, _OWN_CURVE, 2 * _OWN_SPLITS
    if refit and shuffles:
        fewer = min(shuffles, _OWN_SHUFFLES), min(splits, _OWN_SPLITS)
        work["own_permutation"] = _test, refit, _OWN_TEST, *fewer
    if shuffles and people.outcome.is_binary and not cohort.adjust:
        work["permutation"] = _two_group_test, simple, settings.ridge_penalty, shuffles, splits
    elif shuffles:
        work["permutation"] = _test, ridge, _TEST, shuffles, splits
    work["learning"] = _curve, ridge, _CURVE, None
    calls = [(check, plan, *rest) for check, *rest in work.values()]
    results = cached_calls(calls, "Shuffling")
    return AgainstChance(simple.shape[1], **dict(zip(work, results, strict=True)))


@dataclass(frozen=True)
class _Plan:
    """What all the checks share. Outcomes are shuffled within `strata`."""

    everyone: Fold
    people: People
    design: Design
    strata: np.ndarray
    level: float
    seed: int

    def rng(self, stream: int) -> np.random.Generator:
        return np.random.default_rng(self.seed).spawn(stream + 1)[stream]


def _curve(plan: _Plan, model: Refit, stream: int, most_splits: int | None) -> LearningCurve:
    known = plan.everyone, plan.people, plan.design, plan.level
    return learning_curve(model, *known, plan.rng(stream), most_splits)


def _test(plan: _Plan, model: Refit, stream: int, shuffles: int, splits: int) -> PermutationTest:
    rng, count = plan.rng(stream), len(plan.strata)
    orders, tests = shuffled_orders(plan.strata, shuffles, rng), plan.people.tested
    if not plan.design.by_site:
        held = round(plan.design.test_share * count)
        tests = np.array([rng.permutation(count) < held for _ in range(splits)])
    return refit_test(model, plan.everyone, plan.people, orders, tests)


def _two_group_test(
    plan: _Plan, features: np.ndarray, penalty: float, shuffles: int, splits: int
) -> PermutationTest:
    people, rng = plan.people, plan.rng(_TEST)
    labels = shuffled_labels(people.outcome.labels, plan.strata, shuffles, rng)
    sides = _sides(labels, people, plan.design, splits, rng)
    return permutation_test(features[people.rows], labels, sides, penalty)


def _some_features(features: pd.DataFrame, most: int, rng: np.random.Generator) -> np.ndarray:
    values = features.select_dtypes("number").to_numpy(dtype=float)
    chosen = values[:, np.sort(rng.permutation(values.shape[1])[:most])]
    return np.ascontiguousarray(np.where(np.isfinite(chosen), chosen, np.nan))


def _sides(
    labels: np.ndarray, people: People, design: Design, splits: int, rng: np.random.Generator
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    if design.by_site:
        return ((test, np.arange(len(labels))) for test in people.tested)
    return redrawn_sides(labels, design.test_share, splits, rng)
