"""A tiny method, and the model of the manual, are added to a copy of the project."""

import json
import os
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pandas as pd
import pytest

from eegstates.simulate.resting import simulate
from tests.project.commands import CHECKOUT, small_study

MANUAL = (CHECKOUT / "docs" / "extending.md").read_text("utf-8")
ADDED = {
    "src/eegstates/methods/slowing.py": re.findall(
        r"A registered model\n.*?```python\n(.*?)```", MANUAL, re.S
    )[0],
    "src/eegstates/methods/census/count.py": """
from eegstates.core.parameters import Parameters
from eegstates.core.validation import Settings
from eegstates.report.cohort import cohort_report
from eegstates.report.page import Title, render
from eegstates.report.parts import Parts

class CensusSettings(Settings):
    word: str

class CensusParameters(Parameters):
    census: CensusSettings

def count(cohort, study, settings):
    parts = Parts(headline=[f"{len(cohort.visits)} {settings.word}."])
    return render(cohort_report(Title("Census", "nobody"), cohort, study, parts))

def simulate(folder, **options):
    return folder / "counted.yml"
""",
    "src/eegstates/pipelines/census/__init__.py": "from .pipeline import create_pipeline",
    "src/eegstates/pipelines/census/pipeline.py": """
from kedro.pipeline import Node, Pipeline
from eegstates.methods.census.count import count
from eegstates.pipelines import ingestion

def create_pipeline():
    node = Node(count, ["cohort", "params:study", "params:census"], "census_results")
    return ingestion.create_pipeline() + Pipeline([node])
""",
    "conf/base/parameters_census.yml": "census: {word: people}",
    "conf/base/catalog_census.yml": """
census_results: {type: eegstates.project.datasets.ResultsDataset, filepath: census}
""",
}
# For each file: what it imports, the text before which it registers that, and the registration.
REGISTERED = {
    "models": ("slowing import Slowing", "    OwnFeatures,\n", "    Slowing,\n"),
    "parameters": (
        "census.count import CensusParameters",
        "    FullParameters,\n",
        "    CensusParameters,\n",
    ),
    "methods": (
        "census.count import simulate",
        '    Method("descriptors"),\n',
        '    Method("census", suits=lambda study: True, simulator=simulate),\n',
    ),
}
SCRIPT = """
from concurrent.futures import ThreadPoolExecutor
import eegstates
from eegstates.project.command import main
from eegstates.report import figures

figures._DPI //= 6  # these tests look at the SVG files
quiet = {"execution.mlflow": False, "execution.workers": 1}
with ThreadPoolExecutor(2) as threads:
    runs = [
        threads.submit(eegstates.run, "4/study.yml", ["census"], quiet),
        threads.submit(eegstates.run, "6/study.yml", ["census"], quiet | {"census.word": "heads"}),
    ]
[run.result() for run in runs]
main(["check", "4/study.yml"])
main(["simulate", "new", "--kind", "census"])

tiny = {"modelling.headline": "slowing", "hidden_states.enabled": False, "execution.workers": 1}
tiny["modelling.umap.epochs"] = 30
eegstates.run("effect/study.yml", ["brain_states", "robustness"], tiny)
eegstates.predict("effect/results/model", "6/study.yml").table.to_csv("scores.csv")
"""


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("extended")
    for name in ("conf", "src"):
        shutil.copytree(CHECKOUT / name, folder / name)
    for name, text in ADDED.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    for name, (imported, before, line) in REGISTERED.items():
        path = folder / f"src/eegstates/project/{name}.py"
        text = path.read_text("utf-8").replace(before, line + before)
        path.write_text(f"from eegstates.methods.{imported}\n{text}", "utf-8")
    for people in (4, 6):
        simulate(folder / str(people), subjects=people, seconds=20, effect=6, seed=people)
    small_study(folder / "effect", seconds=12, effect=6, seed=1)
    with (folder / "printed.txt").open("w") as printed:
        environment = os.environ | {"PYTHONPATH": str(folder / "src")}
        command = [sys.executable, "-c", SCRIPT]
        subprocess.run(command, cwd=folder, env=environment, stdout=printed, check=True)
    return folder


@pytest.mark.parametrize(("people", "word"), [(4, "people"), (6, "heads")])
def test_two_threads_each_take_their_study_from_files_to_report(project, people, word):
    results = project / str(people) / "results"
    summary = json.loads((results / "census" / "summary.json").read_bytes())
    assert summary["headline"] == [f"{people} {word}."]
    assert f"{people} {word}." in (results / "census" / "report.html").read_text("utf-8")
    assert pd.read_csv(results / "census" / "recordings.csv")["subject"].nunique() == people


def test_check_and_simulate_know_the_method(project):
    printed = (project / "printed.txt").read_text()
    assert "study.yml --pipelines census" in printed
    assert "counted.yml --pipelines census" in printed


def test_a_registered_model_reaches_the_metrics_the_report_and_mlflow(project):
    results = project / "effect" / "results"
    metrics = pd.read_csv(results / "metrics.csv").groupby("model")["roc_auc"].mean()
    assert metrics["slowing"] > 0.8
    summary = json.loads((results / "summary.json").read_bytes())
    assert summary["headline_model"] == "slowing"
    assert "slowing_vs_bands" in summary["comparisons"]
    assert "“Slowing ratio”: theta against alpha" in (results / "report.html").read_text("utf-8")
    assert "Slowing ratio" in (results / "figures" / "scores.svg").read_text("utf-8")
    with closing(sqlite3.connect(project / "mlflow.db")) as store:
        assert any("slowing.roc_auc" in key for [key] in store.execute("select key from metrics"))


def test_a_registered_model_is_checked_for_robustness_saved_and_scores_new_people(project):
    results = project / "effect" / "results"
    rows = pd.read_csv(results / "robustness" / "robustness.csv").set_index("analysis")
    metrics = pd.read_csv(results / "metrics.csv").query("model == 'slowing'")
    assert set(rows["model"]) == {"slowing"} and len(rows) > 3
    assert rows["mean"]["as_specified"] == pytest.approx(metrics["roc_auc"].mean())
    assert "The score under other analyses</h3>" in (results / "report.html").read_text("utf-8")
    assert json.loads((results / "model" / "model.json").read_bytes())["name"] == "slowing"
    people = pd.read_csv(project / "scores.csv").merge(
        pd.read_csv(project / "6" / "participants.csv")
    )
    means = people.groupby("group")["score"].mean()
    assert means["HC"] < 0.5 < means["MS"]


def test_help_imports_no_numerical_library():
    script = (
        "import sys, eegstates.project.command as command; command.build_parser();"
        "sys.exit(bool({'numpy', 'pydantic', 'kedro'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
