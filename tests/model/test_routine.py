"""Routine EEGs under a saved model's conditions, and in the estimators."""

from dataclasses import replace

import mne
import numpy as np
import pytest

from eegstates import FullClassifier, predict
from eegstates.core.errors import EegstatesError
from eegstates.core.preparation import Preparation
from eegstates.model.mne_input import prepared_signals
from eegstates.model.mne_signals import given_signal
from eegstates.model.new_people import read_people, study_of
from eegstates.model.predict import _with_untold_eyes
from eegstates.simulate.resting_signal import CHANNELS
from tests.segments.routine import SFREQ, routine
from tests.segments.test_selection import CLOSED, OPEN, write

BOTH = Preparation(select="awake", closed_eyes="ec", open_eyes="eo")
SHORT = [(CLOSED, 60), (OPEN, 50)]


def model_with(fitted, **recipe):
    recipe = fitted[2].model.recipe.model_copy(update={"preparation": BOTH} | recipe)
    return replace(fitted[2].model, recipe=recipe)


@pytest.mark.parametrize(
    ("script", "marks", "flag", "expected"),
    [
        (SHORT, [], None, {"ec": 60, "eo": 50}),
        (SHORT, [(0, "Augen zu"), (60, "Augen auf")], None, {"ec": 60, "eo": 50}),
        (SHORT, [(0, "S1"), (30, "S2")], None, {"ec": 30, "eo": 80}),
        (SHORT, [(0, "S1"), (60, "yeux ouverts")], None, {"ec": 60, "eo": 50}),
        ([(OPEN, 30)], [], "ec", {"ec": 30}),
        (SHORT, [(0, "Augen zu"), (60, "Augen auf")], "ec", {"ec": 60}),
        (SHORT, [(0, "S1"), (60, "S2")], "ec", {"ec": 60}),
        ([(CLOSED, 300), (OPEN, 70)], [], "ec", {"ec": 300}),
    ],
)
def test_a_presumed_condition_gives_way_to_the_file(
    fitted, tmp_path, script, marks, flag, expected
):
    model = model_with(fitted, annotations={"ec": ("S1",), "eo": ("S2",)})
    write(tmp_path, script, marks=marks)
    study = study_of(tmp_path / "eeg", model.recipe, flag, {}, tmp_path)
    cohort, warnings = read_people(study, model, has_study_file=False)
    assert cohort.usable_seconds().iloc[0].to_dict() == pytest.approx(expected, abs=7)
    assert not warnings
    assert not [finding for finding in cohort.findings if finding.level == "warning"]


def test_untold_eyes_are_asked_for_or_noted(fitted, tmp_path):
    write(tmp_path, [(CLOSED, 20)])
    with pytest.raises(EegstatesError, match="--condition ec"):
        predict(model_with(fitted), tmp_path / "eeg")
    assert (
        "stands in"
        not in predict(model_with(fitted), tmp_path / "eeg", condition="ec").table["note"][0]
    )
    closed_only = BOTH.model_copy(update={"open_eyes": None})
    model = model_with(fitted, conditions=("ec",), preparation=closed_only)
    cohort, _ = read_people(study_of(tmp_path / "eeg", model.recipe, None, {}, tmp_path), model)
    assert "stands in" in _with_untold_eyes(cohort.visits.assign(note=""), cohort, model)["note"][0]


def test_estimators_take_a_raws_waking_rest_and_epochs_as_cut():
    signal = 1e-6 * routine([("calibration", 10), *SHORT], 0)[0]
    info = mne.create_info(list(CHANNELS), SFREQ, "eeg")
    raw = mne.io.RawArray(signal, info, first_samp=1000, verbose="error")
    raw.set_annotations(mne.Annotations([20], [10], ["HV"]))

    def seconds(key, data):
        signals = prepared_signals(key, given_signal(data, list(CHANNELS)), ["ec", "eo"], BOTH)
        return {name: np.diff(signal.spans).sum() / SFREQ for name, signal in signals.items()}

    assert seconds("ec", raw) == pytest.approx({"ec": 38}, abs=3)
    raw.set_annotations(None)
    assert seconds("all", raw) == pytest.approx({"ec": 60, "eo": 50}, abs=5)
    assert seconds("ec", mne.make_fixed_length_epochs(raw, 4, verbose="error")) == {"ec": 120}
    classifier = FullClassifier({"cleaning.method": "none"}).fit([raw] * 4, [0, 1, 0, 1])
    assert classifier.conditions_ == ["ec", "eo"]
