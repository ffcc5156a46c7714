"""False claims and coverage for every kind of outcome, with the learner of `full`.

Each row has 200 simulated cohorts of 88 people, whose 60 features stand in for the three views.
Intervals come from the default 30 splits. The whole audit gets 8, with 39 shuffles on 3. The true
score is that of the same learner, trained on fresh cohorts of the training size and tested on 880
new people. Rates from 200 cohorts are uncertain by about 3 percentage points.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from benchmarks import Row, visit_designs
from benchmarks.feature_cohorts import KINDS, Population
from eegstates.evaluation.audit.checks import audit
from eegstates.evaluation.fold import make_folds
from eegstates.evaluation.intervals import Design, estimate
from eegstates.evaluation.loop import Scored, prediction_table, run_splits
from eegstates.evaluation.metrics import split_metrics
from eegstates.evaluation.splits import plan_study_splits
from eegstates.learn.view_ridge import TrainingViews
from eegstates.methods.cross_spectral.joint import joint_scores
from eegstates.project.parameters import all_parameters
from eegstates.runtime.parallel import parallel_map, working
from eegstates.stats.scoring import main_metric

COHORTS = 200
DEFAULTS = all_parameters()
_FEWER = {"permutations": 39, "permutation_splits": 3, "confound_permutations": 500}
QUICK = all_parameters({"splits": {"n_splits": 8}, "audit": _FEWER})


def run() -> list[Row]:
    with working():
        rows = [row for kind in KINDS for row in (*coverage(kind), *false_claims(kind))]
        return rows + visit_designs.change_rows()


def false_claims(kind):
    """Age goes with the outcome and the EEG with nothing, so covariates do predict."""
    jobs = [(Population(features=60, age_gap=1, kind=kind), seed) for seed in range(COHORTS)]
    rates = pd.DataFrame(parallel_map(_claims, jobs, kind)).mean()
    return [Row(f"{kind}, no effect: {n}", f"{rate:.1%}") for n, rate in rates.items()]


def coverage(kind):
    population = Population(features=60, disease=2.5, kind=kind)
    found, null = (
        pd.DataFrame(parallel_map(_interval, [(own, seed) for seed in range(COHORTS)], kind))
        for own in (population, replace(population, disease=0))
    )
    truth = _true_score(population)
    covered = ((found["low"] <= truth) & (truth <= found["high"])).mean()
    rows = [
        Row(f"{kind}, an effect ({truth:.2f}): the interval covers it", f"{covered:.1%}"),
        Row(f"{kind}, an effect: shown", f"{found['shown'].mean():.1%}"),
        Row(f"{kind}, no effect: shown", f"{null['shown'].mean():.1%}"),
    ]
    if "held" in found:
        measure = f"{kind}, an effect: prediction intervals hold the value"
        rows.append(Row(measure, f"{found['held'].mean():.1%}"))
    return rows


def _claims(population, seed):
    cohort, study, features = population.study([seed, *repr(population).encode()])
    splits, values = plan_study_splits(cohort, study, QUICK.splits, seed), features.to_numpy()
    predictions = run_splits(_fit, cohort, splits, values, seed=seed, label="").predictions
    arguments = (predictions, "full", features, QUICK.audit, seed)
    found = audit(cohort, study, splits, *arguments, refit=partial(_refit, values))
    beyond = any(confound.verdict == "adds" for confound in found.confounds)
    return {
        "the headline claims a score, or that the EEG adds": found.above_chance
        or found.eeg_adds
        or beyond,
        "the joint model's interval lies above the covariates'": found.added.low > 0,
        "its own permutation test has p ≤ 0.05": found.chance.own_permutation.p <= 0.05,
        "the learning curve is taken to show a signal": found.chance.own_learning.learns,
        "any feature is a discovery": (found.effects["q"] <= 0.05).any(),
    }


def _interval(population, seed):
    cohort, study, features = population.study([seed, *repr(population).encode()])
    splits = plan_study_splits(cohort, study, DEFAULTS.splits, seed)
    folds = make_folds(replace(cohort, covariates=()), splits, seed)
    scores = [{"full": _scores(*f.features(features.to_numpy()), f.outcome)} for f in folds]
    table, outcome = prediction_table(cohort, folds, scores), cohort.outcome
    values = split_metrics(table, 0.5, outcome=outcome)[outcome.metric]
    score = estimate(values, outcome.metric, Design.of(cohort, splits))
    found = {"low": score.low, "high": score.high, "shown": score.low > outcome.chance}
    if "score_low" in table:
        found["held"] = table["label"].between(table["score_low"], table["score_high"]).mean()
    return found


def _true_score(population, repeats=300):
    rng, scores = np.random.default_rng(1), []
    for _ in range(repeats):
        outcome, _, _, values = population.draw(rng)
        new_outcome, _, _, new_values = population.draw(rng, times=10)
        train = rng.permutation(len(values))[: int(len(values) * (1 - DEFAULTS.splits.test_size))]
        scores.append(main_metric(new_outcome, _scores(values[train], new_values, outcome[train])))
    return np.mean(scores)


def _learner(train):
    return TrainingViews(np.hsplit(train, 3), DEFAULTS.full.penalties, DEFAULTS.full.clip)


def _scores(train, test, outcome):
    return _learner(train).fit(outcome).scores(np.hsplit(test, 3))


def _fit(fold, values):
    train, test = fold.features(values)
    learner, views = _learner(train), np.hsplit(test, 3)
    joint = joint_scores(learner, lambda: views, *fold.covariate_terms(), fold.outcome)
    return Scored({"full": learner.fit(fold.outcome).scores(views), "full_covariates": joint})


def _refit(values, fold, targets):
    train, test = fold.features(values)
    return _learner(train).refit(np.hsplit(test, 3), targets)
