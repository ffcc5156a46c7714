"""Changing a test person must change nothing that a split fitted."""

from dataclasses import replace

import numpy as np
import pytest

from eegstates.core.study import load_study
from eegstates.io.ingest.cohort import ingest
from eegstates.markers.cohort_spectra import measure_spectra
from eegstates.methods.brain_states.amplitudes import measure_amplitudes
from eegstates.methods.brain_states.detection import code_recordings, fit_study_states
from eegstates.methods.brain_states.models import boosted_scores, held_out_predictor
from eegstates.methods.brain_states.search import search_states
from eegstates.methods.cross_spectral.features import full_features
from eegstates.methods.cross_spectral.model import held_out_full
from eegstates.pipelines.splitting import split_people
from eegstates.project.parameters import all_parameters
from eegstates.runtime.cache import caching_in
from eegstates.runtime.store import fingerprint
from tests.project.commands import small_study

SETTINGS = all_parameters({"modelling.search.n_states": [3, 5], "device": "cpu"})


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    """A cohort, its first split, and the recordings of somebody from elsewhere."""
    folder = tmp_path_factory.mktemp("leaks")
    study = load_study(small_study(folder / "cohort"))
    other = load_study(small_study(folder / "other", subjects=2, seconds=30, seed=1))
    with caching_in(folder / "cache"):
        cohort = ingest(study, SETTINGS.ingestion)
        splits = split_people(cohort, study, SETTINGS.splits, 0)[:1]
        yield cohort, splits, ingest(other, SETTINGS.ingestion).recordings[0]


def fitted(cohort, splits, but):
    """What the split learned, and the scores that it gives all test people but one."""
    modelling = SETTINGS.modelling
    spectra = measure_spectra(cohort, SETTINGS.spectral, "cpu")
    models = fit_study_states(cohort, spectra, splits, SETTINGS.states, 0)
    coded = code_recordings(spectra, models, SETTINGS.states)
    amplitudes = measure_amplitudes(spectra, coded, SETTINGS.features)
    full = held_out_full(
        cohort.visits, splits, full_features(spectra, SETTINGS.full), SETTINGS.full
    )
    search = search_states(
        cohort, spectra, splits, SETTINGS.states, SETTINGS.features, modelling, 0
    )
    predictor = held_out_predictor(cohort, splits, amplitudes, modelling.umap, 0)
    tables = {
        "catboost": boosted_scores(cohort, splits, amplitudes, modelling.catboost, 0),
        "full": full.predictions,
        "tuned": search.predictions,
    }
    subject = cohort.visits["subject"][but]
    parts = {
        "states": models[0],
        "search": search.candidates,
        "embedding": predictor.example.query("side == 'train'"),
        "predictor": np.delete(predictor.values, but).round(9),
        **{name: t["score"][t["subject"] != subject].round(9) for name, t in tables.items()},
    }
    return {name: fingerprint(part) for name, part in parts.items()}


def swapped(cohort, row, recordings):
    everyone = list(cohort.recordings)
    everyone[row] = recordings
    return replace(cohort, recordings=everyone)


def test_a_test_persons_signal_and_label_reach_nothing(case):
    cohort, splits, stranger = case
    row = splits[0].test_rows(cohort.visits)[0]
    visits = cohort.visits.copy()
    visits.loc[row, "label"] = 1 - visits.loc[row, "label"]
    changed = replace(swapped(cohort, row, stranger), visits=visits)
    assert fitted(changed, splits, row) == fitted(cohort, splits, row)


def test_a_training_persons_signal_does_reach_the_fit(case):
    cohort, splits, stranger = case
    row = splits[0].train_rows(cohort.visits)[0]
    before, after = fitted(cohort, splits, row), fitted(swapped(cohort, row, stranger), splits, row)
    assert all(before[name] != after[name] for name in before if name != "search")
