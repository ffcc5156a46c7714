"""Saving, scoring and validating for each kind of outcome, and what a model says of itself."""

import shutil
from contextlib import nullcontext
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import brier_score_loss, r2_score, roc_auc_score

from eegstates.core.errors import EegstatesError
from eegstates.core.findings import Code, Finding
from eegstates.evaluation.intervals import Estimate
from eegstates.model.new_people import _from_name
from eegstates.project.predicting import given_covariates, predict, predict_to_file
from eegstates.runtime.cache import caching_in
from tests.model.cohorts import save, trained, write_study
from tests.report.pages import shown

GROUPS = {"column": "group", "control": "HC"}
TARGETS = {
    "several": {"column": "third", "classes": ["low", "middle", "high"]},
    "number": {"column": "burden"},
    "event": {"column": "worsened", "event": 1, "time": "followed"},
}


@pytest.fixture(autouse=True)
def _one_cache(tmp_path_factory):
    with caching_in(tmp_path_factory.getbasetemp() / "outcomes_cache"):
        yield


def validated_with_page(model, study):
    """The prediction and its page's text, which must give every score and name nobody."""
    prediction = predict(model, study, report=study.parent / "pages")
    page = (study.parent / "pages" / "validation.html").read_bytes()
    text = shown(page)
    assert all(str(score) in text for score in prediction.validation.scores.values())
    assert b"data:image/svg" in page and "Sampling rate" in text and "Van Calster B" in text
    assert not any(subject in text for subject in prediction.table["subject"])
    return prediction, text


def closed_eyes(study):
    """A row per person, with outcomes of each kind that follow the planted burden."""
    names = ("recordings", "participants", "truth_people")
    files, people, truth = (pd.read_csv(study.parent / f"{name}.csv") for name in names)
    rows = files.query("condition == 'ec'").merge(people).merge(truth[["subject", "burden"]])
    order = rows["burden"].rank(method="first")
    return rows.assign(
        file=[str(study.parent / file) for file in rows["file"]],
        third=pd.qcut(order, 3, TARGETS["several"]["classes"]),
        worsened=(order > 3).astype(int),
        followed=40 - order,
        site=np.where(np.arange(len(rows)) % 2, "north", "south"),
    )


def model_of(study, folder, **keys):
    _, features, result = trained(write_study(folder, closed_eyes(study), **keys))
    return save(result.model, folder), features, result


def test_several_groups_are_matched_by_name(training_study, new_study, tmp_path):
    model = model_of(training_study, tmp_path, target=TARGETS["several"])[0]
    rows, turned = closed_eyes(new_study), {"column": "third", "classes": ["high", "low", "middle"]}
    prediction, _ = validated_with_page(model, write_study(tmp_path, rows, target=turned))
    chances = prediction.table[["score_low", "score_middle", "score_high"]].to_numpy()
    np.testing.assert_allclose(chances.sum(axis=1), 1)
    assert prediction.table["score"].tolist() == chances.argmax(axis=1).tolist()
    expected = roc_auc_score(rows["third"].cat.codes, chances, multi_class="ovr")
    assert prediction.validation.scores["roc_auc"].mean == pytest.approx(expected)
    other = predict(model, write_study(tmp_path, rows, target=GROUPS))
    assert other.validation is None and "kind of target" in " ".join(other.sentences)


def test_a_number_has_intervals_and_the_error_of_guessing(training_study, new_study, tmp_path):
    model = model_of(training_study, tmp_path, target=TARGETS["number"])[0]
    rows = closed_eyes(new_study)
    study = write_study(tmp_path, rows, target=TARGETS["number"])
    prediction, _ = validated_with_page(model, study)
    table, validation = prediction.table, prediction.validation
    assert validation.scores["r2"].mean == pytest.approx(r2_score(rows["burden"], table["score"]))
    inside = rows["burden"].between(table["score_low"], table["score_high"]).mean()
    assert validation.checks["coverage"] == inside > 0.8
    guessing = (rows["burden"] - closed_eyes(training_study)["burden"].mean()).abs().mean()
    assert validation.checks["mae_of_guessing"] == pytest.approx(guessing)
    assert validation.scores["mae"].mean < 0.7 * guessing


def test_a_higher_score_is_an_earlier_event(training_study, new_study, tmp_path):
    model = model_of(training_study, tmp_path, target=TARGETS["event"])[0]
    study = write_study(tmp_path, closed_eyes(new_study), target=TARGETS["event"])
    assert validated_with_page(model, study)[0].validation.scores["c_index"].mean > 0.7


def test_the_adjustment_is_saved_and_its_gaps_are_noted(training_study, tmp_path):
    keys = {"target": GROUPS, "adjust": ["age", "site"]}
    model, features, result = model_of(training_study, tmp_path, **keys)
    rows, scorer = closed_eyes(training_study), result.model.scorer
    adjusted = scorer.chain.transform(np.hstack(features.views()), rows)
    widths = np.cumsum([view.shape[1] for view in features.views()])
    expected = scorer.ridge.scores(np.hsplit(adjusted, widths[:-1]))
    assert np.abs(expected - scorer.ridge.scores(features.views())).max() > 0.01
    rows = rows[:3].rename(columns={"age": "AGE"})
    rows.loc[1, "site"], rows.loc[2, "AGE"] = "east", np.nan
    table = predict(model, write_study(tmp_path, rows)).table
    assert table["score"][0] == pytest.approx(expected[0], abs=1e-6)
    assert table["note"].str.contains("unadjusted").tolist() == [False, True, True]
    assert "never saw 'east'" in table["note"][1] and "'age', which is unknown" in table["note"][2]
    alone = predict(model, rows["file"][0], covariates={"age": rows["AGE"][0]}).table
    assert "Left unadjusted for 'site', which is unknown." in alone["note"][0]


