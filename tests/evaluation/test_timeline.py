"""Scores at visits without a recording, in a trial and over time, on simulated tables."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from benchmarks.visit_designs import SETTINGS, cohort_of
from eegstates.evaluation.longitudinal.over_time import HEADLINE, follow_over_time
from eegstates.evaluation.trial.analysis import analyse_trial
from eegstates.evaluation.trial.design import design_of
from eegstates.evaluation.trial.effects import treatment_effect
from eegstates.evaluation.trial.endpoints import choose_endpoints
from eegstates.io.ingest.families import with_families
from eegstates.report.paper import exhibits
from eegstates.report.tables import Table
from eegstates.report.trial.report import trial_parts

PERSON, PLACE = np.divmod(np.arange(90), 3)
RECORDED = (PLACE < 2) | (PERSON >= 10)


def table_of(names):
    rng = np.random.default_rng(0)
    level = rng.normal(20, 4, 30)[PERSON] + rng.normal(size=90)
    return pd.DataFrame(
        {
            "subject": [f"P{n:02}" for n in PERSON],
            "session": np.array(names)[PLACE],
            "arm": np.array(["placebo", "drug"])[PERSON % 2],
            "score": (level + 3 * (PERSON % 2) * (PLACE == 2)).round(2),
        }
    )


def markers_of(values):
    return SimpleNamespace(
        conditions=["all"],
        values=pd.DataFrame({"alpha_peak_hz": values}),
        rows=pd.DataFrame({"condition": ["all"] * len(values)}),
        rows_of=lambda _, visits: visits,
    )


@pytest.mark.parametrize("primary", ["score", "alpha_peak_hz"])
def test_a_trial_counts_every_score_against_the_last_untreated_one(primary):
    table = table_of(["Screening", "Baseline", "Week 12"])
    names = list(dict.fromkeys([primary, "score"]))
    keys = {"treatment": {"column": "arm", "control": "placebo"}, "endpoints": names}
    cohort, _ = cohort_of(table, RECORDED, **keys)
    markers = markers_of(np.random.default_rng(1).normal(10, 1, RECORDED.sum()))
    endpoints = choose_endpoints(names, cohort, markers, {}, pd.DataFrame)
    trial = analyse_trial(cohort, design_of(cohort.timeline, cohort.arms), endpoints, 0.95, 0)
    wide = table[PLACE == 2].assign(start=table["score"][PLACE == 1].to_numpy())
    expected = -smf.ols("score ~ arm + start", wide).fit().params["arm[T.placebo]"]
    row = trial.effects.set_index("endpoint").loc["score"]
    assert (row["difference"], row["people"]) == (pytest.approx(expected), 30)
    assert [f.code for f in trial.findings] == ([] if primary == "score" else ["missing_endpoint"])
    tables = exhibits(trial_parts(trial).paper.sections, Table)
    [attendance] = [table for table in tables if table.caption.startswith("People who came")]
    assert attendance.frame.iloc[2].tolist() == ["Week 12", "15 of 15 (10)", "15 of 15 (10)"]


def test_relatives_count_as_one_in_a_trial_and_over_time():
    table = table_of(["bl", "m03", "m24"])
    twins = pd.concat(
        [table, table.assign(subject="twin of " + table["subject"])], ignore_index=True
    )
    keys = {"treatment": {"column": "arm", "control": "placebo"}, "clinical": ["score"]}

    def errors(table, family=None):
        cohort, study = cohort_of(table.assign(kin=table["subject"].str[-3:]), table.index, **keys)
        cohort = with_families(
            replace(cohort, recordings=[[]] * len(table)),
            study.model_copy(update={"family": family}),
        )
        design, scores = design_of(cohort.timeline, cohort.arms), cohort.timeline_details["score"]
        [effect] = treatment_effect(design, scores.to_numpy(float), table.iloc[:, :0]).rows
        course = follow_over_time(cohort, study, pd.DataFrame(), SETTINGS.longitudinal)
        assert "family" not in course.courses  # its values are names
        return np.array([effect["error"], course.slopes["slope_se"].item()])

    assert errors(twins, "kin") == pytest.approx(errors(table), rel=0.05)
    assert (errors(twins) < 0.75 * errors(table)).all()


def test_scores_markers_and_the_headline_score_are_followed_in_true_time():
    table = table_of(["bl", "m03", "m24"])
    table.loc[2, "arm"] = "drug"  # a conversion
    keys = {"target": {"column": "arm", "control": "placebo"}, "clinical": ["score"]}
    cohort, study = cohort_of(table, RECORDED, **keys)
    months = np.array([0, 3, 24])[PLACE][RECORDED]
    falling = 10 - 0.05 * months + np.random.default_rng(1).normal(0, 0.05, len(months))
    measures, markers = pd.DataFrame({HEADLINE: -falling}), markers_of(falling)
    result = follow_over_time(cohort, study, measures, SETTINGS.longitudinal, markers=markers)
    slopes = result.slopes.set_index("measure")
    assert slopes.loc["score", "visits"].tolist() == [45, 45]
    assert slopes.loc["alpha_peak_hz", "slope"].tolist() == pytest.approx([-0.05] * 2, abs=0.003)
    assert slopes.loc[HEADLINE, "slope"].tolist() == pytest.approx([0.05] * 2, abs=0.003)
