"""Runs are written to the store's tables, so each test reads them back through MLflow."""

import math
import shutil
from pathlib import Path
from urllib.parse import unquote

import mlflow
import numpy as np
import pandas as pd
import pytest

import eegstates
from eegstates.core.results import SUMMARY, Results
from eegstates.project import mlflow_store
from eegstates.project.hooks.tracking import TrackedRun
from eegstates.project.mlflow_store import store_address
from eegstates.simulate.resting import simulate
from tests.project.commands import Folder

# Those of MLflow's own use of SQLAlchemy.
pytestmark = pytest.mark.filterwarnings("ignore::sqlalchemy.exc.SADeprecationWarning")


@pytest.fixture
def moved(finished, tmp_path, monkeypatch):
    """The working folder, with the store of a finished study, under another name."""
    moved = Folder(tmp_path / "Müller 100%25")
    shutil.copytree(finished.path / "mlruns", moved.path / "mlruns")
    shutil.copy(finished.path / "mlflow.db", moved.path)
    monkeypatch.chdir(moved.path)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", store_address(moved.path))
    return moved


def begun(folder, name="", overridden=(), **changed):
    parameters = {"seed": 1, "states.n_states": 8, "execution.workers": 1} | changed
    return TrackedRun(name, "title", list(overridden), parameters, folder.results)


def runs():
    return mlflow.MlflowClient().search_runs(["1"], order_by=["start_time ASC"])


def test_a_moved_store_keeps_all_in_its_folder_and_names_runs_by_what_differs(
    finished, moved, tmp_path
):
    before = finished.contents(finished.path / "mlruns")
    changed = {"states.n_states": 6, "execution.workers": 2}
    for options in [{"overridden": ["seed"]}, changed, {"name": "mine"}]:
        run = begun(moved, **options)
        run.log(Results({SUMMARY: b"{}"}))
        run.end("FINISHED")

    names = [run.info.run_name for run in runs()]
    assert names[1:] == ["title, seed=1", "title, states.n_states=6", "mine"]
    for run in runs():
        assert unquote(run.info.artifact_uri).startswith(f"file://{moved.path}/")
        assert (moved.path / "mlruns" / run.info.run_id / "artifacts" / SUMMARY).exists()
    assert finished.contents(finished.path / "mlruns") == before
    assert list(tmp_path.iterdir()) == [moved.path]


def test_our_rows_are_those_that_mlflow_writes(moved):
    scores = [0.5, math.nan, math.inf, 0.25]
    table = pd.DataFrame({"model": "m", "split": [0, 1, 2, 3], "auc": scores}).to_csv(index=False)
    ours = begun(moved, "same")
    ours.log(Results({SUMMARY: b"{}", "metrics.csv": table.encode(), "figures/a.svg": b""}), "x.")
    ours.end("FINISHED")
    ours, client = runs()[-1], mlflow.MlflowClient()
    theirs = client.create_run("1", tags=ours.data.tags).info.run_id
    for key, value in ours.data.params.items():
        client.log_param(theirs, key, value)
    for step, score in enumerate(scores):
        client.log_metric(theirs, "x.splits.m.auc", score, step=step)
    client.set_terminated(theirs)

    def rows(table, run):
        own = ("run_uuid", "artifact_uri", "start_time", "end_time", "timestamp")
        columns = [c[1] for c in moved.mlflow(f"pragma table_info({table})") if c[1] not in own]
        return set(moved.mlflow(f"select {','.join(columns)} from {table} where run_uuid='{run}'"))

    for table in ("runs", "tags", "params", "metrics", "latest_metrics"):
        assert rows(table, ours.info.run_id) == rows(table, theirs) != set(), table
    assert [each.path for each in client.list_artifacts(ours.info.run_id)] == ["x"]


def test_a_killed_run_is_marked_by_the_next_and_a_deleted_experiment_returns(moved):
    begun(moved)
    mlflow.MlflowClient().delete_experiment("1")
    begun(moved).end("FAILED")
    assert [run.info.status for run in runs()] == ["FINISHED", "KILLED", "FAILED"]


def test_a_store_that_cannot_be_written_costs_one_line(moved, capsys, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    run = begun(moved)
    monkeypatch.setattr(Path, "write_bytes", full)
    run.log(Results({SUMMARY: b"{}"}))
    run.end("FINISHED")
    [line] = capsys.readouterr().err.splitlines()
    assert line.startswith("Not logged in full")


@pytest.mark.filterwarnings("ignore:.*Any type hint is inferred")  # of MLflow's own classes
def test_mlflow_loads_the_logged_model(finished, tmp_path, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", store_address(finished.path))
    run, [listed] = runs()[0], mlflow.MlflowClient().search_logged_models(["1"])
    assert mlflow.pyfunc.load_model(listed.model_uri).metadata.run_id == run.info.run_id
    assert [each.model_id for each in run.outputs.model_outputs] == [listed.model_id]
    study = simulate(tmp_path, subjects=2, seconds=20, seed=1)
    model = mlflow.pyfunc.load_model(f"runs:/{run.info.run_id}/model")
    scores = model.predict(pd.DataFrame({"study": [str(study)]}))["score"]
    expected = eegstates.predict(finished.results / "model", study).table["score"]
    np.testing.assert_allclose(scores, expected, atol=1e-6)
    assert not list(finished.path.rglob("*.pkl"))


@pytest.mark.parametrize("name", ["Müller", "a b#c", "100%25"])
def test_sqlalchemy_reads_the_stores_address_as_its_path(tmp_path, name):
    from sqlalchemy import make_url

    assert make_url(store_address(tmp_path / name)).database == str(tmp_path / name / "mlflow.db")


def test_later_stores_are_copies_of_an_empty_one_that_names_no_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(mlflow_store, "user_cache_path", lambda name: tmp_path / name)
    first, second, third = (tmp_path / name for name in ("confidential", "second", "third"))
    for folder in (first, second, third):
        folder.mkdir()
    mlflow_store.create_experiment(first)
    [empty] = tmp_path.glob("eegstates/*/mlflow.db")
    assert b"confidential" not in empty.read_bytes()

    with monkeypatch.context() as patched:
        patched.setattr(mlflow_store, "_through_mlflow", None)
        experiment = mlflow_store.create_experiment(second)
    client = mlflow.MlflowClient(store_address(second))
    run = client.create_run(str(experiment))
    assert run.info.artifact_uri.startswith((second / "mlruns").as_uri())

    empty.write_bytes(b"damaged")
    assert mlflow_store.create_experiment(third) == mlflow_store.find_experiment(third) == 1
