"""Each of this method's headline models, from a study through its files to new people."""

from dataclasses import replace

import numpy as np
import pytest
from kedro.pipeline import Pipeline

from eegstates.core.study import load_study
from eegstates.evaluation.model import evaluate
from eegstates.evaluation.splits import plan_splits
from eegstates.io.ingest.cohort import ingest
from eegstates.markers.cohort_spectra import measure_spectra
from eegstates.methods.brain_states.amplitudes import measure_amplitudes
from eegstates.methods.brain_states.detection import code_recordings, fit_study_states
from eegstates.methods.brain_states.hidden.classifier import HiddenStatesModel
from eegstates.methods.brain_states.models import BandsStates
from eegstates.methods.brain_states.preset import PAPER
from eegstates.methods.brain_states.report.paper import leakage_parts
from eegstates.model.saved import saved_model
from eegstates.pipelines import features, spectral, state_detection
from eegstates.pipelines.models import compute
from eegstates.project.parameters import all_parameters
from eegstates.project.predicting import load_model
from eegstates.runtime.cache import caching_in
from eegstates.stats.scoring import concordance
from tests.model.cohorts import save
from tests.project.commands import edit_study, small_study

SETTINGS = all_parameters({"hidden_states.training_seconds": 200, "device": "cpu"})


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    """A study that adjusts for age, with 14 people to train on and 10 new ones."""
    folder = tmp_path_factory.mktemp("saved")
    path = small_study(folder / "cohort", subjects=24, seconds=16, effect=6)
    edit_study(path, adjust=["age"])
    study = load_study(path)
    with caching_in(folder / "cache"):
        everyone = ingest(study, SETTINGS.ingestion)
        known = everyone.visits["subject"].isin(plan_splits(everyone, SETTINGS.splits, 0)[0].train)
        cohort, new = (everyone.subset(k.to_numpy(), "test", "") for k in (known, ~known))
        spectra = measure_spectra(cohort, SETTINGS.spectral, "cpu")
        yield study, cohort, new, spectra, plan_splits(cohort, SETTINGS.splits, 0)[:1]


def scored(fitted, cohort):
    features = fitted.measure(cohort, SETTINGS.spectral, "cpu")
    scores = fitted.predict(features, np.arange(len(cohort.visits)), cohort.details)
    return scores, fitted.check(cohort, features).measured


@pytest.mark.parametrize("model", [BandsStates, HiddenStatesModel])
def test_a_saved_model_finds_the_effect_in_new_people_one_by_one(case, model, tmp_path):
    study, cohort, new, _, splits = case
    steps = Pipeline([step.create_pipeline() for step in (spectral, state_detection, features)])
    datasets = {"cohort": cohort, "splits": splits}
    inputs = [compute(name, steps, datasets, dict(SETTINGS)) for name in model.inputs]
    evaluation = evaluate(model.from_parameters(SETTINGS), cohort, splits, *inputs, seed=0)
    loaded = load_model(save(saved_model(evaluation, cohort, study, SETTINGS, 5), tmp_path)).scorer

    scores, _ = scored(evaluation.fitted, new)
    assert concordance(new.outcome, scores) > 0.85
    assert loaded.chain.columns == ["age"]
    unusable = [replace(recording, stretches=()) for recording in new.recordings[0]]
    altered = replace(new, recordings=[unusable, new.recordings[1][:1], *new.recordings[2:]])
    again, measured = scored(loaded, altered)
    np.testing.assert_allclose(again[2:], scores[2:], atol=1e-6)
    assert measured.sum(axis=1)[:3].tolist() == [0, 1, 2]
    assert not scored(loaded, replace(new, recordings=[unusable] * len(scores)))[1].any()


def test_the_papers_recipe_has_80_features_from_one_fit_and_says_so(case):
    _, cohort, _, spectra, splits = case
    paper = all_parameters(PAPER)
    models = fit_study_states(cohort, spectra, splits, paper.states, 0)
    assert models.per_split[0] is models.everyone
    coded = code_recordings(spectra, models, paper.states.amplitude)
    amplitudes = measure_amplitudes(spectra, coded, paper.features)
    assert len(amplitudes.profile_names) == amplitudes.profiles.everyone[0].size == 80
    assert [f.code for f in leakage_parts(paper.states).findings] == ["states_saw_test_people"]
    assert not leakage_parts(SETTINGS.states).findings
