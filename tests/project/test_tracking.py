"""Logging to MLflow, with every run read back through MLflow's own client."""

import json
import os
import re
import shutil
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import mlflow
import numpy as np
import pandas as pd
import pytest
import yaml

import eegstates
from eegstates.core.results import SUMMARY, Results
from eegstates.project.tracking import content
from eegstates.project.tracking.client import RunLogger, log_run
from eegstates.project.tracking.content import RunDescription
from eegstates.project.tracking.process import RunEnding, TrackedRun
from eegstates.project.tracking.store import choose_store, sqlite_uri
from eegstates.project.tracking.ui import serve
from eegstates.simulate.resting import simulate
from tests.project.commands import Folder, free_port, listens, started, wait_until

# Those of MLflow's own use of SQLAlchemy and of type hints.
pytestmark = [
    pytest.mark.filterwarnings("ignore::sqlalchemy.exc.SADeprecationWarning"),
    pytest.mark.filterwarnings("ignore:.*Any type hint is inferred"),
]
MLFLOW = [sys.executable, "-m", "mlflow"]
ANSWER = {"simulated": True, "headline": [], "findings": []}
RESULTS = {"method": Results({SUMMARY: json.dumps(ANSWER).encode()})}
FINISHED = RunEnding("FINISHED", RESULTS, "abc")


@pytest.fixture
def moved(finished, tmp_path, monkeypatch):
    """The working folder, with the store of a finished study, under another name."""
    moved = Folder(tmp_path / "Müller 100%25")
    shutil.copytree(finished.path / "mlruns", moved.path / "mlruns")
    shutil.copy(finished.path / "mlflow.db", moved.path)
    monkeypatch.chdir(moved.path)
    return moved


def described(folder, **changes):
    settings = {"seed": "1", "states.n_states": "8"}
    plain = RunDescription("", ("method",), "folder", str(folder.results), settings, {})
    return replace(plain, **changes)


def runs(uri):
    return mlflow.MlflowClient(uri).search_runs(["1"], order_by=["start_time ASC"])


def alter(database, script):
    with closing(sqlite3.connect(database)) as connection:
        connection.executescript(script)


def test_the_mean_and_the_comparison_come_first_and_importances_are_metrics(finished):
    [run] = runs(sqlite_uri(finished.path))
    scores = pd.read_csv(finished.results / "metrics.csv").groupby("model")["roc_auc"].mean()
    logged = run.data.metrics
    assert min(logged) == "1_mean/roc_auc"
    assert logged["1_mean/roc_auc"] == pytest.approx(scores["full"], abs=1e-5)
    gain = logged["2_comparison/bands_states_vs_bands.difference"]
    assert gain == pytest.approx(scores["bands_states"] - scores["bands"], abs=1e-5)

    for model, table in pd.read_csv(finished.results / "importances.csv").groupby("model"):
        values = [value for key, value in logged.items() if key.startswith(f"importance.{model}.")]
        assert sorted(values) == pytest.approx(sorted(table["importance"])[-20:])
    bands = pd.read_csv(finished.results / "importances.csv").query("model == 'bands'").iloc[0]
    assert logged[f"importance.bands.{bands.feature}"] == pytest.approx(bands.importance)


def test_only_the_settings_of_what_ran_are_logged(finished):
    [run] = runs(sqlite_uri(finished.path))
    sections = {key.partition(".")[0] for key in run.data.params}
    assert {"study", "ingestion", "states", "modelling", "audit", "seed"} <= sections
    assert sections.isdisjoint({"microstates", "descriptors", "motor_imagery", "evoked_potentials"})
    settings = {"a": {"enabled": False, "count": 3}, "b": {"count": 0, "unset": None}}
    assert content.parameter_texts(settings) == {"a.enabled": "False", "b.count": "0"}


def test_features_whose_names_mlflow_refuses_stay_apart():
    table = b"model,feature,importance\nown,a+b,2\nown,a*b,1\n"
    logged = list(content.metrics(Results({SUMMARY: b"{}", "importances.csv": table})))
    assert logged == [("importance.own.a_b", 2, 0), ("importance.own.a_b_", 1, 0)]


