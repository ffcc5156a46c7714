import datetime

import numpy as np
import openpyxl
import pytest
import xlwt

from eegstates.core.errors import EegstatesError
from eegstates.io.tables.reading import find_column, read_table
from eegstates.io.tables.values import match_subjects, parse_dates, parse_numbers, subject_key

CLEAN = "subject,group,edss\n1,Témoin,\n2,MS,2.5\n3,MS,4\n"


def meaning(path):
    table = read_table(path)
    subject, group, edss = (table[find_column(table, n)] for n in ("subject", "group", "edss"))
    scores = np.nan_to_num(parse_numbers(edss, "edss"), nan=-1).tolist()
    return list(map(subject_key, subject)), group.tolist(), scores


EXPECTED = ["1", "2", "3"], ["Témoin", "MS", "MS"], [-1, 2.5, 4]


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "cp1252", "utf-16", "utf-16-le")),
        CLEAN.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode(),
        CLEAN.replace(",", "\t").replace("\n", "\r").encode(),
        ("sep=|\n" + CLEAN.replace(",", "|")).encode(),
        ("MS study, wave 1\n,,\n\n" + CLEAN.replace("\n2", "\n\n,,\n2")).encode(),
        " Participant ID , GROUP,EDSS (0-10),\nsub-001, Témoin ,n/a,\n".encode()
        + '2.0,MS,"2,5",\n003,MS\xa0,4\n'.encode(),
        "subject  group  edss\n1 Témoin NA\n2 MS 2.5\n3 MS 4\n".encode(),
    ],
)
def test_ordinary_files_mean_the_same_as_a_clean_one(tmp_path, content):
    (tmp_path / "t.csv").write_bytes(content)
    assert meaning(tmp_path / "t.csv") == EXPECTED


def test_a_workbook_with_a_cover_sheet_and_a_title(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet()
    day = datetime.datetime(2024, 2, 1)
    for cells in (["Cohort"], [], ["Subject", "Group", "EDSS", "Date"], [1, "Témoin", None, day]):
        sheet.append(cells)
    sheet.append([2.0, "MS", 2.5])
    sheet.append(["003", "MS", 4])
    book.save(tmp_path / "t.xlsx")
    assert meaning(tmp_path / "t.xlsx") == EXPECTED
    assert read_table(tmp_path / "t.xlsx")["Date"].tolist() == ["2024-02-01", "", ""]


def test_an_old_workbook_gives_the_same_table(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("People")
    for row, line in enumerate(CLEAN.splitlines(), start=2):
        for column, cell in enumerate(line.split(",")):
            sheet.write(row, column, float(cell) if cell[:1].isdigit() else cell)
    sheet.write(2, 3, "Date")
    sheet.write(3, 3, datetime.date(2024, 2, 1), xlwt.easyxf(num_format_str="D/M/YY"))
    book.save(tmp_path / "t.xls")
    assert meaning(tmp_path / "t.xls") == EXPECTED
    assert read_table(tmp_path / "t.xls")["Date"].tolist() == ["2024-02-01", "", ""]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN.replace(".", ","), "line 3 has more cells"),
        (CLEAN.replace("2,MS", '2,"MS'), "line 3: a quotation mark"),
        (CLEAN.replace("2.5", '"1,250"'), "could be 1.25 or 1250"),
        (CLEAN.replace("2.5", "2-3"), "'2-3' is not a number"),
        ("subject,group,edss,EDSS\n1,MS,1,2\n", "Two different columns"),
        ("\n \n", "is empty"),
        ("PK\x03\x04", "not an Excel workbook"),
    ],
)
def test_ambiguous_files_name_the_cause(tmp_path, content, cause):
    (tmp_path / "t.csv").write_text(content, encoding="utf-8")
    with pytest.raises(EegstatesError, match=cause):
        meaning(tmp_path / "t.csv")


@pytest.mark.parametrize(
    "cells",
    [
        ["2024-02-01", "2024/3/25 14:00"],
        ["01.02.2024", "25.03.24"],
        ["2/1/2024", "3/25/2024 2:00 PM"],
        ["1 Feb 2024", "March 25th, 2024"],
        ["1 févr. 2024", "25-Mar-24"],
        ["20240201", "45376"],
    ],
)
def test_dates(cells):
    assert parse_dates([*cells, ""], "x").astype(str).tolist() == [
        "2024-02-01",
        "2024-03-25",
        "NaT",
    ]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["01/02/2024"], "ambiguous"),
        (["13/1/24", "1/13/24"], "day first"),
        (["31/2/24"], "not a date"),
    ],
)
def test_doubtful_dates_are_errors(cells, cause):
    with pytest.raises(EegstatesError, match=cause):
        parse_dates(cells, "x")


@pytest.mark.parametrize(
    ("other", "expected"), [("2,5", [1200, -1.5, -3]), ("2.5", [1.2, -1.5, -3])]
)
def test_the_whole_table_shows_the_decimal_mark(tmp_path, other, expected):
    rows = f"1.001;1.200;{other}\n2;({other.replace('2', '1')});1\n3;3-;1"
    (tmp_path / "t.csv").write_text(f"subject;count;other\n{rows}")
    table = read_table(tmp_path / "t.csv")
    assert table["subject"].iloc[0] == "1.001"
    assert parse_numbers(table["count"], "x").tolist() == expected


def test_subjects_match_across_spellings_but_not_across_groups():
    assert match_subjects(["sub-007", "8"], ["7", "9"]) == {"sub-007": "7"}
    assert match_subjects(["S001", "S002"], ["1", "2"]) == {"S001": "1", "S002": "2"}
    assert match_subjects(["P01"], ["C01"]) == {}
    assert match_subjects(["1"], ["P01", "C01"]) == {}
    assert subject_key("1-11") != subject_key("11-1")
