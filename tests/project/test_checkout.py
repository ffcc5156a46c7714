"""The Kedro commands, in a copy of the checkout, and both web interfaces."""

import json
import os
import re
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import click
import pandas as pd
import pytest
from kedro.pipeline import Node, Pipeline

from eegstates import EegstatesError
from eegstates.pipeline_registry import DEFAULT
from eegstates.project.config import StudyConfigLoader
from eegstates.project.hooks.workflow import WorkflowHooks
from eegstates.simulate import resting
from tests.project.commands import CHECKOUT, EEGSTATES, free_port, listens, started, wait_until

KEDRO = [sys.executable, "-m", "kedro"]
ONE_WORKER, SHALLOW = "execution.workers=1", "modelling.catboost.depth=2"


@pytest.fixture(scope="module")
def checkout(finished, tmp_path_factory):
    """After `kedro run`, with a smaller cohort in the place of the built-in one."""
    folder = tmp_path_factory.mktemp("checkout")
    for name in ("conf", "src"):
        shutil.copytree(CHECKOUT / name, folder / name)
    for name in ("pyproject.toml", ".telemetry"):
        shutil.copy(CHECKOUT / name, folder)
    ignored = shutil.ignore_patterns("results", "mlflow.db*", "mlruns")
    shutil.copytree(finished.path, folder / "data" / "01_raw" / "simulated", ignore=ignored)
    shutil.copytree(finished.results / ".eegstates/cache", folder / "data/.eegstates/cache")
    shutil.copy(finished.path / "mlflow.db", folder)
    assert "These data are simulated" in kedro(folder, "run", "--params", ONE_WORKER).stdout
    return folder


def kedro(folder, *arguments, status=0):
    here = os.environ | {"PYTHONPATH": str(folder / "src")}
    done = subprocess.run(
        [*KEDRO, *arguments], cwd=folder, env=here, capture_output=True, text=True
    )
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stdout + done.stderr
    return done


def test_without_a_study_a_cohort_is_simulated_in_data(tmp_path, monkeypatch):
    monkeypatch.setattr(resting, "simulate", partial(resting.simulate, subjects=2))
    shutil.copytree(CHECKOUT / "conf", tmp_path / "conf")
    study = StudyConfigLoader(str(tmp_path / "conf")).study
    assert (study.simulated, study.output) == (True, tmp_path / "data")
    assert len(list(tmp_path.glob("data/01_raw/simulated/eeg/*.edf"))) == 4


def test_chosen_nodes_refit_one_model_and_refuse_stale_inputs(checkout):
    def scores():
        return pd.read_csv(checkout / "data" / "predictions.csv").groupby("model")["score"].sum()

    before = scores()
    refit = ("run", "--from-nodes", "evaluate_bands,evaluate_bands_states", "--params")
    printed = kedro(checkout, *refit, f"{ONE_WORKER},{SHALLOW}").stdout
    assert "evaluate_bands: recomputing, as modelling.catboost.depth changed" in printed
    assert set(before.index[scores() != before]) == {"bands", "bands_states"}
    refusal = kedro(checkout, *refit, "states.n_states=5", status=1).stderr
    assert "'state_detection' are missing or stale" in refusal


def test_kedro_viz_names_a_missing_study_without_a_traceback(checkout):
    arguments = ("viz", "run", "--no-browser", "--params", "study=absent.yml")
    assert (
        "Error: Cannot read the study file absent" in kedro(checkout, *arguments, status=1).stderr
    )


