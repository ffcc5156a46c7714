"""Maps per group, later change, stationarity and symmetry, on planted truth."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from eegstates.core.outcome import TwoGroups
from eegstates.methods.microstates.associations import later_change_correlations, yearly_changes
from eegstates.methods.microstates.group_maps import fit_group_maps
from eegstates.methods.microstates.maps import Maps
from eegstates.methods.microstates.report.sections import people_name
from eegstates.methods.microstates.stationarity import compare_stationarity, compare_symmetry
from eegstates.project.parameters import all_parameters
from eegstates.sequences.markov import symmetry_test
from eegstates.sequences.sequence import StateSequence
from eegstates.simulate.resting_signal import CHANNELS
from tests.methods.microstates.planted import X, Y, classical_maps


def cohort_of(visits, **details):
    visits = visits.assign(first=~visits["subject"].duplicated())
    return SimpleNamespace(
        visits=visits,
        details=pd.DataFrame(details),
        outcome=TwoGroups(names=("HC", "MS")).of(visits),
        has_outcome=True,
        channels=CHANNELS,
    )


def test_a_map_that_one_group_has_of_its_own_is_told_from_the_shared_ones():
    rng, shared = np.random.default_rng(0), classical_maps()
    own = shared.copy()
    own[3] = np.exp(-((X - 0.7) ** 2 + (Y - 0.2) ** 2))
    own[3] = (own[3] - own[3].mean()) / np.linalg.norm(own[3] - own[3].mean())
    peaks = [
        maps[rng.integers(4, size=200)] * rng.choice([-1, 1], (200, 1))
        + rng.normal(0, 0.02, (200, len(CHANNELS)))
        for maps in [shared, own] * 3
    ]
    cohort = cohort_of(pd.DataFrame({"subject": list("abcdef"), "label": [0, 1] * 3}))
    everyone = Maps(-shared, tuple("ABCD"), np.ones(4), np.ones(4))
    settings = all_parameters({"microstates.maps.restarts": 10}).microstates.maps
    found = fit_group_maps(SimpleNamespace(cohort=cohort, peaks=peaks), everyone, settings, 0)
    for maps, truth in zip(found.maps.values(), (shared, own), strict=True):
        assert np.vecdot(maps.values, -truth).min() > 0.99
    assert found.agreement == pytest.approx([1, 1, 1, shared[3] @ own[3]], abs=0.02)
    assert found.agreement[3] < 0.8


def test_a_first_measure_goes_with_the_later_slope_within_a_group_alone():
    rng, person = np.random.default_rng(0), np.arange(40).repeat(3)
    months, label = np.tile([0.0, 9, 24], 40), person % 2
    rate = rng.normal(size=40) + 5 * (np.arange(40) % 2)
    visits = pd.DataFrame({"subject": person, "label": label, "months": months})
    score = 3 + rate[person] * months / 12
    score[[1, 2]] = np.nan
    cohort = cohort_of(visits, edss=score, age=40.1 + person / 7 + months / 12)
    changes = yearly_changes(cohort, ["edss", "age"])
    np.testing.assert_allclose(changes["edss"][::3], [np.nan, *rate[1:]], atol=1e-8)
    # The other measures only differ between the groups at first, and follow the slope later on.
    others = np.where(months > 0, rate[person], 9 * label)[:, None] + rng.normal(size=(120, 50))
    measures = pd.DataFrame(others).assign(foretells=rng.normal(-rate[person], 0.3))
    table = later_change_correlations(cohort, measures, changes, [])
    assert set(table["score"]) == {"edss"}  # age only counts time
    planted = table["measure"] == "foretells"
    assert (table["q"][planted] < 0.1).tolist() == [True, True]
    assert (table["p"][~planted] < 0.05).mean() < 0.1
    row = table.set_index(["group", "measure"]).loc["patients", "foretells"]
    assert row["rho"] == pytest.approx(stats.spearmanr(measures["foretells"][3::6], rate[1::2])[0])


def test_shares_of_people_are_compared_only_between_groups_that_share_nobody():
    p = np.r_[[1e-5] * 9, 0.5, [1e-5] * 2, [0.5] * 7, np.nan]
    results = pd.DataFrame({"visit": range(20), "p": p, "condition": "all", "seconds": 60})
    early = np.arange(20) < 10
    groups = {"all": np.ones(20, bool), "early": early, "late": ~early}
    found = compare_stationarity(results.assign(block_seconds=4.0), groups)
    assert found.shares[["tested", "rejected"]].to_numpy().tolist() == [[19, 11], [10, 9], [9, 2]]
    [test] = found.tests.itertuples()
    assert (test.first, test.second) == ("early", "late")
    assert test.p == pytest.approx(stats.fisher_exact([[9, 1], [2, 7]]).pvalue)


def test_a_circular_flow_that_late_disease_lacks_is_found_between_those_stages_alone():
    rng, stage = np.random.default_rng(0), np.repeat(["HC", "early", "late"], 15)
    circling, even = [0.5, 0.3, 0.2], [1 / 3] * 3  # of a step by one, two or three classes
    steps = [rng.choice([1, 2, 3], 800, p=even if name == "late" else circling) for name in stage]
    p = [symmetry_test(StateSequence((walk.cumsum() % 4,), 4, 256)).p for walk in steps]
    lengths = pd.DataFrame({"visit": np.arange(45).repeat(2), "condition": "ec", "seconds": 60})
    groups = {name: stage == name for name in ("HC", "early", "late")}
    symmetry = compare_symmetry(pd.DataFrame({"symmetry_p_ec": p}), lengths, groups)
    assert symmetry.shares["tested"].tolist() == [15] * 3
    assert symmetry.shares["share"].tolist() == pytest.approx([1, 1, 0], abs=0.14)
    differing = symmetry.tests.query("q < 0.05")[["first", "second"]]
    assert differing.to_numpy().tolist() == [["HC", "late"], ["early", "late"]]


def test_two_arms_are_not_called_patients_and_controls():
    assert people_name("patients, sex F", TwoGroups(names=("HC", "MS"))) == "Patients, sex F"
    assert people_name("patients", TwoGroups(names=("placebo", "drug"))) == "People in 'drug'"
