"""Changing a test person must change nothing that a split fitted, for any registered model."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from kedro.pipeline import Pipeline
from sklearn.linear_model import LogisticRegression

from eegstates.core.study import load_study
from eegstates.evaluation.model import cross_validate
from eegstates.io.ingest.cohort import ingest
from eegstates.pipelines import (
    descriptors,
    features,
    microstates,
    modelling,
    spectral,
    state_detection,
)
from eegstates.pipelines.models import compute
from eegstates.pipelines.splitting import split_people
from eegstates.project.models import all_models
from eegstates.project.parameters import all_parameters
from eegstates.runtime.cache import caching_in
from eegstates.runtime.store import fingerprint
from tests.project.commands import edit_study, small_study

OVERRIDES = {
    "modelling.search.n_states": [3, 5],
    "modelling.catboost.iterations": 50,
    "hidden_states.rounds": 3,
    "device": "cpu",
    "microstates.maps.restarts": 3,
    "descriptors": {
        "signal.seconds": 3,
        "fluctuation.most_seconds": 5,
        "ant_colony.n_iterations": 3,
        "grasshopper": {"n_scouts": 3, "n_grasshoppers": 2, "n_iterations": 2},
    },
}
SETTINGS = all_parameters(OVERRIDES)
STEPS = (spectral, state_detection, features, modelling, microstates, descriptors)
NODES = Pipeline({n.outputs[0]: n for s in STEPS for n in s.create_pipeline().nodes}.values())
MODELS = {model.name: model for model in all_models()}
# Beside the models: a user's estimator, the paper's predictor, and the states themselves.
FITS = [*MODELS, "given", "predictor", "states"]


class OneSplit:
    """A cohort and one split, whose datasets the pipelines' own nodes make when they are needed."""

    def __init__(self, study, cohort, splits, settings=SETTINGS):
        self.cohort, self.splits = cohort, splits
        self.parameters = dict(settings) | {"study": study}
        self.datasets = {"cohort": cohort, "splits": splits, "raw_features": None}
        self.datasets["microstate_splits"] = splits  # its node would drop a single split
        self.datasets["given_models"] = {"mine": LogisticRegression()}

    def load(self, name):
        return compute(name, NODES, self.datasets, self.parameters)

    def fitted(self, name, but):
        """A hash of what the split learned, as all its test people but one are scored by it."""
        if name == "states":
            return fingerprint(
                [self.load("state_models")[0], self.load("hidden_decoding").models[0]]
            )
        if name == "predictor":
            return fingerprint(np.delete(self.load("predictor").values, but).round(9))
        if name == "given":
            table = self.load("given_evaluations")[0].predictions
        else:
            model = MODELS[name].from_parameters(self.parameters)
            measured = model.measure(self.cohort, self.splits, *map(self.load, model.inputs))
            table = cross_validate(model, self.cohort, self.splits, measured, 0).predictions
        others = table["subject"] != self.cohort.visits["subject"][but]
        return fingerprint(table["score"][others].round(9))


def swapped(cohort, row, recordings):
    """With somebody else's signal, age and own feature in that row."""
    everyone, details, own = (
        list(cohort.recordings),
        cohort.details.copy(),
        cohort.own_features.copy(),
    )
    everyone[row], details.loc[row, "age"], own.iloc[row] = recordings, 99, 9
    return replace(cohort, recordings=everyone, details=details, own_features=own)


@pytest.fixture(scope="module")
def studies(tmp_path_factory):
    """The row of a test person, and the study as it is and with one person changed."""
    folder = tmp_path_factory.mktemp("leaks")
    path = small_study(folder / "cohort")
    edit_study(path, adjust=["age"])
    study = load_study(path)
    other = load_study(small_study(folder / "other", subjects=2, seconds=30, seed=1))
    with caching_in(folder / "cache"):
        cohort = ingest(study, SETTINGS.ingestion)
        noise = np.random.default_rng(0).normal(size=len(cohort.visits))
        cohort = replace(
            cohort, own_features=pd.DataFrame({"x": 3 * cohort.visits["label"] + noise})
        )
        splits = split_people(cohort, study, SETTINGS.splits, 0)[:1]
        stranger = ingest(other, SETTINGS.ingestion).recordings[0]
        test, train = splits[0].test_rows(cohort.visits)[0], splits[0].train_rows(cohort.visits)[0]
        visits = cohort.visits.copy()
        visits.loc[test, "label"] = 1 - visits.loc[test, "label"]
        cohorts = {
            "original": cohort,
            "test": replace(swapped(cohort, test, stranger), visits=visits),
            "training": swapped(cohort, train, stranger),
        }
        yield test, {name: OneSplit(study, people, splits) for name, people in cohorts.items()}


@pytest.mark.parametrize("name", FITS)
def test_a_test_person_reaches_nothing_and_a_training_person_does(studies, name):
    row, variants = studies
    original = variants["original"].fitted(name, row)
    assert variants["test"].fitted(name, row) == original
    assert variants["training"].fitted(name, row) != original


def test_it_finds_the_leak_of_states_that_were_fitted_on_everyone(studies):
    row, variants = studies
    leaky = all_parameters(OVERRIDES, {"states.fitted_on": "everyone"})
    original, changed = (
        OneSplit(v.parameters["study"], v.cohort, v.splits, leaky).fitted("bands_states", row)
        for v in (variants["original"], variants["test"])
    )
    assert original != changed
