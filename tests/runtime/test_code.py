import grimp
import pytest

from eegstates.runtime import cache, code
from eegstates.sequences.fits import Fits

SPECTRA = "eegstates.markers.cohort_spectra"


@pytest.fixture
def edit(monkeypatch):
    """Adds text to a module, as far as versions can tell."""

    def forget():
        for name in ("code_version", "function_version", "_imports", "_statements", "_digest"):
            getattr(code, name).cache_clear()

    def add(module, text="\nEDITED = True"):
        monkeypatch.setitem(code._sources(), module, code._sources().get(module, "") + text)
        forget()

    yield add
    monkeypatch.undo()
    forget()


def test_every_import_that_import_linter_sees_counts():
    graph = grimp.build_graph("eegstates", cache_dir=None)
    for module in graph.modules - {"eegstates"}:
        assert graph.find_modules_directly_imported_by(module) <= code._imports(module), module


@pytest.mark.parametrize(
    ("edited", "counts"),
    [(SPECTRA, True), ("eegstates.io.formats.edf", True), ("eegstates.report.page", False)],
)
def test_spectra_depend_on_the_readers_but_not_on_the_report(edit, edited, counts):
    before = code.code_version(SPECTRA)
    edit(edited)
    assert (code.code_version(SPECTRA) != before) == counts


@pytest.mark.parametrize(
    "line",
    [
        "from ..report import page",
        "def late():\n    import eegstates.report.page",
        "from eegstates.report import (  # (two)\n    style,\n    page as p,\n)",
        "from importlib import import_module\nimport_module(f'eegstates.{NAME}')",
    ],
)
def test_any_form_of_import_counts(edit, line):
    edit(SPECTRA, f"\n{line}\n")
    before = code.code_version(SPECTRA)
    edit("eegstates.report.page")
    assert code.code_version(SPECTRA) != before


def test_a_node_depends_on_what_it_reaches_and_not_on_its_neighbours(edit):
    added = "\nfrom eegstates.report.page import render\ndef a(): return b()\n"
    edit(SPECTRA, added + "def b(): return render\ndef c(): return 1\n")
    before = {name: code.function_version(SPECTRA, name) for name in "ac"}
    edit("eegstates.report.page")
    assert [n for n in "ac" if code.function_version(SPECTRA, n) != before[n]] == ["a"]


def test_a_key_covers_the_code_of_the_records_and_functions_among_the_arguments(edit):
    values = [{"deep": [Fits([], 0)]}, [Fits.of], "plain"]
    before = list(map(cache.key_of, values))
    edit(Fits.__module__)
    assert [cache.key_of(v) != key for v, key in zip(values, before, strict=True)] == [1, 1, 0]
