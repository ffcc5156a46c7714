"""False claims and coverage where people are related, groups unequal, sites few or scores awkward.

Each row has 200 simulated cohorts with 60 features, the default 30 splits and ridge regression. The
true score is that of the same learner, trained on fresh cohorts of the training size and tested on
new people. With few sites, the other sites are the training side. Rates from 200 cohorts are
uncertain by about 3 percentage points; 16 claims or more are significantly over 5%.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from benchmarks import Row
from benchmarks.feature_cohorts import Population
from eegstates.core.outcome import Number
from eegstates.evaluation.audit.chance import against_chance
from eegstates.evaluation.audit.people import People
from eegstates.evaluation.fold import make_folds
from eegstates.evaluation.intervals import Design, estimate
from eegstates.evaluation.loop import prediction_table
from eegstates.evaluation.metrics import split_metrics
from eegstates.evaluation.splits import plan_study_splits
from eegstates.io.tables.quantities import without_far_values
from eegstates.learn.linear import fit_linear
from eegstates.project.parameters import all_parameters
from eegstates.stats.effects import outcome_effects
from eegstates.stats.scoring import main_metric

COHORTS = 200
DEFAULTS = all_parameters()
_QUICK = all_parameters({"audit": {"permutations": 39, "permutation_splits": 3}}).audit
_FEATURES, _EFFECT = 60, 2.5


@dataclass(frozen=True)
class Plan:
    """A design. Relatives share 80% of features' variance and, if `concordant`, the outcome."""

    families: tuple[int, ...] = (1,) * 88  # the size of each
    patients: float = 0.41
    concordant: bool = True
    sites: tuple[int, ...] = ()  # the people at each
    score: str = ""  # "mmse" has a ceiling, and "mistyped" one value that is ten times too high

    def draw(self, rng, effect, times=1):
        """Each person's family, label and features."""
        family = np.repeat(np.arange(len(self.families) * times), self.families * times)
        source = family if self.concordant else np.arange(len(family))
        count = source.max() + 1
        if self.score:
            burden = rng.normal(size=count)[source] / 2
            labels = np.clip(np.round(24 - 10 * burden), 0, 30)
        else:
            burden = labels = (rng.permutation(count) < self.patients * count)[source] * 1.0
        shared, private = rng.normal(size=(2, len(family), _FEATURES))
        values = np.sqrt(0.8) * shared[family] + np.sqrt(0.2) * private
        values[:, ::4] += effect * burden[:, None] / np.sqrt(_FEATURES / 4)
        return family, labels, values

    def study(self, seed, effect=0.0):
        """A cohort, its study and its features."""
        rng = np.random.default_rng([seed, *repr((self, effect)).encode()])
        family, labels, values = self.draw(rng, effect)
        cohort, study, _ = Population(0, len(labels), sites=len(self.sites)).study(0)
        if self.score == "mistyped":
            labels[0] *= 10
            labels = without_far_values(labels)
        cohort.visits["label"] = labels
        if max(self.families) > 1:
            cohort.visits["family"] = family
        if self.sites:
            cohort.details["site"] = np.repeat(np.arange(len(self.sites)), self.sites)
        scale = (0, 30) if self.score == "mmse" else None
        target = Number(name="score", scale=scale) if self.score else cohort.target
        return replace(cohort, target=target, covariates=()), study, values


PLANS = {
    "24 of 48 people twice": Plan((2, 1) * 24),
    "40 pairs of twins, alike in outcome": Plan((2,) * 40),
    "40 pairs of twins, outcomes independent": Plan((2,) * 40, concordant=False),
    "families of 1 to 6": Plan((1, 1, 2, 3, 6) * 7),
    "12 patients and 29 controls": Plan((1,) * 41, patients=0.29),
    "2 sites": Plan(sites=(44, 44)),
    "3 unequal sites": Plan(sites=(48, 22, 18)),
    "5 sites": Plan(sites=(18, 18, 18, 17, 17)),
    "MMSE": Plan(score="mmse"),
    "one mistyped score": Plan(score="mistyped"),
}


def run() -> list[Row]:
    return [row for name, plan in PLANS.items() for row in plan_rows(name, plan)]


def plan_rows(name, plan, seeds=range(COHORTS)):
    null = pd.DataFrame([_result(plan, seed, 0) for seed in seeds])
    real = pd.DataFrame([_result(plan, seed, _EFFECT) for seed in seeds])
    truth = _true_score(plan)
    covered = (real["low"] <= truth) & (truth <= real["high"])
    claims = null.filter(["shown", "permutation p ≤ 0.05", "a feature is a discovery"]).mean()
    shares = real.filter(
        ["shown", "sensitivity", "specificity", "prediction intervals hold"]
    ).mean()
    return [
        *(Row(f"{name}, no effect: {claim}", f"{x:.1%}") for claim, x in claims.items()),
        Row(f"{name}, an effect ({truth:.2f}): covered", f"{covered.mean():.1%}"),
        *(Row(f"{name}, an effect: {what}", f"{x:.1%}") for what, x in shares.items()),
    ]


def held_out(cohort, splits, values):
    folds = make_folds(cohort, splits, 0)
    scores = [fit_linear(values[f.train], f.outcome).scores(values[f.test]) for f in folds]
    return prediction_table(cohort, folds, [{"ridge": of_fold} for of_fold in scores])


def _result(plan, seed, effect):
    cohort, study, values = plan.study(seed, effect)
    splits, outcome = plan_study_splits(cohort, study, DEFAULTS.splits, seed), cohort.outcome
    table, design = held_out(cohort, splits, values), Design.of(cohort, splits)
    metrics = split_metrics(table, None, outcome=outcome)
    score = estimate(metrics[outcome.metric], outcome.metric, design)
    result = {"low": score.low, "high": score.high, "shown": score.low > outcome.chance}
    if plan.score:
        inside = table["label"].between(table["score_low"], table["score_high"])
        result["prediction intervals hold"] = inside.mean()
    elif plan.patients < 0.3:
        result |= metrics[["sensitivity", "specificity"]].mean().to_dict()
    if outcome.families is not None and not effect:
        features, people = pd.DataFrame(values), People.of(cohort, splits[:2])
        test = against_chance(cohort, people, design, features, None, _QUICK, seed).permutation
        effects = outcome_effects(features, outcome, np.empty((len(values), 0)))
        result["permutation p ≤ 0.05"] = test.p <= 0.05
        result["a feature is a discovery"] = (effects["q"] <= 0.05).any()
    return result


def _true_score(plan, repeats=100):
    rng, scores = np.random.default_rng(1), []
    for seed in range(COHORTS, COHORTS + repeats):
        cohort, study, values = replace(plan, score=plan.score and "mmse").study(seed, _EFFECT)
        _, labels, new = replace(plan, families=(1,)).draw(rng, _EFFECT, times=1000)
        splits = plan_study_splits(cohort, study, DEFAULTS.splits, seed)
        for fold in make_folds(cohort, splits if plan.sites else splits[:2], 0):
            predicted = fit_linear(values[fold.train], fold.outcome).scores(new)
            if plan.score == "mmse":
                predicted = fold.outcome.score_columns(predicted)["score"]
            scores.append(main_metric(fold.outcome.of(pd.DataFrame({"label": labels})), predicted))
    return np.mean(scores)
