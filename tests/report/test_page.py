import csv
import io
import re

import numpy as np
import pandas as pd
from PIL import Image

from eegstates.core.findings import Finding
from eegstates.report.names import readable
from eegstates.report.page import Details, Figure, Report, Section, Table, Title, render
from eegstates.report.references import cited_works
from eegstates.report.tables import with_p_texts

HOSTILE = "=cmd|'<script>alert(1)</script> $\\frac{ {{ 7 * 7 }}$ 脳"


def draw(figure, data):
    figure.subplots().set_title(data.columns[0])


def rendered():
    frame = pd.DataFrame({HOSTILE: [HOSTILE], "number": [-1.5]})
    blocks = [HOSTILE, Table(HOSTILE, frame), Figure("one", HOSTILE, draw, frame)]
    findings = [Finding("code", HOSTILE)]
    report = Report(
        Title(HOSTILE, HOSTILE), [HOSTILE], findings, [Section(HOSTILE, blocks)], {"table": frame}
    )
    return render(report)


def test_users_text_stays_text_in_every_file():
    files = rendered().files
    for name in ("report.html", "supplement.html", "tables.html", "figures/one.svg"):
        assert b"<script>" not in files[name]
        assert "$\\frac{ {{ 7 * 7 }}$ 脳" in files[name].decode()
    rows = list(csv.reader(io.StringIO(files["table.csv"].decode())))
    assert rows == [[f"'{HOSTILE}", "number"], [f"'{HOSTILE}", "-1.5"]]


def test_the_same_report_gives_the_same_bytes():
    assert rendered().files == rendered().files


def test_the_summary_is_strict_json():
    results = render(
        Report(Title("", ""), [], [], [], summary={"a": {"b": np.nan, "c": np.float32(2)}})
    )
    assert results.summary["a"] == {"b": None, "c": 2}
    assert results.numbers == {"a.c": 2}


def test_columns_of_figures_line_up_on_the_right():
    columns = {"n": [1, 2], "p": [2e-5, np.nan], "AUC": ["−0.1 (−0.2 to 0.0)", "5 (17%)"]}
    table = Table("", with_p_texts(pd.DataFrame(columns | {"File": ["1.edf", "a" * 30]})))
    assert [row[1] for row in table.rows] == ["< 0.001", "–"]
    assert table.styles == ["short", "number short", "number short", "long"]


def two_panels(figure, data):
    left, right = figure.subplots(1, 2)
    left.twinx()
    figure.colorbar(right.imshow([[0, 1]]))


def test_figures_are_lettered_and_fit_for_print_also_under_a_subheading():
    figure = Figure("two", "", two_panels, pd.DataFrame(), (4, 2))
    inner = Details("More", [figure, Table("Inner", pd.DataFrame({"a": [1]}))])
    sections = [Section("One", [inner])]
    files = render(Report(Title("", ""), [], [], sections)).files
    assert re.findall(r">([A-Z])</text>", files["figures/two.svg"].decode()) == ["A", "B"]
    image = Image.open(io.BytesIO(files["figures/two.png"]))
    assert (image.size, round(image.info["dpi"][0])) == ((1200, 600), 300)
    assert b"<b>Table S1.</b> Inner" in files["tables.html"]


def dots(figure, data):
    figure.set_facecolor("#102030")
    figure.subplots().plot(data["x"], data["y"], "o", color="#c86400")


def test_the_page_does_not_grow_with_the_cohort_and_the_png_keeps_its_colours():
    people = pd.DataFrame(np.random.default_rng(0).normal(size=(10_000, 2)), columns=["x", "y"])
    blocks = [Figure("dots", "", dots, people, (2, 2)), Table("Everyone", people)]
    files = render(Report(Title("", ""), [], [], [Section("One", blocks)])).files
    assert len(files["supplement.html"]) < 200_000
    assert all(b"first 500 of 10,000 rows" in files[n] for n in ("supplement.html", "tables.html"))
    image = Image.open(io.BytesIO(files["figures/dots.png"]))
    assert [image.getpixel(at) for at in ((0, 599), (330, 270))] == [(16, 32, 48), (200, 100, 0)]


def test_the_methods_list_the_works_that_they_cite_and_no_others():
    sentences = ["After Pascual-Marqui, Michel and Lehmann, 1995, and Haufe et al. (2014).", "Li."]
    references = cited_works(sentences)
    assert [text.split()[0] for text in references] == ["Haufe", "Pascual-Marqui"]


def test_codes_read_as_words():
    assert readable("gamma_4_ec") == "Gamma in state 4, eyes closed"
    assert readable("coverage_B_task_1", ["task_1"]) == "Time in microstate B, task_1"
    assert readable("F7_beta_moment_4") == "F7 beta moment 4"
    assert readable("duration_ms_A") == "Duration of microstate A"
    assert readable("O1_beta_rms_ec") == "O1 beta RMS, eyes closed"
    assert readable("entropy_rate") == "Entropy rate"
