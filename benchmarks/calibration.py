"""Whether the audit's intervals cover the truth, and its tests hold their level, for two groups.

The model is a ridge classifier on 20 features. `claims` and `confounding` use `full` itself.

Each scenario draws 200 simulated cohorts of feature tables and gives them the whole audit, with
default settings but for a permutation test of 99 shuffles on 10 splits. The true score is that of
the same model, trained on fresh cohorts of the training size and tested on 40 times as many new
people. Rates from 200 cohorts are uncertain by about 3 percentage points.
"""

import time
import tracemalloc
from itertools import product

import numpy as np
import pandas as pd

from benchmarks import Row
from benchmarks.feature_cohorts import AGE_SHAPES, Population, audited, fit_models
from eegstates.core.outcome import TwoGroups
from eegstates.evaluation.audit.clinical import relate_to_clinical
from eegstates.evaluation.fold import Fold
from eegstates.evaluation.loop import mean_scores
from eegstates.evaluation.metrics import split_metrics
from eegstates.evaluation.splits import plan_study_splits
from eegstates.project.parameters import all_parameters
from eegstates.runtime.parallel import parallel_map, working

COHORTS = 200
SCORES = [metric for metric in TwoGroups.metrics if metric != "support"]
NULL = Population()
COVERED = {
    "no effect, 88 people": NULL,
    "a moderate effect, 88 people": Population(disease=1.5),
    "a strong effect, 52 people": Population(patients=28, controls=24, disease=3.2),
    "4 unlike sites held out, 88 people": Population(disease=1.5, sites=4, site_spread=0.5),
}
AGE_ONLY = [
    Population(age_gap=1.6, age_effect=5, age_shape=shape, uniform_ages=uniform)
    for shape, uniform in product(AGE_SHAPES, (False, True))
]
AGE_AND_DISEASE = Population(age_gap=1.6, age_effect=2, disease=2)


def run() -> list[Row]:
    with working():
        covered = {name: outcomes([population]) for name, population in COVERED.items()}
        age_only, both = outcomes(AGE_ONLY), outcomes([AGE_AND_DISEASE], COHORTS // 2)
    rows = [row for name in COVERED for row in coverage(name, covered[name])]
    null = covered["no effect, 88 people"]
    matched = pd.concat(covered.values())
    rates = [
        ("No effect: the AUC interval excludes 0.5", null["not_chance"]),
        ("No effect: the permutation test fires", null["permutation"]),
        ("No effect: any feature is a discovery", null["discovery"]),
        ("No effect: the EEG is said to add to the covariates", null["adds"]),
        ("Equally good models are said to differ", matched["differ"]),
        ("An unrelated clinical score is said to correlate", matched["clinical"]),
        ("Matched groups raise covariate_confound", matched["covariates"]),
        ("Matched groups raise acquisition_confound", matched["acquisition"]),
        ("Only age shapes the EEG: the model beats chance", age_only["not_chance"]),
        ("Only age shapes the EEG: covariate_confound is raised", age_only["covariates"]),
        ("Only age shapes the EEG: it is said to add to age", age_only["adds"]),
        ("Age and disease shape the EEG: it is said to add to age", both["adds"]),
    ]
    rows += [Row(name, f"{hits.mean():.1%} of {len(hits)}") for name, hits in rates]
    return rows + cost()


def outcomes(populations, count=COHORTS):
    jobs = [(populations[seed % len(populations)], seed) for seed in range(count)]
    return pd.DataFrame(parallel_map(outcome, jobs, "Simulated cohorts"))


def outcome(population, seed):
    shuffles = 99 if population == NULL else 0
    parameters = all_parameters({"audit": {"permutations": shuffles, "permutation_splits": 10}})
    # Each scenario has people of its own, so that their rates can be pooled.
    cohort, study, features = population.study([seed, *repr(population).encode()])
    result = audited(cohort, study, features, parameters, seed)
    scores = mean_scores(cohort.visits, result.predictions, "all")
    clinical = relate_to_clinical(cohort, study, scores, scores, parameters.audit)
    estimates, (halves, gain) = result.models["all"], result.comparisons[:2]
    return {
        **{f"{metric}_low": estimates[metric].low for metric in SCORES},
        **{f"{metric}_high": estimates[metric].high for metric in SCORES},
        "gain_low": gain.low,
        "gain_high": gain.high,
        "not_chance": not estimates["roc_auc"].low <= 0.5 <= estimates["roc_auc"].high,
        "differ": halves.p <= 0.05,
        "permutation": bool(shuffles) and result.chance.permutation.p <= 0.05,
        "discovery": (result.effects["q"] <= 0.05).any(),
        "clinical": clinical.relations[0].adjusted.p <= 0.05,
        "adds": result.confounds[0].verdict == "adds",
        **{confound.baseline: confound.found for confound in result.confounds[:2]},
    }


def coverage(name, found):
    truth = true_scores(COVERED[name])
    share = {
        key: ((found[f"{key}_low"] <= value) & (value <= found[f"{key}_high"])).mean()
        for key, value in truth.items()
    }
    others = [share[metric] for metric in SCORES if metric != "roc_auc"]
    value = f"{share['roc_auc']:.1%}; {min(others):.1%} to {max(others):.1%}; {share['gain']:.1%}"
    measure = f"Coverage of AUC ({truth['roc_auc']:.2f}); other scores; a difference: {name}"
    return [Row(measure, value)]


def true_scores(population, repeats=300):
    """The mean of each score on new people, and the gain in AUC of `all` over `first_half`."""
    cohort, study, _ = population.study(0)
    splits = plan_study_splits(cohort, study, all_parameters().splits, 0)
    rng = np.random.default_rng(1)
    tables = []
    for repeat in range(repeats):
        train = splits[repeat % len(splits)].train_rows(cohort.visits)
        labels, _, _, values = population.draw(rng)
        new_labels, _, _, new_values = population.draw(rng, times=40)
        test = np.arange(len(new_labels)) + len(labels)
        fold = Fold(repeat, train, test, labels[train], train, 0)
        scores = fit_models(fold, np.vstack([values, new_values])).scores
        for model in ("all", "first_half"):
            table = {"model": model, "split": 0, "label": new_labels.labels, "score": scores[model]}
            tables.append(split_metrics(pd.DataFrame(table), 0.5, every_visit=True))
    means = pd.concat(tables).groupby("model")[SCORES].mean()
    gain = means.at["all", "roc_auc"] - means.at["first_half", "roc_auc"]
    return {**means.loc["all"], "gain": gain}


def cost():
    """The whole audit with its defaults, on 190 features."""
    rows = []
    for times in (1, 10):
        cohort = Population(36 * times, 52 * times, features=190, disease=1.5).study(0)
        start = time.process_time()
        audited(*cohort, all_parameters())
        seconds = time.process_time() - start
        tracemalloc.start()
        audited(*cohort, all_parameters())
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        rows.append(Row(f"Audit of {88 * times} people", f"{seconds:.1f} CPU s, {peak:.0f} MB"))
    return rows
