"""Claims about a yearly change, on simulated tables."""

import pytest

from benchmarks.visit_designs import CHANGES, audit_change, draw_change, marker_effects
from eegstates.evaluation.change import FOLLOW_UP, regression_findings
from eegstates.evaluation.fold import covariates_of
from eegstates.report.audit import words
from tests.io.ingest.participant_tables import participants_of

NOISY, RETURNING = CHANGES


def test_a_relation_made_by_the_first_score_is_not_claimed():
    cohort, study, features = draw_change(NOISY, 1000)
    effects = marker_effects(cohort, features)
    assert effects["p_with_first_score"].min() < 1e-3
    assert effects["q"].min() > 0.05
    [finding] = regression_findings(effects, 0.05, "marker")
    assert (finding.code, finding.level) == ("regression_to_the_mean", "warning")
    audit = audit_change(cohort, study, features)
    assert not audit.eeg_adds
    assert audit.effects["q"].min() > 0.05
    assert "regression_to_the_mean" in [finding.code for finding in words.findings(audit)]


def test_the_length_of_follow_up_is_a_confound_that_no_model_sees():
    cohort, study, features = draw_change(RETURNING, 1000)
    assert features["feature_1"].corr(cohort.visits["label"]) > 0.5
    assert marker_effects(cohort, features)["q"].min() > 0.05
    audit = audit_change(cohort, study, features)
    warnings = {finding.code: finding.sentence for finding in words.findings(audit)}
    assert FOLLOW_UP in warnings["covariate_confound"]
    assert not audit.eeg_adds
    assert FOLLOW_UP not in covariates_of(cohort)


@pytest.mark.parametrize("design", CHANGES)
def test_a_true_relation_to_the_change_is_still_found(design):
    cohort, _, features = draw_change(design, 1000, slope=4)
    assert marker_effects(cohort, features)["q"][0] < 0.01


def test_adjust_leaves_the_first_score_in_the_features(tmp_path):
    table = "subject,months,edss,age\nP1,0,2,40\nP1,12,3,41"
    study = "target: {column: edss, change: true}\ntime: months\nadjust: [edss, age]"
    participants = participants_of(tmp_path, table, study, ["P1"])
    assert participants.adjust == ("age",)
    assert [finding.code for finding in participants.log.findings] == ["regression_to_the_mean"]
