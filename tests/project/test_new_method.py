"""A method that exists only here is added to a copy of the project, and no file is edited."""

import json
import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from eegstates.simulate.resting import simulate
from tests.project.commands import CHECKOUT

ADDED = {
    "src/eegstates/methods/census/record.py": """
from eegstates.core.method import Method
METHOD = Method(
    "census", 9, "count:CensusParameters", suits=lambda study: True, simulator="count:simulate"
)
""",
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
SCRIPT = """
from concurrent.futures import ThreadPoolExecutor
import eegstates
from eegstates.project.command import main

quiet = {"execution.mlflow": False, "execution.workers": 1}
with ThreadPoolExecutor(2) as threads:
    runs = [
        threads.submit(eegstates.run, "4/study.yml", ["census"], quiet),
        threads.submit(eegstates.run, "6/study.yml", ["census"], quiet | {"census.word": "heads"}),
    ]
[run.result() for run in runs]
main(["check", "4/study.yml"])
main(["simulate", "new", "--kind", "census"])
"""


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("extended")
    for name in ("conf", "src"):
        shutil.copytree(CHECKOUT / name, folder / name)
    for name, text in ADDED.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    for people in (4, 6):
        simulate(folder / str(people), subjects=people, seconds=20, seed=people)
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


def test_help_imports_no_numerical_library():
    script = (
        "import sys, eegstates.project.command as command; command.build_parser();"
        "sys.exit(bool({'numpy', 'pydantic', 'kedro'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