def test_a_moved_store_keeps_all_in_its_folder_and_names_runs_by_what_differs(
    finished, moved, tmp_path
):
    before = finished.contents(finished.path / "mlruns")
    store = choose_store(moved.path)
    changed = {"settings": {"states.n_states": "6"}, "private_settings": {"execution.workers": "2"}}
    for changes in [{"overridden": ("seed",)}, changed, {"name": "mine"}]:
        logger = RunLogger(store, described(moved, **changes))
        logger.end(logger.start(), FINISHED)

    names = [run.info.run_name for run in runs(store.uri)]
    assert names[1:] == ["method: folder, seed=1", "method: folder, states.n_states=6", "mine"]
    for run in runs(store.uri):
        assert unquote(run.info.artifact_uri).startswith(f"file://{moved.path}/")
        assert (moved.path / "mlruns" / run.info.run_id / "artifacts" / SUMMARY).exists()
    assert finished.contents(finished.path / "mlruns") == before
    assert list(tmp_path.iterdir()) == [moved.path]


def test_a_killed_run_is_marked_by_the_next_and_a_deleted_experiment_returns(moved):
    store = choose_store(moved.path)
    RunLogger(store, described(moved)).start()
    mlflow.MlflowClient(store.uri).delete_experiment("1")
    logger = RunLogger(store, described(moved))
    logger.end(logger.start(), RunEnding("FAILED"))
    assert [run.info.status for run in runs(store.uri)] == ["FINISHED", "KILLED", "FAILED"]


def test_unchanged_results_are_logged_again_only_if_their_run_is_gone(moved, capsys, monkeypatch):
    def rerun():
        TrackedRun(described(moved)).finish(RESULTS)
        return re.match(r"MLflow: (.*) as run (\w+)", capsys.readouterr().out).groups()

    verb, run_id = rerun()
    assert verb == "logged"
    with monkeypatch.context() as patched:
        patched.setattr(subprocess, "Popen", None)  # the answer needs no MLflow
        assert rerun() == ("already logged", run_id)
    store = choose_store(moved.path)
    client = mlflow.MlflowClient(store.uri)
    ending = replace(FINISHED, fingerprint=client.get_run(run_id).data.tags["fingerprint"])
    assert run_id in log_run(store, described(moved), ending)["unchanged"]
    client.delete_run(run_id)
    assert rerun()[0] == "logged"


# An older schema lacks a table, which is what makes MLflow's client migrate it.
OLDER = "DROP TABLE logged_model_tags; UPDATE alembic_version SET version_num = '4465047574b1';"


@pytest.mark.parametrize(
    "script",
    [
        OLDER + "UPDATE experiments SET name = 'theirs' WHERE name = 'eegstates'",
        OLDER + "DELETE FROM tags",  # our experiment, with the user's own run in it
        "UPDATE experiments SET artifact_location = 'file:///theirs/mlruns/1'",
        "DROP TABLE experiments",
    ],
)
def test_anothers_store_is_not_chosen(moved, script):
    alter("mlflow.db", script)
    before = moved.contents(moved.path)
    assert choose_store(moved.path).folder == moved.path / "eegstates-mlflow"
    assert moved.contents(moved.path) == before


def test_an_older_store_that_the_variable_names_is_left_and_the_run_says_where_it_went(
    moved, tmp_path, monkeypatch
):
    alter("mlflow.db", OLDER + "DELETE FROM tags")
    theirs = shutil.copy("mlflow.db", tmp_path / "theirs.db")
    before = theirs.read_bytes()
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{theirs}")
    place = log_run(choose_store(moved.path), described(moved), FINISHED)["logged"]
    assert "eegstates-mlflow/mlflow.db" in place and "theirs.db is of another version" in place
    assert theirs.read_bytes() == Path("mlflow.db").read_bytes() == before
    assert len(runs(sqlite_uri(moved.path / "eegstates-mlflow"))) == 1


def test_the_users_own_store_in_the_folder_is_used_if_the_variable_names_it(moved, monkeypatch):
    alter("mlflow.db", "UPDATE experiments SET name = 'theirs' WHERE name = 'eegstates'")
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "sqlite:///mlflow.db")
    store = choose_store(moved.path)
    assert (store.uri, store.is_shared) == ("sqlite:///mlflow.db", True)


def test_a_server_that_is_down_costs_one_line(moved, capsys, monkeypatch):
    address = f"127.0.0.1:{free_port()}"
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://doctor:secret@{address}")
    TrackedRun(described(moved)).finish(RESULTS)
    [line] = capsys.readouterr().err.splitlines()
    assert line.startswith(f"Not logged in full to http://{address}") and "secret" not in line

    monkeypatch.setattr(os, "environ", dict(os.environ))
    serve(moved.path, 1)
    assert f"Open http://{address}" in capsys.readouterr().out


