"""The Kedro commands, in a copy of the checkout, and both web interfaces."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from eegstates.pipeline_registry import DEFAULT
from tests.project.commands import CHECKOUT, EEGSTATES, free_port, listens, started, wait_until

KEDRO = [sys.executable, "-m", "kedro"]


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """After `kedro run`, with fewer splits."""
    folder = tmp_path_factory.mktemp("checkout")
    for name in ("conf", "src"):
        shutil.copytree(CHECKOUT / name, folder / name)
    for name in ("pyproject.toml", ".telemetry"):
        shutil.copy(CHECKOUT / name, folder)
    assert (
        "These data are simulated" in kedro(folder, "run", "--params", "splits.n_splits=3").stdout
    )
    return folder


def kedro(folder, *arguments, status=0):
    here = os.environ | {"PYTHONPATH": str(folder / "src")}
    done = subprocess.run(
        [*KEDRO, *arguments], cwd=folder, env=here, capture_output=True, text=True
    )
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stdout + done.stderr
    return done


def test_the_built_in_study_reports_to_data_and_refuses_stale_partial_runs(checkout):
    assert "simulated" in (checkout / "data" / "report.html").read_text("utf-8")
    refusal = kedro(checkout, "run", "--pipelines", "features,modelling", status=1).stderr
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


def test_mlflow_shows_the_run(checkout, page):
    port = free_port()
    with started([*EEGSTATES, "ui", "--port", str(port)], checkout):
        wait_until(lambda: listens(port))
        page.goto(f"http://127.0.0.1:{port}/#/experiments/1/runs")
        page.get_by_text("brain_states: checkout").first.click()
        page.get_by_text("models.full.roc_auc.mean").first.wait_for(state="attached")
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

    overrides = "splits.n_splits=3,mine.columns=[alpha_ec,beta_ec],execution.mlflow=false"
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
    for step in ("measure_spectra", "fit_states", "fit_catboost", "fit_full"):
        assert f"{step}: unchanged" in printed
    assert "fit_own_models: recomputing, as own_features changed" in printed
