"""Which permutation tests and learning curves a study gets."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.outcome import TwoGroups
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
from eegstates.evaluation.fold import everyone
from eegstates.evaluation.intervals import Design
from eegstates.stats.imbalance import shuffled_orders
from eegstates.stats.variables import as_text

# The headline model solves a system of its training people for each shuffle and split.
_MOST_TRAINING = 400
_OWN_SHUFFLES = 199
_OWN_SPLITS = 10


@dataclass(frozen=True)
class AgainstChance:
    """Those of a ridge model that stands in for any, and the headline model's `own` if it can."""

    ridge_features: int
    permutation: PermutationTest | None
    learning: LearningCurve
    own_permutation: PermutationTest | None
    own_learning: LearningCurve | None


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
    feature_rng, shuffle_rng, curve_rng, own_rng = np.random.default_rng(seed).spawn(5)[1:]
    fold, level = everyone(cohort), settings.confidence
    simple = _some_features(features, settings.ridge_features, feature_rng)
    ridge = ridge_refit(simple, settings.ridge_penalty)
    strata = people.side
    if design.by_site and cohort.site:
        strata = pd.factorize(as_text(cohort.details[cohort.site]), sort=True)[0][people.rows]

    def test(model: Refit, shuffles: int, splits: int, rng: np.random.Generator) -> PermutationTest:
        orders, count = shuffled_orders(strata, shuffles, rng), len(strata)
        if model is ridge and isinstance(people.outcome, TwoGroups) and not cohort.adjust:
            labels = people.outcome.labels.astype(np.int8)[orders]
            sides = _sides(labels, people, design, splits, rng)
            return permutation_test(simple[people.rows], labels, sides, settings.ridge_penalty)
        blind = [rng.permutation(count) < round(design.test_share * count) for _ in range(splits)]
        return refit_test(
            model, fold, people, orders, people.tested if design.by_site else np.array(blind)
        )

    shuffles, splits = settings.permutations, settings.permutation_splits
    ridge_test = test(ridge, shuffles, splits, shuffle_rng) if shuffles else None
    own_test = own_curve = None
    if refit:
        own_curve = learning_curve(refit, fold, people, design, level, own_rng, 2 * _OWN_SPLITS)
        if shuffles:
            own_test = test(refit, min(shuffles, _OWN_SHUFFLES), min(splits, _OWN_SPLITS), own_rng)
    curve = learning_curve(ridge, fold, people, design, level, curve_rng)
    return AgainstChance(simple.shape[1], ridge_test, curve, own_test, own_curve)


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