def test_a_server_gets_no_identifier_date_or_path(finished, tmp_path, monkeypatch, capsys):
    server, port = tmp_path / "server", free_port()
    monkeypatch.chdir(tmp_path)
    [local] = runs(sqlite_uri(finished.path))
    study = {key: value for key, value in local.data.params.items() if key.startswith("study.")}
    study |= {"study.include.born": "['1961-07-23']", "execution.scheduler": "tcp://Ward7"}
    description = described(Folder(tmp_path), study="Ward7", private_settings=study)
    names = json.loads((finished.results / SUMMARY).read_bytes())["written_files"]
    results = Results({name: (finished.results / name).read_bytes() for name in names})
    server.mkdir()
    shutil.copy(finished.path / "mlflow.db", server / "store.db")  # sooner than a new one
    alter(server / "store.db", "UPDATE experiments SET name = 'theirs' WHERE name = 'eegstates'")
    monkeypatch.setenv("MLFLOW_SERVER_ENABLE_JOB_EXECUTION", "false")
    options = ["--host", "127.0.0.1", "--port", str(port), "--workers", "1"]
    with started(
        [*MLFLOW, "server", *options, "--backend-store-uri", "sqlite:///store.db"], server
    ):
        monkeypatch.setenv("MLFLOW_TRACKING_URI", uri := f"http://127.0.0.1:{port}")
        wait_until(lambda: listens(port))
        TrackedRun(description).finish({"brain_states": results})
        assert f"logged as {uri}/#/experiments/2/runs/" in capsys.readouterr().out
        [run] = mlflow.MlflowClient(uri).search_runs(["2"])

    assert (run.info.status, run.data.params["study.target.column"]) == ("FINISHED", "group")
    files = finished.contents(server / "mlartifacts")
    assert {"report.html", "MLmodel", "model.json"} <= {Path(name).name for name in files}
    texts = [files[name] for name in files if not name.endswith((".png", ".npz"))]
    sent = b"\n".join([*texts, json.dumps(run.to_dictionary(), default=str).encode()])
    sent = re.sub(rb"base64,[\w+/=\s]+", b"", sent)  # images spell short identifiers by chance
    people = results.table("predictions")["subject"].unique()
    secrets = ["Ward7", str(tmp_path), str(finished.path), "1961-07-23", *people]
    assert [secret for secret in secrets if secret.encode() in sent] == []
    assert not (tmp_path / "mlflow.db").exists()


def test_mlflow_loads_the_logged_model_and_predicts_with_it(finished, tmp_path, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri := sqlite_uri(finished.path))
    [run], [listed] = runs(uri), mlflow.MlflowClient().search_logged_models(["1"])
    assert mlflow.pyfunc.load_model(listed.model_uri).metadata.run_id == run.info.run_id
    assert [output.model_id for output in run.outputs.model_outputs] == [listed.model_id]

    study = simulate(tmp_path, subjects=2, seconds=20, seed=1)
    (tmp_path / "in.csv").write_text(f"study\n{study}\n")
    options = ["-i", "in.csv", "-t", "csv", "-o", "out.json", "--env-manager", "local"]
    command = [*MLFLOW, "models", "predict", "-m", f"runs:/{run.info.run_id}/model", *options]
    subprocess.run(command, cwd=tmp_path, check=True)
    scores = pd.DataFrame(json.loads((tmp_path / "out.json").read_bytes())["predictions"])["score"]
    expected = eegstates.predict(finished.results / "model", study).table["score"]
    np.testing.assert_allclose(scores, expected, atol=1e-6)
    assert not list(finished.path.rglob("*.pkl"))


def test_the_logged_model_brings_its_code_and_asks_no_index_for_it(finished):
    [folder] = finished.path.glob("mlruns/models/*/artifacts")
    requirements = (folder / "requirements.txt").read_text().splitlines()
    assert yaml.safe_load((folder / "conda.yaml").read_text())["dependencies"][-1] == {
        "pip": requirements
    }
    [ours] = [line for line in requirements if "eegstates" in line]
    with zipfile.ZipFile(folder / ours) as wheel:
        assert {"eegstates/__init__.py", "eegstates/conf/base/parameters.yml"} <= set(
            wheel.namelist()
        )


@pytest.mark.parametrize("name", ["Müller", "a b#c", "100%25"])
def test_sqlalchemy_reads_the_stores_address_as_its_path(tmp_path, name):
    from sqlalchemy import make_url

    assert make_url(sqlite_uri(tmp_path / name)).database == str(tmp_path / name / "mlflow.db")
