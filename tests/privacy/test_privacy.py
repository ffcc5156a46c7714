"""Nothing without a role is written anywhere, and no identifier reaches a figure or an export."""

import json
import re
import shutil
from contextlib import chdir, nullcontext, redirect_stderr, redirect_stdout
from io import StringIO
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest

from eegstates.core.errors import EegstatesError
from eegstates.methods.evoked_potentials.simulate import simulate as simulate_registry
from eegstates.methods.motor_imagery.simulate import simulate as simulate_imagery
from eegstates.project.command import main
from eegstates.project.exporting import export
from eegstates.project.predicting import load_model, predict
from eegstates.simulate.resting import simulate
from tests.methods.motor_imagery.test_pipeline import QUICK as QUICK_IMAGERY
from tests.privacy.planted import FOLDER, IDENTIFIERS, SECRETS, files_in, leaks, matches, plant
from tests.project.commands import QUICK, edit_study


class Hospital:
    """A planted study, on which commands run in this process. It keeps what they print."""

    def __init__(self, study):
        self.study, self.path, self.printed = study, study.parent, StringIO()
        self.results, self.exported = self.path / "results", self.path / "exported"
        self.inputs = set(files_in(self.path))

    def command(self, *arguments, folder=None):
        with (
            chdir(folder or self.path),
            patch("eegstates.runtime.workspace.working", lambda *_: nullcontext()),
            patch("eegstates.report.figures._DPI", 50),  # of a PNG file, only the text is searched
            redirect_stdout(self.printed),
            redirect_stderr(self.printed),
        ):
            main(list(map(str, arguments)))

    def run_and_export(self, pipelines, mlflow=False):
        self.command("check", self.study)
        flags = ["--pipelines", pipelines, "--params", f"execution.mlflow={mlflow}"]
        self.command("run", self.study, *flags)
        self.command("export", self.study, self.exported)
        return self


@pytest.fixture(scope="module")
def resting(tmp_path_factory):
    """Sessions are dates, and `include` lists people. Two files are copies, and one is damaged."""
    folder = tmp_path_factory.mktemp(FOLDER)
    study = plant(simulate(folder, subjects=20, seconds=16, visits=2, effect=3))
    files, people = (folder / f"tablex_{name}.csv" for name in ("recordings", "participants"))
    listed, table = pd.read_csv(files), pd.read_csv(people)
    dates = listed.merge(table, "left", ["subject", "session"])["visit_date"]
    listed.assign(session=dates).drop(index=[8, 10]).to_csv(files, index=False)
    for name in listed["file"][[8, 10]]:
        (folder / name).unlink()
    table.loc[table["subject"] == "personx05", "age"] = 999
    table.assign(session=table["visit_date"]).to_csv(people, index=False)
    shutil.copy(folder / listed["file"][0], folder / listed["file"][4])
    (folder / listed["file"][13]).write_bytes(b"0       Secretxdamaged" * 40)
    include = {"subject": list(table["subject"].unique()[:-1]), "visit_date": {"min": "2019-05-05"}}
    quicker = {"splits": {"n_splits": 2}, "microstates": {"maps": {"restarts": 3}}}
    quicker |= {"hidden_states": {"rounds": 2}, "modelling": {"umap": {"epochs": 30}}}
    edit_study(study, include=include, parameters=QUICK | quicker)
    edit_study(study, exclude=[{"from": "HV start personx01", "to": "HV end 2019-05-05"}])
    hospital = Hospital(study).run_and_export("brain_states,microstates", mlflow=True)
    (folder / "drafted").mkdir()
    hospital.command("init", folder, "--participants", people, folder=folder / "drafted")
    return hospital


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    study = simulate(tmp_path_factory.mktemp(FOLDER), kind="parallel", subjects=12, seconds=10)
    return Hospital(plant(study)).run_and_export("trial")


@pytest.fixture(scope="module")
def registry(tmp_path_factory):
    folder = tmp_path_factory.mktemp(FOLDER)
    study = plant(simulate_registry(folder, subjects=6, visits=2))
    files = pd.read_csv(folder / "tablex_recordings.csv")["file"]
    shutil.copy(folder / files.iloc[0], folder / files.iloc[-1])
    (folder / files[20]).write_bytes(b"damaged")
    return Hospital(study).run_and_export("evoked_potentials")


@pytest.fixture(scope="module")
def imagery(tmp_path_factory):
    study = plant(simulate_imagery(tmp_path_factory.mktemp(FOLDER), subjects=2, seconds=60))
    edit_study(study, parameters={"motor_imagery": QUICK_IMAGERY})
    return Hospital(study).run_and_export("motor_imagery")


@pytest.fixture(params=["resting", "trial", "registry", "imagery"])
def hospital(request):
    return request.getfixturevalue(request.param)


def table(folder, name):
    return pd.read_csv(folder / f"{name}.csv")


def test_no_value_without_a_role_is_stored_or_printed(hospital):
    written = [path for path in files_in(hospital.path) if path not in hospital.inputs]
    assert leaks(SECRETS, written) == {}
    assert matches(SECRETS, hospital.printed.getvalue().encode()) == []
    assert leaks(SECRETS, list(hospital.inputs)), "the search must find what was planted"


def test_no_figure_and_no_export_holds_an_identifier_date_or_path(hospital):
    figures = [path for path in files_in(hospital.results) if path.parent.name == "figures"]
    assert leaks(IDENTIFIERS, figures + files_in(hospital.exported)) == {}
    assert leaks(IDENTIFIERS, list(hospital.results.rglob("recordings.csv")))


