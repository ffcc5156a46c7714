from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.feature_cohorts import AGE_SHAPES, Population, audited
from eegstates.evaluation.audit.baselines import baseline_scores
from eegstates.evaluation.audit.clinical import relate_to_clinical
from eegstates.evaluation.audit.confounds import BOTH
from eegstates.evaluation.fold import make_folds
from eegstates.evaluation.splits import plan_splits
from eegstates.project.parameters import all_parameters
from eegstates.runtime import store
from eegstates.stats.imbalance import imbalance, shuffled_orders
from eegstates.stats.variables import variables

QUICK = all_parameters({"splits.n_splits": 12, "audit.permutations": 0})
LABELS = np.repeat([0, 1], [52, 36])


def confounds(cohort, study, features):
    return {c.baseline: c for c in audited(cohort, study, features, QUICK).confounds}


def imbalance_of(rng, **columns):
    orders, targets = shuffled_orders(np.zeros(88), 199, rng), LABELS[:, None] * 1.0
    return imbalance(variables(pd.DataFrame(columns)), targets, orders, np.zeros(88), 0.05)


def test_a_matched_cohort_raises_no_confound_and_credits_the_eeg():
    found = confounds(*Population(disease=2, age_effect=2).study(0))
    assert [(c.found, c.verdict) for c in found.values()] == [(False, "adds")] * 2


@pytest.mark.parametrize("shape", AGE_SHAPES)
def test_an_eeg_that_only_shows_age_is_credited_with_nothing(shape):
    population = Population(100, 100, age_gap=1.6, age_effect=5, age_shape=shape)
    result = audited(*population.study(0), QUICK)
    age = result.confounds[0]
    assert result.models["all"]["roc_auc"].low > 0.5
    assert (age.found, age.imbalanced_columns, age.verdict) == (True, ["age"], "not_shown")
    assert age.comparable.roc_auc.mean == pytest.approx(0.5, abs=0.12)


def test_people_of_unknown_age_cannot_smuggle_age_in():
    cohort, study, features = Population(150, 150, age_gap=2, age_effect=5).study(0)
    cohort.details.loc[::2, "age"] = np.nan
    assert confounds(cohort, study, features)["covariates"].verdict == "not_shown"


def test_a_real_effect_is_found_beyond_age_at_its_true_size():
    found = confounds(*Population(150, 150, disease=1.5, age_gap=1.5).study(0))["covariates"]
    assert (found.found, found.verdict) == (True, "adds")
    assert found.comparable.roc_auc.mean == pytest.approx(stats.norm.cdf(1.5 / 2**0.5), abs=0.07)


def test_groups_recorded_on_different_machines_overlap_too_little_to_tell():
    cohort, study, features = Population(disease=3).study(0)
    cohort.acquisition["reference"] = np.where(LABELS, "Cz", "A1")
    found = confounds(cohort, study, features)["acquisition"]
    assert (found.found, found.imbalanced_columns[0]) == (True, "reference")
    assert found.verdict == "too_little_overlap"


def test_two_confounds_cannot_vouch_for_each_other():
    population = Population(200, 200, age_gap=1.2, age_effect=4, mains_gap=1.2, mains_effect=4)
    found = confounds(*population.study(0))
    assert {name: c.holds for name, c in found.items()} == {
        "covariates": True,
        "acquisition": True,
        BOTH: False,
    }
    assert {c.verdict for c in found.values()} == {"not_shown"}


def test_the_imbalance_test_holds_its_level_with_skew_ties_and_rare_categories():
    rng = np.random.default_rng(0)
    columns = {
        "noise": lambda: rng.lognormal(0, 2, 88),
        "seconds": lambda: np.minimum(rng.normal(100, 10, 88), 90),
        "device": lambda: rng.choice(list("abcd"), 88, p=[0.85, 0.1, 0.03, 0.02]),
    }
    p = [imbalance_of(rng, **{k: draw() for k, draw in columns.items()}).p for _ in range(300)]
    assert 0.02 < np.mean(np.array(p) <= 0.05) < 0.08


def test_imbalance_is_found_in_spread_and_in_what_is_missing():
    rng = np.random.default_rng(0)
    noise = rng.normal(size=88)
    assert imbalance_of(rng, age=noise * (1 + 4 * LABELS)).p <= 0.01
    assert imbalance_of(rng, dose=np.where(LABELS, noise, np.nan)).p <= 0.01


def test_a_test_persons_facts_change_no_other_baseline_score():
    cohort, _, _ = Population(age_gap=1).study(0)
    folds = make_folds(cohort.visits, plan_splits(cohort.visits, QUICK.splits, 0)[:1], 0)
    table = cohort.details[["age", "sex"]].copy()
    (before,) = baseline_scores(variables(table), folds, 88, 1.0)
    table.loc[folds[0].test[0]] = [np.nan, "X"]
    (after,) = baseline_scores(variables(table), folds, 88, 1.0)
    assert before[0] != after[0]
    np.testing.assert_allclose(before[1:], after[1:], atol=1e-8)


