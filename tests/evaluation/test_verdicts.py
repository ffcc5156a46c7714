"""Families, thresholds, few sites, scales and clinical text, on simulated feature tables."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge
from sklearn.metrics import roc_auc_score

from benchmarks.verdicts import DEFAULTS, PLANS, Plan, held_out
from eegstates.core.errors import EegstatesError
from eegstates.core.outcome import TwoGroups
from eegstates.evaluation.audit.checks import audit
from eegstates.evaluation.fold import make_folds
from eegstates.evaluation.intervals import Design, estimate
from eegstates.evaluation.splits import plan_study_splits
from eegstates.learn.evidence import centred, ridge_duals
from eegstates.learn.folds import inner_folds
from eegstates.methods.motor_imagery.clinical import relate_decoding
from eegstates.model.training import learn_training
from eegstates.project.parameters import all_parameters
from eegstates.report.audit.clinical import missed_section
from eegstates.report.audit.summary import audit_summary
from eegstates.report.audit.words import headline
from eegstates.report.blocks import Confidential
from eegstates.stats.effects import outcome_effects
from eegstates.stats.imbalance import shuffled_orders

QUICK = {"splits.n_splits": 10, "audit.permutations": 0, "audit.confound_permutations": 500}
TWINS = Plan((2,) * 40)


def audited(cohort, study, values, **changes):
    parameters = all_parameters(QUICK | changes)
    splits = plan_study_splits(cohort, study, parameters.splits, 0)
    table, features = held_out(cohort, splits, values), pd.DataFrame(values[:, :2])
    return audit(cohort, study, splits, table, "ridge", features, parameters.audit, 0)


@pytest.mark.parametrize("sites", [(), (45, 46)])
def test_no_split_or_inner_fold_divides_a_family(sites):
    cohort, study, _ = replace(PLANS["families of 1 to 6"], sites=sites).study(0)
    cohort.details["site"] = np.roll(cohort.details["site"], 9)
    family = cohort.visits["family"].to_numpy()
    for fold in make_folds(cohort, plan_study_splits(cohort, study, DEFAULTS.splits, 0), 0):
        assert not set(family[fold.train]) & set(family[fold.test])
        assert 0.25 < len(fold.test) / len(family) < 0.55
        for fit, held in inner_folds(fold.subjects, fold.labels, 3, 0):
            assert not set(family[fold.train[fit]]) & set(family[fold.train[held]])


def test_twins_make_a_score_from_nothing_only_when_taken_for_strangers():
    cohort, study, values = TWINS.study(0)
    strangers = replace(cohort, visits=cohort.visits.drop(columns="family"))
    assert audited(strangers, study, values).score.mean > 0.65
    assert not audited(cohort, study, values).above_chance


def test_too_few_families_are_refused():
    cohort, study, _ = Plan((20, 20), patients=0.5).study(0)
    with pytest.raises(EegstatesError, match="2 families"):
        plan_study_splits(cohort, study, DEFAULTS.splits, 0)


def test_shuffles_move_families_whole():
    families = np.array([0, 1, 0, 2, 3, 3, 4, 4, 4])
    orders = shuffled_orders(np.zeros(9), 50, np.random.default_rng(0), families)
    together = families[orders][:, :, None] == families[orders][:, None]
    assert (together == (families[:, None] == families)).all()
    assert set(orders[:, 0]) == {0, 2, 4, 5}


def test_copies_of_people_narrow_no_interval():
    labels, values = np.arange(40) % 2 * 1.0, np.random.default_rng(0).normal(size=(40, 1))
    twice = np.repeat(np.arange(40), 2)
    once, copied = TwoGroups(labels), TwoGroups(labels[twice], families=twice)
    lows = [estimate([0.8, 0.8], "roc_auc", Design.fixed(o)).low for o in (once, copied)]
    assert lows[1] == pytest.approx(lows[0], abs=0.01)
    p = [
        outcome_effects(pd.DataFrame(x), o, np.empty((len(x), 0)))["p"][0]
        for x, o in ((values, once), (values[twice], copied))
    ]
    assert p[1] == pytest.approx(p[0], rel=0.1)


def test_left_out_decisions_leave_out_the_whole_family():
    x, y = np.split(np.random.default_rng(0).normal(size=(12, 21)), [20], axis=1)
    left_out = ridge_duals(centred(x @ x.T), y - y.mean(), 2.0, np.arange(12) // 3)[1]
    expected = Ridge(2.0).fit(x[3:], y[3:, 0]).predict(x[:3]) - y[3:].mean()
    np.testing.assert_allclose(left_out[:3, 0], expected)


def test_the_threshold_is_the_training_share_unless_the_user_sets_one():
    cohort, study, values = Plan((1,) * 200, patients=0.2).study(0, effect=1.5)
    ours, users = (audited(cohort, study, values, **{"audit.threshold": t}) for t in (None, 0.5))
    gaps = [
        result.models["ridge"]["specificity"].mean - result.models["ridge"]["sensitivity"].mean
        for result in (ours, users)
    ]
    assert abs(gaps[0]) < 0.2 < 0.5 < gaps[1]
    assert [audit_summary(result)["threshold"] for result in (ours, users)] == [0.2, 0.5]
    assert set(users.predictions["threshold"]) == {0.5}
    cohort.acquisition["filters"] = ""
    saved = [learn_training(cohort, True, 4, *way) for way in ([True], [False], [True, 0.7])]
    assert [training.threshold for training in saved] == [0.2, 0.5, 0.7]


def test_two_sites_get_their_own_results_and_a_verdict_about_themselves():
    result = audited(*PLANS["2 sites"].study(0, effect=3))
    summary, text = audit_summary(result), " ".join(headline(result))
    assert (summary["above_chance"], summary["holds_at_other_sites"]) == (True, False)
    by_site = result.predictions.query("model == 'ridge'").groupby("split")
    for site, (_, rows) in zip(summary["sites"], by_site, strict=True):
        assert site["mean"] == pytest.approx(roc_auc_score(rows["label"], rows["score"]))
        assert f"{site['high']:.2f}) at {site['sites']}" in text
    assert "these sites only" in text
    assert "never saw" not in text
    assert audited(*PLANS["5 sites"].study(0, effect=4)).holds_at_other_sites


def test_predictions_and_their_intervals_stay_on_the_scale():
    result = audited(*PLANS["MMSE"].study(0, effect=3))
    scores = result.predictions[["score", "score_low", "score_high"]].to_numpy()
    assert scores.min() >= 0
    assert scores.max() == 30


def test_clinical_text_is_listed_for_patients_who_fall_among_the_controls():
    cohort, study, values = Plan().study(0, effect=1.5)
    cohort.details["symptoms"] = "tremor of " + cohort.visits["subject"]
    result = audited(cohort, study.model_copy(update={"clinical": ("symptoms",)}), values)
    rows = result.predictions.query("model == 'ridge' and label == 1")
    means = rows.groupby("subject")["score"].mean()
    [listed] = missed_section(result.clinical, "the model").blocks
    assert isinstance(listed, Confidential)
    table = listed.blocks[0].frame
    assert table["Person"].tolist() == means[means < result.threshold].sort_values().index.tolist()
    assert (table["symptoms"] == "tremor of " + table["Person"]).all()


@pytest.mark.parametrize("has_groups", [True, False])
def test_decoding_is_related_to_clinical_scores_without_the_controls(has_groups):
    cohort, study, values = Plan().study(0)
    cohort.details["edss"], accuracy = values[:, 0], 0.7 + (values[:, 0] + values[:, 1]) / 20
    fitted = (cohort.visits["label"] == 1).to_numpy() | (not has_groups)
    if not has_groups:
        cohort = replace(cohort, target=None, visits=cohort.visits.assign(label=np.nan))
    peaks = cohort.visits[["subject"]].assign(nested_accuracy=accuracy)
    [relation] = relate_decoding(cohort, study, peaks, DEFAULTS.audit).relations
    assert relation.plain.r == pytest.approx(np.corrcoef(accuracy[fitted], values[fitted, 0])[0, 1])
