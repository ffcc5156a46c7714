"""The choice and running of a study's permutation tests and learning curves."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.families import has_relatives
from eegstates.core.parameters.audit import AuditSettings
from eegstates.evaluation.audit.people import People
from eegstates.evaluation.audit.permutation import (
    PermutationTest,
    permutation_test,
    stratified_shuffle_splits,
)
from eegstates.evaluation.audit.refits import (
    LearningCurve,
    Refit,
    learning_curve,
    refit_test,
    ridge_refit,
)
from eegstates.evaluation.fold import Fold, everyone
from eegstates.evaluation.intervals import Design
from eegstates.evaluation.splits import draw_families
from eegstates.runtime.parallel import cached_map
from eegstates.stats.imbalance import shuffled_labels, shuffled_orders
from eegstates.stats.variables import as_text

# The headline model solves a system of its training people for each shuffle and split.
_MOST_TRAINING = 400
_HEADLINE_SHUFFLES = 199
_HEADLINE_SPLITS = 10
# Each check has random numbers of its own. The audit's others take streams 0 and 5.
_FEATURES, _TEST, _CURVE, _HEADLINE_CURVE, _HEADLINE_TEST = 1, 2, 3, 4, 6


@dataclass(frozen=True)
class AgainstChance:
    """Permutation tests and learning curves.

    A simple ridge model always gets them. Those named `own` are the headline model's, if it is
    cheap enough to refit.
    """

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
    """Run the permutation tests and learning curves.

    With held-out sites the splits are fixed, and outcomes are shuffled within each site.
    Families move whole.
    """
    strata = people.site_fold
    if design.by_site and cohort.site:
        strata = pd.factorize(as_text(cohort.details[cohort.site]), sort=True)[0][people.rows]
    plan = _Plan(everyone(cohort), people, design, strata, settings.confidence, seed)
    sampled = _sampled_features(features, settings.ridge_features, plan.rng(_FEATURES))
    ridge = partial(ridge_refit, sampled, settings.ridge_penalty)
    shuffles, splits = settings.permutations, settings.permutation_splits
    own_learning = own_permutation = permutation = None
    if refit:
        own_learning = _curve(plan, refit, _HEADLINE_CURVE, 2 * _HEADLINE_SPLITS)
    if refit and shuffles:
        fewer = min(shuffles, _HEADLINE_SHUFFLES), min(splits, _HEADLINE_SPLITS)
        own_permutation = _test(plan, refit, _HEADLINE_TEST, *fewer)
    is_plain = not cohort.adjust and not has_relatives(people.families)
    if shuffles and people.outcome.is_binary and is_plain:
        job = plan, sampled, settings.ridge_penalty, shuffles, splits
        [permutation] = cached_map(_two_group_test, [job], "Shuffling")
    elif shuffles:
        permutation = _test(plan, ridge, _TEST, shuffles, splits)
    learning = _curve(plan, ridge, _CURVE, None)
    return AgainstChance(sampled.shape[1], learning, permutation, own_permutation, own_learning)


@dataclass(frozen=True)
class _Plan:
    """The inputs that all the checks share. Outcomes are shuffled within `strata`."""

    everyone: Fold
    people: People
    design: Design
    strata: np.ndarray
    level: float
    seed: int

    def rng(self, stream: int) -> np.random.Generator:
        return np.random.default_rng(self.seed).spawn(stream + 1)[stream]


def _curve(plan: _Plan, model: Refit, stream: int, most_splits: int | None) -> LearningCurve:
    shared = plan.everyone, plan.people, plan.design, plan.level
    return learning_curve(model, *shared, plan.rng(stream), most_splits)


def _test(plan: _Plan, model: Refit, stream: int, shuffles: int, splits: int) -> PermutationTest:
    rng, count, families = plan.rng(stream), len(plan.strata), plan.people.families
    orders = shuffled_orders(plan.strata, shuffles, rng, families)
    if plan.design.by_site:
        tests = plan.people.tested
    elif has_relatives(families):
        share, unstratified = plan.design.test_share, np.zeros(count)
        tests = np.array([draw_families(unstratified, families, share, rng) for _ in range(splits)])
    else:
        test_count = round(plan.design.test_share * count)
        tests = np.array([rng.permutation(count) < test_count for _ in range(splits)])
    return refit_test(model, plan.everyone, plan.people, orders, tests)


def _two_group_test(
    plan: _Plan, features: np.ndarray, penalty: float, shuffles: int, splits: int
) -> PermutationTest:
    people, rng = plan.people, plan.rng(_TEST)
    labels = shuffled_labels(people.outcome.labels, plan.strata, shuffles, rng)
    if plan.design.by_site:
        tests: Iterator = ((test, np.arange(len(labels))) for test in people.tested)
    else:
        tests = stratified_shuffle_splits(labels, plan.design.test_share, splits, rng)
    return permutation_test(features[people.rows], labels, tests, penalty)


def _sampled_features(features: pd.DataFrame, most: int, rng: np.random.Generator) -> np.ndarray:
    values = features.select_dtypes("number").to_numpy(dtype=float)
    chosen = values[:, np.sort(rng.permutation(values.shape[1])[:most])]
    return np.ascontiguousarray(np.where(np.isfinite(chosen), chosen, np.nan))