def test_a_difference_between_sites_alone_is_no_confound_when_sites_are_held_out():
    cohort, study, features = Population(60, 60, sites=2).study(0)
    rng = np.random.default_rng(0)
    site = rng.random(120) < np.where(cohort.visits["label"], 0.8, 0.2)
    cohort.details["site"], cohort.acquisition["sampling_rate"] = site * 1.0, 250.0 * (1 + site)
    features += 3 * site[:, None]
    result = audited(cohort, study, features, all_parameters({"audit.permutations": 99}))
    assert not result.confounds[1].found
    assert result.chance.permutation.p > 0.05
    pooled = confounds(cohort, study.model_copy(update={"hold_out": None}), features)
    assert pooled["unlisted"].imbalanced_columns == ["site"]
    assert (pooled["acquisition"].found, pooled["acquisition"].verdict) == (True, "not_shown")


def test_later_visits_are_scored_but_change_no_statistic():
    cohort, study, features = Population(disease=1.5).study(0)
    twice = np.repeat(np.arange(88), 2)
    later = np.arange(176) % 2 == 1
    doubled = replace(
        cohort,
        visits=cohort.visits.iloc[twice].assign(first=~later, session=np.where(later, "2", "")),
        details=cohort.details.iloc[twice],
        acquisition=cohort.acquisition.iloc[twice],
        recordings=cohort.recordings * 2,
    )
    once = audited(cohort, study, features, QUICK)
    both = audited(doubled, study, features.iloc[twice] + 9 * later[:, None], QUICK)
    assert len(both.predictions) == 2 * len(once.predictions)
    assert (both.models, both.confounds) == (once.models, once.confounds)
    pd.testing.assert_frame_equal(both.effects, once.effects)


def test_the_same_seed_gives_the_same_storable_audit():
    parameters = all_parameters({"splits.n_splits": 4, "audit.permutations": 20})
    first, second = (audited(*Population().study(0), parameters) for _ in range(2))
    assert store.dumps(store.loads(store.dumps(first))) == store.dumps(second)


def test_the_learning_curve_rises_where_people_are_scarce_and_not_where_they_abound():
    scarce = audited(*Population(100, 100, features=200, disease=2).study(0), QUICK).chance.learning
    ample = audited(*Population(200, 200, features=8, disease=3).study(0), QUICK).chance.learning
    assert scarce.points["mean"].is_monotonic_increasing
    assert scarce.gain.mean > 0.03
    assert ample.gain.high < 0.02


def test_clinical_scores_are_related_within_patients_with_and_without_covariates():
    cohort, study, _ = Population(patients=200).study(0)
    rng, age = np.random.default_rng(1), cohort.details["age"].to_numpy()
    labels = cohort.visits["label"].to_numpy()
    cohort.details["edss"] = np.where(labels, age / 10 + rng.normal(size=252), 0)
    values = 5 * labels + age / 10 + rng.normal(size=252)
    values[-1] = np.nan
    (relation,) = relate_to_clinical(cohort, study, values, labels, QUICK.audit).relations
    expected = stats.linregress(cohort.details["edss"][52:-1], values[52:-1])
    assert (relation.plain.n, relation.plain.slope) == (199, pytest.approx(expected.slope))
    assert relation.plain.r_low > 0.3
    assert relation.adjusted.r_low < 0 < relation.adjusted.r_high


@pytest.mark.parametrize("kind", ["subtypes", "stages", "number", "event"])
def test_age_alone_is_credited_with_nothing_whatever_the_outcome(kind):
    gap = 1 if kind == "stages" else 2  # it counts once for each stage
    result = audited(*Population(100, 100, age_gap=gap, age_effect=5, kind=kind).study(0), QUICK)
    age = result.confounds[0]
    assert result.above_chance
    assert (age.imbalanced_columns, age.verdict) == (["age"], "not_shown")
    assert age.comparable.roc_auc.mean == pytest.approx(0.5, abs=0.07)


def test_a_set_up_seen_through_a_noisy_proxy_is_never_cleared():
    cohort, study, features = Population(200, 200, mains_gap=2, mains_effect=6).study(0)
    cohort.acquisition["mains_noise"] += np.random.default_rng(1).normal(0, 5, 400)
    found = confounds(cohort, study, features)
    assert found["acquisition"].holds
    assert {confound.verdict for confound in found.values()} == {"not_shown"}
    # Given a proxy of reliability 0.26, the cause keeps 1.7 of its 2 standard deviations.
    assert found["acquisition"].unmeasured_confounding(cohort.outcome).mean == pytest.approx(
        1.6, abs=0.3
    )


def test_sites_held_out_together_must_not_give_the_diagnosis_away():
    cohort, study, features = Population(60, 60, sites=2).study(0)
    assert audited(cohort, study, features, QUICK).collinear_site is None
    cohort.details["site"] *= 1 + cohort.visits["label"]
    assert not audited(cohort, study, features, QUICK).collinear_site.wholly
