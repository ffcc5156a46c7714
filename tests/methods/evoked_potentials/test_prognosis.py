"""The models of progression, on made-up features with known worth."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from eegstates.evaluation.fold import Fold
from eegstates.learn.logistic import fit_logistic
from eegstates.methods.evoked_potentials.features.table import LimbFeatures
from eegstates.methods.evoked_potentials.findings import machine_confound
from eegstates.methods.evoked_potentials.models import LimbPair, baseline_predictors, score_split
from eegstates.methods.evoked_potentials.prognosis import _plans, evaluate_prognosis
from eegstates.methods.evoked_potentials.registry import Registry
from eegstates.project.parameters import all_parameters

PARAMETERS = all_parameters(
    {"evoked_potentials": {"trees": 25, "repeats": 4, "training_shares": [0.5]}}
)
SETTINGS = PARAMETERS.evoked_potentials


def cohort(effect, seed=0, people=200):
    """Every feature identifies its patient, and only the hands' `f7` bears on the outcome."""
    rng = np.random.default_rng(seed)
    person = np.repeat(np.arange(people), 3)
    values = rng.normal(size=(people, 2, 1, 60))[person] + rng.normal(
        0, 0.3, (len(person), 2, 2, 60)
    )
    slowing = rng.normal(size=people)[person]
    risk = slowing + effect * values[:, 0, 0, 7] + rng.normal(size=people)[person]
    visits = pd.DataFrame({"subject": person.astype(str), "session": np.tile(list("abc"), people)})
    visits = visits.assign(
        label=risk > np.quantile(risk, 0.8), baseline=3.0, age=np.nan, status="used"
    ).assign(sex="F", disease_type=None)
    for limb in ("hand_left", "hand_right", "foot_left", "foot_right"):
        visits[f"{limb}_latency_ms"] = 30 + slowing + rng.normal(0, 0.3, len(person))
        visits[f"{limb}_amplitude_uv"] = 500.0
    return visits, values


def evaluated(visits, values):
    empty = pd.DataFrame()
    features = LimbFeatures(values, tuple(f"f{n}" for n in range(values.shape[-1])), 19200, empty)
    registry = Registry([], empty, visits, empty, [], True)
    return evaluate_prognosis(registry, features, SETTINGS, PARAMETERS.audit, 0)


def test_a_planted_feature_is_found_and_raises_the_auc():
    [stage] = evaluated(*cohort(effect=2)).stages
    best = stage.choices.query("limb == 'hand' and rank == 1")
    assert best["feature"].tolist() == ["f7"] * 4
    assert best["forest"].all()
    assert min(gain.difference for gain in stage.gains.values()) > 0.1
    assert stage.delong["p_by_patient"].median() < 0.01


def test_features_that_only_identify_patients_gain_nothing():
    stages = [evaluated(*cohort(effect=0, seed=seed)).stages[0] for seed in range(3)]
    assert np.mean([stage.models["forest"]["roc_auc"].mean for stage in stages]) > 0.7
    for classifier in ("forest", "logistic"):
        assert np.mean([stage.gains[classifier].difference for stage in stages]) < 0.005


@pytest.mark.parametrize("column", ["sex", "disease_type", "foot_left_amplitude_uv"])
def test_only_the_extended_models_gain_from_what_they_add(column):
    visits, values = cohort(effect=0, people=80)
    hint = visits["label"] ^ (visits["subject"].astype(int) % 20 == 0)
    visits[column] = np.where(hint, *((100, 900) if "amplitude" in column else "ab"))
    [stage] = evaluated(visits, values[..., :4]).stages
    assert [gain.model for gain in stage.extended if gain.difference > 0.04] == [
        f"{name}_extended{added}" for name in ("forest", "logistic") for added in ("", "_waveform")
    ]


