"""What a release offered must stay. Output columns are checked where the methods run, in
tests/project/test_documented_commands.py, and model format 1 in tests/model/test_format_1.py."""

from importlib import import_module

import joblib
import numpy as np
import pandas as pd
import pytest

import eegstates
from eegstates.core.study import load_study
from eegstates.project.parameters import all_parameters
from tests.public_interface import RELEASED, interface, released
from tests.stored_estimators import answers
from tests.stored_models import scores


def _last_two(path):
    return "/".join(path.parts[-2:])


def test_no_public_name_argument_flag_or_key_has_gone():
    assert released("interface.txt") - interface() == set()


def test_a_study_file_of_format_1_opens_whole():
    study = load_study(RELEASED / "study_format_1.yml")
    assert (study.recordings, study.output) == (RELEASED / "eeg", RELEASED / "results")
    assert (study.participants.name, study.scores.file.name) == ("people.xlsx", "edss.csv")
    assert study.pattern == "{group} {subject} {condition}.edf"
    assert (study.target.control, study.target.case) == (("HC",), ("RRMS", "SPMS"))
    assert (study.include["age"].min, study.include["site"]) == (18, ("A", "B"))
    assert (study.covariates, study.clinical) == (("age", "sex"), ("edss", "duration"))
    assert (study.hold_out, study.time, study.muscles.foot) == ("site", "visit_date", ("AH",))
    assert study.conditions == {"ec": ("Eyes Closed", "EC"), "eo": ("Eyes Open",)}
    assert (study.exclude[0].start, study.exclude[0].after) == (("HV start",), 180)
    assert study.events["left"] == ("T1",)
    assert (study.signal.sfreq, study.signal.unit, study.signal.start_ms) == (128, "uV", -50)
    parameters = all_parameters(study.parameters)
    assert (parameters.states.n_states, parameters.splits.n_splits) == (6, 10)


def test_the_loader_that_logged_models_name_stays():
    assert callable(import_module("eegstates.hooks.mlflow_model")._load_pyfunc)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("path", sorted(RELEASED.glob("estimators_*/*.joblib")), ids=_last_two)
def test_an_estimator_stored_with_joblib_gives_the_same_answers(path):
    (estimator, stored), name = joblib.load(path), path.stem
    assert type(estimator) is getattr(eegstates, name)
    np.testing.assert_allclose(answers(name, estimator), stored, rtol=1e-3, atol=1e-4)


@pytest.mark.parametrize("model", sorted(RELEASED.glob("models_*/*")), ids=_last_two)
def test_a_stored_model_gives_its_scores(model, tmp_path):
    """If this fails, mend the code or add a format version. Do not remake the models."""
    expected = pd.read_csv(model / "scores.csv")
    np.testing.assert_allclose(scores(model, tmp_path), expected, rtol=1e-3, atol=1e-4)
