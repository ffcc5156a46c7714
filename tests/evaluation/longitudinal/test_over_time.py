import io
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import yaml

from eegstates.core.cohort import Cohort
from eegstates.core.study import Study
from eegstates.evaluation.longitudinal.over_time import follow_over_time
from eegstates.project.parameters import all_parameters
from eegstates.report.over_time import over_time_parts
from eegstates.report.page import Report, Title, render
from eegstates.runtime.cache import caching_in
from eegstates.simulate.people import BURDEN_SLOPE, EDSS_SLOPE, draw_people
from eegstates.simulate.resting import simulate
from eegstates.simulate.resting_signal import LOG_AMPLITUDE_PER_BURDEN
from tests.in_process import run_here
from tests.report.pages import both_pages

SETTINGS = all_parameters().longitudinal
STUDY = Study(recordings="eeg", clinical=["edss", "duration"], time="date")


def simulated(subjects=120, visits=4):
    """A cohort without recordings, and measures that do and do not follow the planted burden."""
    table = pd.DataFrame(
        (p.subject, f"v{i}", i == 0, float(p.patient), v.months, v.edss, p.duration, v.burden)
        for p in draw_people(subjects, visits=visits)
        for i, v in enumerate(p.visits)
    )
    table.columns = ["subject", "session", "first", "label", "months", "edss", "duration", "burden"]
    rng = np.random.default_rng(0)
    trait = rng.normal(size=subjects)[pd.factorize(table.subject)[0]]
    noise = rng.normal(size=(3, len(table)))
    measures = pd.DataFrame(
        {
            "rising": table.burden + trait + 0.1 * noise[0],
            "steady": trait + 0.5 * noise[1],
            "skewed": np.exp(2 * table.burden + trait + 0.5 * noise[2]),
        }
    )
    cohort = Cohort(
        visits=table.iloc[:, :5],
        details=table[["edss", "duration"]],
        acquisition=pd.DataFrame({"sampling_rate": 256.0, "mains_noise": noise[0], "filters": ""}),
        recordings=[],
        account=pd.DataFrame(),
        exclusions=pd.DataFrame(),
        channels=(),
        conditions=(),
        group_names=("HC", "MS"),
        findings=[],
    )
    return cohort, measures


def sentences(result, code):
    return " ".join(finding.sentence for finding in result.findings if finding.code == code)


@pytest.fixture(scope="module")
def result():
    return follow_over_time(simulated()[0], STUDY, simulated()[1], SETTINGS)


def test_planted_slopes_are_recovered_in_patients_only(result):
    slopes = result.slopes.set_index(["measure", "group"])
    planted = {("rising", "MS"): BURDEN_SLOPE, ("edss", "MS"): EDSS_SLOPE}
    for key in [*planted, ("rising", "HC"), ("steady", "MS"), ("steady", "HC")]:
        row = slopes.loc[key]
        assert abs(row.slope - planted.get(key, 0)) < 2.6 * row.slope_se, key
        assert (row.q < 0.01) == (key in planted), key
    contrasts = result.contrasts.set_index("measure")
    assert contrasts.slope["rising"] == pytest.approx(BURDEN_SLOPE, rel=0.2)
    assert contrasts.q["rising"] < 0.001 < 0.05 < contrasts.q["steady"]


def test_people_with_one_visit_stay_in(result):
    assert result.attendance.query("visits == 1").people.sum() > 0
    assert result.slopes.query("measure == 'steady'").people.sum() == 120


def test_rates_of_change_correlate_where_a_pace_is_shared(result):
    rates = result.rates.set_index("measure")
    assert rates.rho["rising"] > 0.5
    assert rates.q["rising"] < 0.001
    assert rates.n.max() <= 49


def test_reliability_and_variance_shares_match_the_planted_trait(result):
    steady = "measure == 'steady' and group == 'HC'"
    retest = result.reliability.query(steady).iloc[0]
    assert retest.icc_low < 0.8 < retest.icc_high
    assert retest.months_apart == pytest.approx(12, abs=0.3)
    assert result.slopes.query(steady).share_between.item() == pytest.approx(0.8, abs=0.08)


def test_skewed_residuals_are_tested_on_ranks_and_keep_their_unit(result):
    cohort, measures = simulated()
    settings = SETTINGS.model_copy(update={"rank_fallback": False})
    plain = follow_over_time(cohort, Study(recordings="eeg"), measures[["skewed"]], settings)
    ranked = result.slopes.query("measure == 'skewed'")
    assert set(ranked.tested_on) == {"ranks"}
    assert "skewed" in sentences(result, "rank_transformed")
    assert list(ranked.slope) == pytest.approx(list(plain.slopes.slope))
    assert ranked.p.iloc[1] < plain.slopes.p.iloc[1]
    assert "not normal" in sentences(plain, "mixed_model_doubtful")


def test_the_reports_notes_name_a_measure_in_words():
    cohort, measures = simulated()
    coded = measures[["skewed"]].set_axis(["occurrence_A_ec"], axis=1)
    parts = over_time_parts(follow_over_time(cohort, Study(recordings="eeg"), coded, SETTINGS), {})
    assert "occurrence of microstate A (eyes closed)" in sentences(parts, "rank_transformed")