def test_features_that_only_identify_a_family_foretell_nothing():
    visits, values = cohort(effect=0, people=60)
    visits[visits.filter(like="latency").columns] = 30.0
    relatives = visits.assign(subject=visits["subject"] + visits["session"])
    prognosis = evaluated(relatives.assign(family=visits["subject"]), values[..., :8])
    tested = prognosis.predictions.query("model == 'forest_waveform'")
    assert set(tested.groupby(["split", tested["subject"].str[:-1]]).size()) == {3}
    [stage] = prognosis.stages
    assert stage.models["forest_waveform"]["roc_auc"].low < 0.5
    assert stage.design.efficiency == pytest.approx(1 / 3)


def test_with_families_a_stage_states_the_share_that_really_trained():
    labels = (np.arange(60) < 8).astype(int)
    visits = pd.DataFrame({"subject": np.arange(60).astype(str), "label": labels})
    few = SETTINGS.model_copy(update={"training_shares": [0.05]})
    [(share, splits)] = _plans(visits.assign(family=np.arange(60) // 2), few, 0).items()
    assert share == pytest.approx(np.mean([len(s.train) for s in splits]) / 60, abs=0.006)
    assert share > 0.2


def test_hold_out_tests_on_whole_sites():
    visits, values = cohort(effect=2, people=60)
    prognosis = evaluated(visits.assign(site=visits["subject"].astype(int) % 2), values)
    sites = prognosis.predictions["subject"].astype(int) % 2
    assert sites.groupby(prognosis.predictions["split"]).nunique().tolist() == [1, 1]


def test_other_test_patients_change_no_score_and_no_choice():
    visits, values = cohort(effect=2)
    train, test = np.arange(300), np.arange(300, 600)
    fold = Fold(0, train, test, visits["label"].to_numpy(int)[train], train // 3, 0)
    latency, clinical = visits.filter(like="hand").to_numpy(copy=True), np.ones((600, 1))
    latency[[0, 300]] = np.nan

    amplitude, types = 10 * latency[::-1], pd.DataFrame({"type": ["RR", "SP"] * 300})
    amplitude[np.isnan(amplitude)] = 5

    def scored():
        limbs = {"hand": LimbPair(latency, amplitude, values[:, 0])}
        return score_split(fold, limbs, clinical, types, SETTINGS)

    before = scored()
    for array in (values, latency, amplitude, clinical):
        array[303:] = 50 * array[303:] + 7
    types.loc[303:, "type"] = "PP"
    after = scored()
    assert before.extras["hand"].counts == after.extras["hand"].counts
    for model, scores in before.scores.items():
        assert after.scores[model][:3] == pytest.approx(scores[:3], abs=1e-9)


def test_an_absent_response_counts_as_the_slowest_and_never_as_zero():
    latency = np.array([[20, 31], [np.nan, 22], [np.nan, 60]])
    known = baseline_predictors(latency, np.array([[40], [50], [np.nan]]), np.arange(2))
    assert known.tolist() == [[20, 31, 0, 40], [31, 22, 1, 50], [31, 60, 1, 45]]


def test_the_logistic_regression_is_scikit_learns():
    values = np.random.default_rng(0).normal(5, 3, (200, 3))
    labels = (values[:150, 0] + values[::-1][:150, 1] > 14).astype(int)
    reference = make_pipeline(
        StandardScaler(), LogisticRegression(class_weight="balanced", tol=1e-8)
    )
    expected = reference.fit(values[:150], labels).predict_proba(values[150:])[:, 1]
    scores = fit_logistic(values[:150], labels).scores(values[150:])
    assert scores == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("confounded", [True, False])
def test_a_machine_that_goes_with_the_outcome_is_reported(confounded):
    visits, _ = cohort(effect=0)
    newer = visits["label"] if confounded else visits["subject"].astype(int) % 2
    traces = pd.DataFrame({"visit": visits.index, "chosen": True, "sfreq": 19200 + 800 * newer})
    assert len(list(machine_confound(traces, visits))) == confounded
