import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import recall_score, roc_auc_score

from eegstates.core.errors import EegstatesError
from eegstates.core.findings import Finding
from eegstates.project.predicting import predict
from eegstates.signal.filters import resample
from eegstates.simulate.people import draw_people
from eegstates.simulate.resting_signal import CHANNELS, SFREQ, recording
from eegstates.simulate.writing import write_edf
from tests.model.cohorts import save, trained, write_study

TARGET = {"column": "group", "control": "HC"}


def rows_of(study, prefix=""):
    table = pd.read_csv(study.parent / "recordings.csv")
    table = table.merge(pd.read_csv(study.parent / "participants.csv")[["subject", "group"]])
    table["file"] = [str(study.parent / file) for file in table["file"]]
    return table.assign(subject=prefix + table["subject"])


def visit(folder, name, change=lambda x: x, channels=CHANNELS, sfreq=SFREQ, seed=7, **edf):
    """The two files of a simulated control, after `change`."""
    person = next(p for p in draw_people(12, seed=seed) if not p.patient)
    rows = []
    for condition in ("ec", "eo"):
        signal = change(recording(person, condition, 20, seed=seed)[0])
        write_edf(folder / f"{name}_{condition}.edf", signal, channels, sfreq, **edf)
        rows.append({"file": f"{name}_{condition}.edf", "subject": name, "condition": condition})
    return rows


def one_row(model, folder, rows, **keys):
    return predict(model, write_study(folder, rows, **keys)).table.iloc[0]


def test_new_people_are_scored_and_validated_and_nothing_is_written(
    model_folder, training_study, new_study
):
    files = set(new_study.parent.rglob("*"))
    prediction = predict(model_folder, new_study)
    table = prediction.table
    assert list(table) == ["subject", "session", "score", "note", "warnings"]
    assert (table["note"] == "").sum() >= 10 and not table["note"].str.contains("part of").any()
    labels = pd.read_csv(new_study.parent / "participants.csv")["group"] == "MS"
    scores = prediction.validation.scores
    assert scores["roc_auc"].mean == pytest.approx(roc_auc_score(labels, table["score"]))
    threshold = (pd.read_csv(training_study.parent / "participants.csv")["group"] == "MS").mean()
    assert prediction.validation.threshold == pytest.approx(threshold)
    assert scores["sensitivity"].mean == recall_score(labels, table["score"] >= threshold)
    assert scores["roc_auc"].low < 0.9 < scores["roc_auc"].mean
    assert any("5 patients (MS) and 7 controls (HC)" in line for line in prediction.sentences)
    assert set(new_study.parent.rglob("*")) == files


def test_a_score_depends_neither_on_labels_nor_on_the_others(model_folder, new_study, tmp_path):
    alone = one_row(model_folder, tmp_path, rows_of(new_study)[2:4].drop(columns="group"))
    assert alone["score"] == predict(model_folder, new_study).table["score"][1]


def test_training_people_are_noted_and_left_out_of_validation(
    model_folder, training_study, new_study, tmp_path
):
    new = rows_of(new_study, "new").assign(session="1")
    new.loc[:1, "group"] = ""
    old = rows_of(training_study, "old")[:2].assign(session="1")
    later = pd.DataFrame(visit(tmp_path, "oldS001")).assign(session="2", group=old["group"][0])
    study = write_study(tmp_path, pd.concat([new, old, later]), target=TARGET)
    prediction = predict(model_folder, study)
    table, validation = prediction.table, prediction.validation
    assert table["note"].str.contains("part of the training").tolist() == [False] * 12 + [True] * 2
    assert table["score"].count() == 14 and validation.patients + validation.controls == 11


def test_a_cropped_and_rescaled_training_recording_is_known(model_folder, tmp_path):
    signal = recording(draw_people(24, effect=5)[3], "ec", 20)[0]
    write_edf(tmp_path / "x.edf", 2 * signal[:, 3 * SFREQ :], CHANNELS, SFREQ)
    row = one_row(model_folder, tmp_path, [{"file": "x.edf", "subject": "x", "condition": "ec"}])
    assert "part of the training" in row["note"] and "without the condition eo" in row["note"]