def test_patients_alone_need_no_target_and_two_visits_simplify_openly():
    cohort, measures = simulated(30, visits=2)
    cohort = replace(cohort, visits=cohort.visits.assign(label=np.nan))
    result = follow_over_time(cohort, STUDY, measures, SETTINGS)
    assert set(result.slopes.group) == {"the cohort"}
    assert set(result.slopes.model) == {"random intercept"}
    assert "no random slope" in sentences(result, "mixed_model_simplified")
    assert "over_time_contrasts" not in result.tables
    assert len(over_time_parts(result, {}).sections) == 1


def test_failure_to_converge_is_reported():
    cohort, measures = simulated(20)
    settings = SETTINGS.model_copy(update={"max_iterations": 1})
    result = follow_over_time(cohort, STUDY, measures[["rising"]], settings)
    assert "rising" in sentences(result, "mixed_model_not_converged")


def test_measures_without_a_course_are_named_with_the_reason():
    cohort, measures = simulated(30)
    awkward = pd.DataFrame(
        {
            "clock": 30 + cohort.visits.months / 12,
            "void": np.inf,
            "baseline": measures.steady.where(cohort.visits["first"]),
        }
    )
    result = follow_over_time(cohort, STUDY.model_copy(update={"clinical": ()}), awkward, SETTINGS)
    said = sentences(result, "not_followed_over_time")
    for reason in ["step with time: clock", "no numbers: void", "two visits: baseline"]:
        assert reason in said
    assert over_time_parts(result, {}).sections == []
    assert result.tables == {}


def test_a_score_given_once_per_person_is_not_modelled(result):
    assert "within a person: duration" in sentences(result, "not_followed_over_time")


def test_the_predictor_is_the_mean_held_out_score():
    cohort, measures = simulated(20)
    one = cohort.visits.assign(model="m", score=measures.rising)
    predictions = pd.concat([one, one.assign(score=one.score + 1)]).sample(frac=1, random_state=0)
    result = follow_over_time(cohort, STUDY, measures[[]], SETTINGS, predictions)
    values = result.courses.query("kind == 'predictor'").value
    assert list(values) == pytest.approx(list(measures.rising + 0.5))


def test_a_change_of_equipment_between_visits_is_a_warning(result):
    assert not sentences(result, "set_up_changed_over_time")
    cohort, measures = simulated(20)
    rates = np.where(cohort.visits["first"], 256, 500)
    cohort = replace(cohort, acquisition=cohort.acquisition.assign(sampling_rate=rates))
    changed = follow_over_time(cohort, STUDY, measures[[]], SETTINGS)
    assert "(sampling_rate)" in sentences(changed, "set_up_changed_over_time")


def test_visits_without_time_get_a_hint():
    cohort, measures = simulated(10)
    cohort = replace(cohort, visits=cohort.visits.assign(months=np.nan))
    result = follow_over_time(cohort, STUDY, measures, SETTINGS)
    assert "'time'" in sentences(result, "visits_without_time")
    assert over_time_parts(result, {}).sections == over_time_parts(result, {}).headline == []


def test_single_visits_give_nothing_and_never_load_statsmodels():
    cohort, measures = simulated(10, visits=1)
    assert follow_over_time(cohort, STUDY, measures, SETTINGS) is None
    code = "import sys, eegstates.report.over_time; sys.exit('statsmodels' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_cached_result_is_the_same(tmp_path):
    cohort, measures = simulated(20)
    with caching_in(tmp_path):
        first, second = (follow_over_time(cohort, STUDY, measures, SETTINGS) for _ in range(2))
    pd.testing.assert_frame_equal(first.slopes, second.slopes)


def test_the_report_names_what_changes_and_draws_every_person(result):
    parts = over_time_parts(result, {})
    files = render(
        Report(Title("t", ""), parts.headline, [], parts.sections, result.tables, paper=parts.paper)
    ).files
    page = both_pages(files)
    assert "0 of 3 in HC; 2 of 3 in MS" in page
    assert "rising with edss" in page
    drawn = pd.read_csv(io.BytesIO(files["figures/over_time_courses.csv"]))["subject"]
    assert drawn.nunique() == 120
    assert not set(drawn) & set(result.courses["subject"])
    assert "rank-based" in page


def test_planted_slopes_are_recovered_from_the_files_of_patients_alone(tmp_path):
    study = simulate(tmp_path, subjects=30, seconds=20, visits=4)
    keys = yaml.safe_load(study.read_text())
    del keys["target"]
    study.write_text(yaml.safe_dump({**keys, "include": {"group": ["MS"]}}))
    run_here(study, ["__default__"], {"hidden_states.enabled": False})

    slopes = pd.read_csv(tmp_path / "results/over_time_slopes.csv", index_col="measure")
    truth = pd.read_csv(tmp_path / "truth_people.csv")
    pace = truth.query("pace != 0 and session == 'v2'").pace.mean()
    assert slopes.slope["edss"] == pytest.approx(EDSS_SLOPE * pace, rel=0.15)
    # The band also holds background, which does not change, so the rhythm's slope is a ceiling.
    ceiling = LOG_AMPLITUDE_PER_BURDEN[1] * BURDEN_SLOPE * pace
    for theta in slopes.loc[["theta_ec", "theta_eo"]].itertuples():
        assert 0 < theta.slope_low < ceiling
    assert "Over time" in both_pages(tmp_path / "results")