def test_kedro_viz_shows_layers_and_results_but_no_persons_row(checkout, page):
    port = free_port()
    # With a proxy that leads nowhere, kedro-viz cannot look up its latest version.
    offline = os.environ | {"https_proxy": f"http://127.0.0.1:{free_port()}"}
    command = [*KEDRO, "viz", "run", "--no-browser", "--port", str(port)]
    with started(command, checkout, env=offline):
        wait_until(lambda: listens(port))
        address = f"http://127.0.0.1:{port}"
        page.goto(address)
        page.locator(".pipeline-node", has_text="state_detection").first.wait_for(state="attached")
        graph = page.request.get(f"{address}/api/main").json()
        assert {"raw", "intermediate", "feature", "models", "reporting"} <= set(graph["layers"])
        assert set(graph["modular_pipelines"]) == {"__root__", *DEFAULT}
        details = {
            node["name"]: page.request.get(f"{address}/api/nodes/{node['id']}")
            for node in graph["nodes"]
            if node["type"] in ("data", "parameters")
        }
        assert "roc_auc" in details["audit"].json()["preview"]["columns"]
        assert "ROC AUC" in details["brain_states_results"].text()
        assert "roc_auc" in details["brain_states_metrics"].json()["preview"]["columns"]
        assert "model.json" in details["brain_states_model"].text()
        person = Path(min((checkout / "data").rglob("*.edf"))).stem.partition("_")[0]
        assert [
            name for name, shown in details.items() if not shown.ok or person in shown.text()
        ] == []

        status = page.request.get(f"{address}/api/run-status").json()
        assert status["pipeline"]["status"] == "success"
        assert set(status["nodes"]) == {n["id"] for n in graph["nodes"] if n["type"] == "task"}
        page.goto(f"{address}/workflow")
        page.get_by_text("Run execution completed").first.wait_for()
    [events] = (checkout / ".viz").iterdir()
    assert person not in events.read_text()


def test_the_workflow_view_gets_no_errors_message(tmp_path, monkeypatch):
    shutil.copy(CHECKOUT / "pyproject.toml", tmp_path)
    monkeypatch.chdir(tmp_path)
    hooks, node, person = WorkflowHooks(), Node(len, "a", "b"), "Miller"
    with click.Context(click.Command("run")):
        hooks.before_pipeline_run({"pipeline_names": DEFAULT, "namespaces": None}, Pipeline([node]))
    try:
        raise EegstatesError(f"{person} has no age.")
    except EegstatesError as error:
        hooks.on_node_error(error, node)
        hooks.on_pipeline_error(error)
    [events] = (tmp_path / ".viz").iterdir()
    assert "EegstatesError" in events.read_text() and person not in events.read_text()


def test_mlflow_shows_the_run(checkout, page):
    port = free_port()
    with started([*EEGSTATES, "ui", "--port", str(port)], checkout):
        wait_until(lambda: listens(port))
        page.goto(f"http://127.0.0.1:{port}/#/experiments/1/runs")
        page.get_by_text("brain_states: checkout").first.click()
        page.get_by_text("1_mean/roc_auc").first.wait_for(state="attached")
        assert "Finished" in page.inner_text("body")


def test_the_manuals_measure_and_pipeline_work_and_recompute_only_what_they_affect(checkout):
    manual = (CHECKOUT / "docs" / "extending.md").read_text("utf-8")
    *_, measure, pipeline, parameters, catalog = re.findall(r"```\w+\n(.*?)```", manual, re.S)
    kedro(checkout, "pipeline", "create", "mine")
    (checkout / "src/eegstates/pipelines/mine/pipeline.py").write_text(pipeline)
    (checkout / "conf/base/parameters_mine.yml").write_text(parameters)
    (checkout / "conf/base/catalog_mine.yml").write_text(catalog)
    with (checkout / "src/eegstates/methods/own/measures.py").open("a", encoding="utf-8") as file:
        file.write(measure)
        file.write("MEASURES.append(lambda cohort: pd.DataFrame({'told': cohort.visits['label']}))")

    overrides = f"{ONE_WORKER},mine.columns=[alpha_ec,beta_ec],{SHALLOW}"
    arguments = ("--pipelines", "brain_states,mine", "--only-missing-outputs")
    printed = kedro(checkout, "run", *arguments, "--params", overrides).stdout

    data = checkout / "data"
    assert list(pd.read_csv(data / "mine" / "band_means.csv")) == ["label", "alpha_ec", "beta_ec"]
    summary = json.loads((data / "summary.json").read_bytes())
    assert summary["models"]["own"]["roc_auc"]["mean"] == 1
    assert "feature_restates_outcome" in [finding["code"] for finding in summary["findings"]]
    assert pd.read_csv(data / "features.csv")["roughness"].gt(0).all()
    for table in ("effects", "importances"):
        assert {"roughness", "told"} <= set(pd.read_csv(data / f"{table}.csv")["feature"])
    for step in ("measure_spectra", "fit_states", "fit_hidden_states", "evaluate_full"):
        assert f"{step}: unchanged" in printed
    assert "evaluate_own: recomputing, as own_features changed" in printed
