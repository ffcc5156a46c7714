"""The form of a report: the paper's limits, what moves to the supplement, and the first screen."""

import json
import operator
import re
import shutil
import subprocess
from collections import Counter
from datetime import date
from unicodedata import normalize

import pandas as pd
import pytest

from eegstates.core.findings import Code, Finding
from eegstates.methods.brain_states.preset import PAPER
from eegstates.project.origin import Origin
from eegstates.report.page import Figure, Report, Section, Spare, Table, Title, Topic, render
from eegstates.report.paper import Paper, method
from eegstates.report.provenance import Provenance, reporting_on
from tests.report.firefox import TOOLS, printed
from tests.report.pages import PAGES, assert_is_a_paper, both_pages, shown


def blank(figure, data):
    figure.set_layout_engine(None)


@pytest.fixture(scope="module")
def crowded():
    """The files of a report with more figures, tables and findings than a paper holds."""
    frame = pd.DataFrame({"Row": [f"row-{n}" for n in range(70)]})
    figures = [Figure(f"f{n}", f"Picture {n}.", blank, frame, (0.2, 0.2)) for n in range(9)]
    tables = [Table(f"Grid {n}.", frame[:2]) for n in range(6)]
    results = ["It works.", figures[0], tables[0], *(Spare([t]) for t in tables[1:])]
    results += [*(Spare([f]) for f in figures[1:8]), Spare([figures[8]], priority=1)]
    notes = [Finding(Code.NO_AGE, f"Remark {n}." + " word" * 200, "note") for n in range(30)]
    warning = Finding(Code.DROP_OUTS, "Many left. Set `time` in the study.")
    sections = [
        Section("Scores", results, Topic.MAIN_RESULT),
        method("Spectra", ["We followed Welch (1967)."]),
    ]
    further = [Section("Rows", ["As Cox (1972).", Table("All.", frame)], Topic.MAIN_RESULT)]
    paper = Paper("Does it work?", ruled_out=["chance", "age"], sections=sections)
    report = Report(Title("A method", ""), ["Yes."], [*notes, warning], further, paper=paper)
    with reporting_on(Provenance("ward7", ("seed=3", "mine=/home/anna"), ("seed=3",))):
        return render(report).files


def test_the_paper_keeps_its_limits_and_the_supplement_takes_the_rest(crowded):
    assert_is_a_paper(crowded["report.html"])
    paper, text = shown(crowded["report.html"]), both_pages(crowded)
    assert len(paper.split()) > 3250
    assert b'<span class="whole">row-1</span>' in crowded["report.html"]
    assert re.findall(r"Picture (\d)", paper) == list("0123458")
    for name, count in (("Picture", 9), ("Grid", 6), ("Remark", 30)):
        assert sorted(map(int, re.findall(rf"{name} (\d+)\.", text))) == list(range(count))
    numbers = re.findall(r"Table (S?\d)\.", crowded["tables.html"].decode())
    assert numbers == ["1", "2", "3", "4", "S1", "S2", "S3"]


def test_the_paper_has_a_papers_order_and_each_page_its_own_references(crowded):
    paper, supplement = (crowded[name].decode() for name in PAGES)
    headings = ["Abstract", "Methods", "Results", "Limitations", "References"]
    assert re.findall("<h2>(.*)</h2>", paper) == headings
    assert "It works (Figure 1, Table 1, " in paper
    assert [("Welch PD" in p, "Cox DR" in p) for p in (paper, supplement)] == [(1, 0), (0, 1)]


def test_every_link_between_the_pages_leads_somewhere(crowded):
    for name in PAGES:
        links = re.findall(r'href="([\w.]*)#([\w-]+)"', crowded[name].decode())
        assert {page for page, _ in links} - {""} == set(PAGES) - {name}
        assert all(f'id="{place}"'.encode() in crowded[page or name] for page, place in links)


def test_the_first_screen_names_the_run_and_an_export_only_its_settings(crowded):
    opening = shown(crowded["report.html"].partition(b"</header>")[0])
    private = ("ward7", date.today().isoformat(), "/home/anna")
    for text in ("Does it work?", *private, "Ruled out. Chance; age.", "Warning. Many left."):
        assert text in opening
    public = json.loads(crowded["for_export.json"])["documents"]
    assert all("seed=3" in public[name] for name in PAGES)
    assert not [text for text in private if text in str(public)]


@pytest.mark.skipif(not all(map(shutil.which, TOOLS)), reason=f"needs {TOOLS} on the path")
def test_firefox_prints_every_word_of_both_pages(crowded, tmp_path):
    for name in PAGES:
        (tmp_path / name).write_bytes(crowded[name])
    for name, pdf in zip(PAGES, printed([tmp_path / name for name in PAGES]), strict=True):
        text = subprocess.run(["pdftotext", "-raw", "-", "-"], input=pdf, capture_output=True)
        on_screen = shown(crowded[name]).replace("In the paper", "")  # a link, for screens only
        words = (
            Counter(re.findall(r"\w+", t))
            for t in (on_screen, normalize("NFKC", text.stdout.decode()))
        )
        assert not operator.sub(*words)


def test_a_preset_is_named_and_not_spelled_out():
    origin = Origin("study.yml", PAPER | {"states.n_states": 6, "mine": 1})
    assert origin.overrides_in_words() == ("preset paper", "states.n_states=6", "mine=1")
    assert origin.overrides_in_words({"states"}) == ("preset paper", "states.n_states=6")
