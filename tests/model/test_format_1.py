"""A model saved in format version 1 must go on giving the scores that it gave then.

If this fails, users' saved models have changed their meaning. Mend the code, or add a format
version. Do not remake the fixture. Its signals are simulated here, apart from the package's
simulator, with NumPy's frozen generator.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from eegstates.core import parameters
from eegstates.project.predicting import load_model, predict
from tests.model.cohorts import write_study

FIXTURE = Path(__file__).parent / "format_1"
CHANNELS = ["F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"]
SIGNAL = {"sfreq": 128, "channels": CHANNELS, "unit": "uV", "layout": "channels_by_samples"}


def write_person(folder, number, conditions=("ec", "eo"), dead=None, seconds=16):
    """Odd numbers are patients, whose rhythm is slower."""
    rng, rows = np.random.RandomState(number), []
    phase = (
        2 * np.pi * (10 - 2 * (number % 2) + rng.normal(0, 0.6)) * np.arange(seconds * 128) / 128
    )
    places = np.arange(len(CHANNELS))[:, None]
    for condition in conditions:
        noise = rng.normal(0, 8, (len(CHANNELS), len(phase)))
        rhythm = (2 if condition == "ec" else 1) * places * np.sin(phase + 0.2 * places)
        signal = noise + np.roll(noise, 1, axis=0) / 2 + rhythm
        if dead:
            signal[CHANNELS.index(dead)] = 0
        np.save(folder / f"{number}{condition}.npy", signal)
        names = {"subject": f"p{number}", "condition": condition, "patient": number % 2}
        rows.append({"file": f"{number}{condition}.npy", **names})
    return rows


def write_new_people(folder):
    """The model was trained on people 0 to 11."""
    rows = [row for number in (3, 20, 21) for row in write_person(folder, number)]
    rows += write_person(folder, 22, conditions=["eo"]) + write_person(folder, 23, dead="C3")
    return write_study(folder, rows, signal=SIGNAL)


def test_a_model_of_format_1_gives_its_scores(tmp_path):
    table = predict(FIXTURE / "model", write_new_people(tmp_path)).table
    expected = pd.read_csv(FIXTURE / "scores.csv")
    np.testing.assert_allclose(table["score"], expected["score"], atol=1e-4)
    assert table["note"].str.contains("part of the training").tolist() == [True] + [False] * 4


def test_loading_reads_no_default(monkeypatch):
    monkeypatch.setattr(parameters, "_defaults", None)
    assert load_model(FIXTURE).recipe.preparation.reference == "recorded"
