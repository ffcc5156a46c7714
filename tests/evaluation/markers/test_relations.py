"""Markers against each kind of outcome, on made-up values with a planted effect."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from eegstates.core.outcome import Number, SeveralGroups, TimeToEvent
from eegstates.evaluation.markers.permutation import family_p_values
from eegstates.evaluation.markers.relations import relate_markers
from eegstates.report.markers.finding import finding_sentence
from tests.markers.made_up import AUDIT, PEOPLE, planted

BURDEN = np.random.default_rng(0).normal(size=PEOPLE)
PATIENT = np.arange(PEOPLE) % 2.0


def related(cohort, markers):
    relations = relate_markers(cohort, markers, AUDIT, 0)
    return relations, relations.effects.set_index("marker")


def test_a_planted_slowing_is_found_placed_and_put_in_words():
    cohort, markers = planted(PATIENT, slowing=PATIENT)
    relations, effects = related(cohort, markers)
    design = sm.add_constant(PATIENT)
    truth = sm.OLS(markers.values["alpha_peak_hz"], design).fit().params.iloc[1]
    assert effects.loc["alpha_peak_hz", "difference"] == pytest.approx(truth)
    marked = relations.maps.nlargest(2, "effect_size").query("p_family < 0.01")
    assert set(zip(marked["band"], marked["channel"], strict=True)) == {
        ("theta", "T7"),
        ("theta", "T8"),
    }
    sentence = finding_sentence(markers, relations, {}, False)
    assert (
        f"EEG is slower: the alpha rhythm at the back of the head is {-truth:.1f} Hz slower"
        in sentence
    )
    assert (
        "theta (4–8 Hz) has a larger share of the power, most clearly at temporal sites" in sentence
    )
    filtered = finding_sentence(markers, relations, {"low_pass_hz": "low-pass"}, False)
    assert "cannot be put down to the brain" in filtered
    assert "slower" not in filtered
    assert "confound" in finding_sentence(markers, relations, {"seconds": "length"}, False)


def test_what_age_explains_is_not_called_a_difference():
    age = 50 + 10 * PATIENT + 5 * BURDEN
    cohort, markers = planted(PATIENT, slowing=age / 10, age=age)
    assert related(cohort, markers)[1].loc["alpha_peak_hz", "q"] < 0.01
    relations, effects = related(replace(cohort, covariates=("age",)), markers)
    assert effects["q"].min() > 0.05
    assert relations.maps["p_family"].min() > 0.05
    assert finding_sentence(markers, relations, {}, False).startswith("No clinical marker")


def test_every_kind_of_outcome_gets_its_own_effect_size():
    cohort, markers = planted(BURDEN, slowing=BURDEN, target=Number(name="edss"))
    relations, effects = related(cohort, markers)
    peak = markers.values["alpha_peak_hz"]
    assert effects.loc["alpha_peak_hz", "effect_size"] == pytest.approx(
        np.corrcoef(peak, BURDEN)[0, 1]
    )
    assert finding_sentence(markers, relations, {}, False).startswith("Where 'edss' is higher")

    time = np.random.default_rng(1).exponential(np.exp(-BURDEN))
    visits = cohort.visits.assign(label=(time < 2) * 1.0, time=np.minimum(time, 2))
    _, effects = related(replace(cohort, visits=visits, target=TimeToEvent()), markers)
    cox = sm.PHReg(visits["time"], (peak / peak.std()).to_frame(), visits["label"]).fit()
    found = effects.loc["alpha_peak_hz", ["effect_size", "low", "high"]]
    assert found.tolist() == pytest.approx([cox.params[0], *cox.conf_int()[0]], abs=1e-4)

    stage = np.arange(PEOPLE) % 3.0
    _, effects = related(*planted(stage, 2 * (stage == 2), SeveralGroups(names=("a", "b", "c"))))
    peaks = effects.loc["alpha_peak_hz"]
    assert peaks["contrast"][peaks["q"] < 0.01].tolist() == ["c minus a", "c minus b"]


def test_reliability_is_the_share_of_variance_that_is_the_persons_own():
    relations, _ = related(*planted(np.arange(600) % 2.0, np.zeros(600)))
    row = relations.reliability.set_index("marker").loc["aperiodic_exponent"]
    assert row["icc"] == pytest.approx(1 / 2, abs=0.07)
    assert row["low"] < 2 / 3 < row["high"]


def test_the_maps_test_holds_its_level_with_unequal_groups_covariates_and_gaps():
    rng, alarms = np.random.default_rng(2), []
    group = (np.arange(50) < 15) * 1.0
    for _ in range(300):
        age = group + rng.normal(size=50)
        measures = (rng.normal(size=(50, 20)) + rng.normal(size=(50, 1))) * (1 + group[:, None])
        measures[rng.choice(50, 5), 10:] = np.nan
        p = family_p_values(measures + age[:, None], group, age[:, None], 99, rng)
        alarms.append(p.min() <= 0.05)
    assert 0.015 < np.mean(alarms) < 0.085


def test_a_study_without_a_target_or_with_a_site_for_each_group_claims_nothing():
    cohort, markers = planted(PATIENT, PATIENT)
    unlabelled = replace(cohort, visits=cohort.visits.assign(label=np.nan))
    assert related(unlabelled, markers)[1].empty
    sites = replace(cohort, details=pd.DataFrame({"site": PATIENT}), site="site")
    assert "could be tested" in finding_sentence(markers, related(sites, markers)[0], {}, False)