def test_one_group_gives_what_it_can(model_folder, new_study, tmp_path):
    study = write_study(tmp_path, rows_of(new_study).query("group == 'MS'"), target=TARGET)
    prediction = predict(model_folder, study, report=tmp_path / "pages")
    assert list(prediction.validation.scores) == ["sensitivity"]
    assert "Sensitivity" in (tmp_path / "pages" / "validation.html").read_text()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"change": lambda x: np.random.default_rng(0).normal(0, 15, x.shape)}, "less related"),
        ({"change": lambda x: x[np.random.default_rng(0).permutation(19)]}, "unusual in-phase"),
        ({"change": lambda x: 10 * x}, "amplitude"),
        ({"change": lambda x: x[:, : 8 * SFREQ]}, "only 8 s long"),
        ({"change": lambda x: resample(x, SFREQ, 200), "sfreq": 200}, "200 Hz, not 256"),
    ],
)
def test_unlike_recordings_are_scored_with_a_note(model_folder, tmp_path, options, words):
    row = one_row(model_folder, tmp_path, visit(tmp_path, "x", **options)[:1])
    assert 0 < row["score"] < 1 and "Unlike the training data" in row["note"]
    assert words in row["note"]


def test_noise_among_other_people_is_the_one_called_unlike(model_folder, tmp_path):
    noise = visit(tmp_path, "b", lambda x: np.random.default_rng(0).normal(0, 15, x.shape))
    table = predict(model_folder, write_study(tmp_path, visit(tmp_path, "a") + noise)).table
    assert table["note"][0] == ""
    assert "less related" in table["note"][1] and "labels do not fit" in table["note"][1]


def test_channels_are_matched_by_name_and_one_is_interpolated(model_folder, tmp_path):
    usual = one_row(model_folder, tmp_path, visit(tmp_path, "a"))
    old_names = [f"EEG {name.replace('T7', 'T3')}" for name in reversed(CHANNELS)]
    turned = one_row(model_folder, tmp_path, visit(tmp_path, "b", lambda x: x[::-1], old_names))
    assert turned["score"] == pytest.approx(usual["score"], abs=1e-5)
    fewer = one_row(model_folder, tmp_path, visit(tmp_path, "c", lambda x: x[:-1], CHANNELS[:-1]))
    assert fewer["score"] == pytest.approx(usual["score"], abs=0.1)
    assert fewer["note"] == "Interpolated channels: O2."


def test_an_incompatible_montage_is_refused_by_name(model_folder, tmp_path):
    narrow = visit(tmp_path, "a", lambda x: x[:14], CHANNELS[:14])
    with pytest.raises(EegstatesError, match=r"a_ec\.edf: It lacks 5 .* Pz .* O2"):
        one_row(model_folder, tmp_path, narrow)
    lost = [{"file": "broken.edf", "subject": "c", "condition": "ec"}]
    (tmp_path / "broken.edf").write_bytes(b"not EEG")
    study = write_study(tmp_path, narrow + visit(tmp_path, "b", seed=8) + lost)
    table = predict(model_folder, study).table
    assert table["score"].isna().tolist() == [True, False, True]
    assert "O2" in table["note"][0] and table["note"][2].startswith("Not scored.")


def test_conditions_must_match(model_folder, tmp_path):
    rows = visit(tmp_path, "a")
    task = [{**visit(tmp_path, "b", seed=8)[0], "condition": "task"}]
    with pytest.raises(EegstatesError, match="conditions are ec, eo, and the study has task"):
        one_row(model_folder, tmp_path, task)
    table = predict(model_folder, write_study(tmp_path, rows + task)).table
    assert np.isnan(table["score"][1]) and "condition of the model" in table["note"][1]


def test_a_model_of_one_condition_takes_unnamed_recordings_and_cuts_as_in_training(
    training_study, tmp_path
):
    exclude = [{"from": "HV start", "to": "HV stop"}]
    closed = rows_of(training_study).query("condition == 'ec'")
    result = trained(write_study(tmp_path, closed, target=TARGET, exclude=exclude))[2]
    model = save(result.model, tmp_path, [Finding("acquisition_confound", "")])
    marks = [(15, None, "HV start"), (20, None, "HV stop")]
    whole = visit(tmp_path, "a", annotations=marks)[0]
    cut = one_row(model, tmp_path, visit(tmp_path, "b", lambda x: x[:, : 15 * SFREQ])[:1])
    prediction = predict(model, write_study(tmp_path, [{"file": whole["file"], "subject": "a"}]))
    assert prediction.table["score"][0] == pytest.approx(cut["score"], abs=1e-5)
    said = " ".join(prediction.sentences)
    assert "taken as 'ec'" in said and "also differed in the recording set-up" in said


def test_a_recording_too_slow_for_the_models_bands_gets_a_note(training_study, tmp_path):
    changes = {"spectral.bands": {"gamma": [32, 70]}, "ingestion.channels": ["O1", "Cz"]}
    model = trained(training_study, changes)[2].model
    slow = visit(tmp_path, "a", lambda x: resample(x, SFREQ, 128), sfreq=128)
    table = predict(model, write_study(tmp_path, slow + visit(tmp_path, "b", seed=8))).table
    assert table["score"].isna().tolist() == [True, False] and "140 Hz or more" in table["note"][0]