def test_a_model_at_chance_says_so_in_the_file_and_stays_near_the_prior(
    fitted, model_folder, new_study, tmp_path, monkeypatch
):
    monkeypatch.setattr("eegstates.project.predicting.working", lambda **_: nullcontext())
    cohort, _, result = fitted
    audit = SimpleNamespace(
        models={"full": {"roc_auc": Estimate(0.55, 0.3, 0.8)}},
        outcome=cohort.outcome,
        settings=SimpleNamespace(confidence=0.95),
    )
    findings = [Finding(Code.UNLISTED_CONFOUND, ""), Finding(Code.DUPLICATE_RECORDINGS, "S001")]
    model = save(result.model.audited(findings, audit), tmp_path, findings)
    said = " ".join(predict_to_file(model, new_study, tmp_path / "scores.csv"))
    table, free = pd.read_csv(tmp_path / "scores.csv"), predict(model_folder, new_study).table
    assert np.abs(table["score"] - 10 / 24).max() < 0.1 < np.abs(free["score"] - 10 / 24).max()
    assert table["score"].rank().equals(free["score"].rank())
    for words in ("better than chance", "other columns", "duplicate_recordings"):
        assert words in said and table["warnings"].str.contains(words).all()
    assert "0.55 (0.30 to 0.80)" in said and "S001" not in (model / "model.json").read_text()


def test_validation_has_baselines_and_is_external_only_from_another_folder(
    model_folder, training_study, new_study, tmp_path
):
    rows = closed_eyes(new_study)
    rows["age"] = np.where(rows["group"] == "MS", 60, 30) + np.arange(12)
    prediction, page = validated_with_page(model_folder, write_study(tmp_path, rows, target=GROUPS))
    assert (
        f"{rows['age'].mean():.3g} (" in page
        and str(prediction.validation.baselines["covariates"]) in page
    )
    validation, scores = prediction.validation, prediction.table["score"]
    assert validation.external and validation.baselines["covariates"].mean > 0.9
    brier = brier_score_loss(rows["group"] == "MS", scores)
    assert validation.checks["brier"] == pytest.approx(brier) and "MS" in validation.calibration
    assert "from the covariates alone" in " ".join(prediction.sentences)

    shutil.copy(closed_eyes(training_study)["file"][0], tmp_path / "renamed.edf")
    beside = rows[:2].assign(file=[shutil.copy(file, tmp_path) for file in rows["file"][:2]])
    said = " ".join(predict(model_folder, write_study(tmp_path, beside, target=GROUPS)).sentences)
    assert "Internal validation" in said and "external" not in said.lower()


def test_a_recording_or_a_folder_scores_as_its_study_does(model_folder, new_study, tmp_path):
    expected, eeg = predict(model_folder, new_study).table, new_study.parent / "eeg"
    pd.testing.assert_frame_equal(predict(model_folder, eeg).table, expected)
    plain = shutil.copy(eeg / "S001_ec.edf", tmp_path / "anna.edf")
    named = predict(model_folder, eeg / "S001_ec.edf").table
    given = predict(model_folder, plain, condition="EC").table
    assert (named["subject"].tolist(), given["subject"].tolist()) == (["S001"], ["anna"])
    assert named["score"][0] == given["score"][0]
    mistakes = {
        "--condition ec": (plain, {}),
        "no condition 'task'": (plain, {"condition": "task"}),
        "says 'eo'": (eeg, {"condition": "ec"}),
        "several people": (eeg, {"covariates": {"age": 40}}),
        "its own tables": (new_study, {"condition": "ec"}),
        "not found": (tmp_path / "absent.edf", {}),
    }
    for words, (path, options) in mistakes.items():
        with pytest.raises(EegstatesError, match=words):
            predict(model_folder, path, **options)


@pytest.mark.parametrize(
    ("name", "fields"),
    [
        ("anna_v2_ec.edf", ("anna", "v2", "ec")),
        ("anna eyes closed 2024-03-01.edf", ("anna", "2024-03-01", "ec")),
        ("anna/Visit 3/EO.bdf", ("anna", "Visit 3", "eo")),
        ("ses-1.edf", ("person", "ses-1", None)),
        ("controls/v41.mat", ("controls/v41", None, None)),
        ("2024-03-01.edf", ("2024-03-01", None, None)),
    ],
)
def test_a_file_name_gives_the_person_the_visit_and_the_condition(name, fields):
    found = _from_name(name, ("ec", "eo"))
    assert tuple(map(found.get, ("subject", "session", "condition"))) == fields


def test_flags_give_each_covariate_once():
    assert given_covariates(["site = A=1"], 61.5) == {"age": "61.5", "site": "A=1"}
    for pairs, age in ((["sex"], None), (["Age=3"], 4), ([], -1), ([], np.nan)):
        with pytest.raises(EegstatesError):
            given_covariates(pairs, age)