def test_the_search_sees_into_compressed_files(resting):
    holding = leaks([rb"personx\d+"], files_in(resting.results))
    assert {"parquet", "nc", "html"} <= {name.rpartition(".")[2] for name in holding}
    assert leaks([rb"frequency \(hz\)</text>"], list(resting.exported.glob("*.html")))


def test_a_column_without_a_role_is_still_tested_and_named(resting):
    summary = json.loads((resting.exported / "summary.json").read_text())
    assert "doctor" in summary["confounds"]["unlisted"]["differing"]
    assert "doctor" in (resting.results / "report.html").read_text()
    local = json.loads((resting.results / "summary.json").read_text())
    assert [f["code"] for f in summary["findings"]] == [f["code"] for f in local["findings"]]
    assert "duplicate_recordings" in [finding["code"] for finding in summary["findings"]]


def test_one_random_numbering_runs_through_an_export(resting, tmp_path):
    def numbering(exported, name, column):
        ours, theirs = table(resting.results, name), table(exported, name)
        assert len(ours) == len(theirs) and theirs["subject"].is_monotonic_increasing
        # Sessions are dates here, and become places in time.
        ours = ours[["subject", column]].assign(visit=ours.groupby("subject")["session"].rank())
        pairs = ours.dropna(subset=column).merge(theirs, on=column)
        assert (pairs["visit"] == pairs["session"]).all()
        return dict(sorted(zip(pairs["subject_x"], pairs["subject_y"], strict=True)))

    first = numbering(resting.exported, "features", "alpha_eo")
    assert first == numbering(resting.exported, "microstates/features", "gev_eo")
    assert list(first.values()) != sorted(first.values())
    export(resting.study, tmp_path, None, overwrite=False)
    assert first != numbering(tmp_path, "features", "alpha_eo")
    assert (tmp_path / "metrics.csv").read_bytes() == (resting.results / "metrics.csv").read_bytes()


def test_an_exported_model_scores_alike_and_knows_no_training_recording(resting):
    recording = resting.path / FOLDER / "filex020.edf"
    ours, theirs = (
        predict(folder / "model", recording, condition="ec")
        for folder in (resting.results, resting.exported)
    )
    assert (
        np.isfinite(ours.table["score"][0]) and ours.table["score"][0] == theirs.table["score"][0]
    )
    assert "training data, so" in ours.table["note"][0]
    assert "training data, so" not in theirs.table["note"][0]
    assert any("was exported" in sentence for sentence in theirs.sentences)
    for folder in resting.exported.rglob("model"):
        model = load_model(folder)
        assert not model.files.size and not np.concatenate(model.signatures).size


def test_a_page_speaks_of_its_person_alone(resting, tmp_path):
    (new := tmp_path / FOLDER).mkdir()
    names = {"anna_ec": 20, "anna_eo": 21, "bert_ec": 20, "carl_ec": 24, "carl_eo": 24}
    for name, number in (names | {"dora_ec": 28, "dora_eo": 13}).items():
        shutil.copy(resting.path / FOLDER / f"filex{number:03}.edf", new / f"{name}.edf")
    scores = predict(resting.results / "model", new, report=tmp_path / "pages").table
    people = {"anna", "bert", "carl", "dora"}
    for name, note in zip(scores["subject"], scores["note"], strict=True):
        others = [rb"\b%s(?![a-z0-9+/])" % other.encode() for other in people - {name}]
        forbidden = [*others, *SECRETS, *IDENTIFIERS]
        assert matches(forbidden, note.encode()) == []
        if name != "bert":  # who has no score
            page = tmp_path / "pages" / f"{name}.html"
            page.write_bytes(re.sub(rb"Printed [\d-]{10}", b"", page.read_bytes()))  # its one date
            assert leaks(forbidden, [page]) == {}
    assert "same signal" in (tmp_path / "pages" / "anna.html").read_text()


def test_an_export_refuses_what_it_cannot_vouch_for(trial, tmp_path):
    copy = shutil.copytree(trial.path, tmp_path / "copy")
    study, results = copy / "study.yml", copy / "results" / "trial"
    for folder in (copy, copy / "results", results):
        with pytest.raises(EegstatesError, match=r"holds the study|is for the results"):
            export(study, folder, None, overwrite=True)
    table(results, "markers").assign(surname="Smith").to_csv(results / "markers.csv", index=False)
    with pytest.raises(EegstatesError, match=r"markers\.csv of trial was changed"):
        export(study, tmp_path / "out", None, overwrite=True)
    assert not (tmp_path / "out").exists()


def test_the_next_run_removes_what_an_earlier_release_stored(trial, tmp_path):
    copy = Hospital(shutil.copytree(trial.path, tmp_path / "copy") / "study.yml")
    layer = copy.results / "microstates/02_intermediate/cohort"
    cached = copy.results / ".eegstates/cache/0123456789abcdef/_from_files/entry"
    single = copy.results / "07_model_output/audit.eegstates"
    for path in (layer / "details.parquet", layer / "mine.txt", cached, single):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("Secretxname")
    stamp = {"content": "", "made_from": {}, "files": {"details.parquet": ""}, "format_version": 2}
    (layer / "stamp.json").write_text(json.dumps(stamp))
    [tidy] = copy.results.glob(".eegstates/cache/tidy-*")
    tidy.rename(tidy.with_name("tidy-0123456789abcdef"))
    copy.command("run", copy.study, "--pipelines", "ingestion,spectral")
    assert list(leaks(SECRETS, files_in(copy.results))) == [str(layer / "mine.txt")]
