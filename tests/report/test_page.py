import csv
import io

import numpy as np
import pandas as pd

from eegstates.core.findings import Finding
from eegstates.report.page import Figure, Report, Section, Table, Title, render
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
    for name in ("report.html", "figures/one.svg"):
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
