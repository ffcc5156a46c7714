import ast
import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import eegstates
from benchmarks.__main__ import NAMES as BENCHMARKS
from eegstates.core.findings import Code
from tests import findings_page, settings_page
from tests.public_interface import command_names, study_keys

CHECKOUT = Path(__file__).parents[1]
MANUAL = "\n".join(page.read_text("utf-8") for page in (CHECKOUT / "docs").rglob("*.md"))


def test_every_setting_is_documented_with_its_default():
    comments = settings_page.comments()
    assert [key for key, _ in settings_page.settings() if not comments[key]] == []
    current = settings_page.PAGE.read_text("utf-8") == settings_page.page()
    assert current, "run python -m tests.settings_page"


def test_every_finding_is_explained_once():
    explained = [code for codes in findings_page.explanations().values() for code in codes]
    assert sorted(explained) == sorted(Code), "explain each code in core/findings.yml"
    current = findings_page.PAGE.read_text("utf-8") == findings_page.page()
    assert current, "run python -m tests.findings_page"


def test_every_study_key_flag_and_public_name_is_documented():
    code = " ".join(re.findall(r"`+[^`]+`+", MANUAL))
    keys = [key.rpartition(".")[2] for key in study_keys()]
    flags = [word for name in command_names() for word in name.split() if word.startswith("--")]
    names = {*keys, *flags, *eegstates.__all__} - {"--help"}
    assert {name for name in names if not re.search(rf"(?<![\w-]){name}\b", code)} == set()


@pytest.mark.parametrize("name", ["study_tour", "bring_your_own", "estimators"])
def test_a_notebook_runs(name, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    notebook = nbformat.read(CHECKOUT / "notebooks" / f"{name}.ipynb", as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    assert notebook.cells[-1].outputs[-1].output_type == "execute_result"


@pytest.mark.parametrize("name", BENCHMARKS)
def test_a_benchmark_is_documented_and_finds_what_it_imports(name):
    assert f"`{name}`" in (CHECKOUT / "docs" / "benchmarks.md").read_text("utf-8")
    # Only our own imports: the libraries that benchmarks compare with take minutes to load.
    source = ast.parse((CHECKOUT / "benchmarks" / f"{name}.py").read_text("utf-8"))
    for node in ast.walk(source):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("eegstates"):
            exec(ast.unparse(node), {})
