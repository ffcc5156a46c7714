"""Each of this method's headline models, from a study through its files to new people."""

from dataclasses import replace

import numpy as np
import pytest

from eegstates.core.study import load_study
from eegstates.evaluation.splits import plan_splits
from eegstates.io.ingest.cohort import ingest
from eegstates.markers.cohort_spectra import measure_spectra
from eegstates.methods.brain_states.amplitudes import measure_amplitudes
from eegstates.methods.brain_states.detection import code_recordings, fit_study_states
from eegstates.methods.brain_states.hidden.cohort import find_hidden_states
from eegstates.methods.brain_states.preset import PAPER
from eegstates.methods.brain_states.record import METHOD
from eegstates.methods.brain_states.report.paper import exposure_parts
from eegstates.methods.brain_states.scorer import headline_scorer
from eegstates.model.files import model_files, read_model
from eegstates.model.saved import saved_model
from eegstates.project.parameters import all_parameters
from eegstates.runtime.cache import caching_in
from eegstates.stats.scoring import concordance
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


@pytest.mark.parametrize("name", list(METHOD.scorers))
def test_a_saved_model_finds_the_effect_in_new_people_one_by_one(case, name, tmp_path):
    study, cohort, new, spectra, splits = case
    models = fit_study_states(cohort, spectra, splits, SETTINGS.states, 0)
    coded = code_recordings(spectra, models, SETTINGS.states)
    amplitudes = measure_amplitudes(spectra, coded, SETTINGS.features)
    hidden = find_hidden_states(cohort, [], SETTINGS.hidden_states, SETTINGS.spectral, 0, "cpu")
    modelling = SETTINGS.modelling.model_copy(update={"headline": name})
    given = (SETTINGS.states, SETTINGS.features, modelling, 0)
    scorer = headline_scorer(cohort, models, amplitudes, hidden, *given)
    model = saved_model(name, scorer, cohort, study, SETTINGS.ingestion, SETTINGS.spectral, 5)
    (tmp_path / "model").mkdir()
    for path, content in model_files(model).items():
        (tmp_path / path).write_bytes(content)
    loaded = read_model(tmp_path, lambda own: METHOD.load(METHOD.scorers[own])).scorer

    scores = scorer.score(new, SETTINGS.spectral, "cpu").scores
    assert concordance(new.outcome, scores) > 0.85
    assert loaded.chain.columns == ["age"]
    unusable = [replace(recording, stretches=()) for recording in new.recordings[0]]
    altered = replace(new, recordings=[unusable, new.recordings[1][:1], *new.recordings[2:]])
    again = loaded.score(altered, SETTINGS.spectral, "cpu")
    np.testing.assert_allclose(again.scores[2:], scores[2:], atol=1e-6)
    assert again.measured.sum(axis=1)[:3].tolist() == [0, 1, 2]
    nobody = replace(new, recordings=[unusable] * len(scores))
    assert not loaded.score(nobody, SETTINGS.spectral, "cpu").measured.any()


def test_the_papers_recipe_has_80_features_from_one_fit_and_says_so(case):
    _, cohort, _, spectra, splits = case
    paper = all_parameters(PAPER)
    models = fit_study_states(cohort, spectra, splits, paper.states, 0)
    assert models.per_split[0] is models.everyone
    coded = code_recordings(spectra, models, paper.states)
    amplitudes = measure_amplitudes(spectra, coded, paper.features)
    assert len(amplitudes.profile_names) == amplitudes.profiles.everyone[0].size == 80
    assert [f.code for f in exposure_parts(paper.states).findings] == ["states_saw_test_people"]
    assert not exposure_parts(SETTINGS.states).findings
