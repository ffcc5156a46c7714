"""Nobody gets another's row, and no column is misread in silence."""

import zipfile

import numpy as np
import openpyxl
import pytest
import xlwt

from eegstates.core.errors import EegstatesError
from eegstates.core.study import load_study
from eegstates.io import limits
from eegstates.io.ingest.participant_table import read_participant_table
from eegstates.io.tables.quantities import implausible, parse_months, parse_quantities
from eegstates.io.tables.reading import open_table, read_table
from eegstates.io.tables.values import parse_dates, subject_key
from tests.io.ingest.participant_tables import participants_of

TARGET = "target: {column: group, control: HC}\n"
ORDER = [3, 1, 4, 6, 2, 5]  # of the people in the table; 1 to 3 are controls


def sentences(participants, code):
    return " ".join(f.sentence for f in participants.log.findings if f.code == code)


def how(participants):
    return dict(participants.log.table().to_numpy())


def shuffled(header, form):
    rows = [form.format(row=r, n=n) + (",MS" if n > 3 else ",HC") for r, n in enumerate(ORDER, 1)]
    return "\n".join([f"{header},group", *rows])


@pytest.mark.parametrize(
    ("header", "form", "file", "column"),
    [
        ("ID,Patient", "{row},P0{n}", "P0{n}", "Patient"),
        ("subject,Proband", "{row},p-{n}", "P0{n}", "Proband"),
        ("ID,Pat-Nr", "{row},00{n}", "00{n}", "Pat-Nr"),
        ("ID,EEG", "{row},{n}.edf", "{n}", "EEG"),
        ("No.,ID", "{row},{n}", "{n}", "ID"),
        ("subject,ID", "{n},{row}", "{n}", "subject"),
        ("ID,matched to", "P{n},P{row}", "P{n}", "ID"),
        ("ID,age", "{n},{row}", "S{n}", "ID"),
        ("Patient,room", "P{n},{row}", "P{n}", "Patient"),
    ],
)
def test_the_column_that_matches_exactly_joins(tmp_path, header, form, file, column):
    files = [file.format(n=n) for n in range(1, 7)]
    participants = participants_of(tmp_path, shuffled(header, form), TARGET, files)
    assert participants.visits()["label"].tolist() == [0, 0, 0, 1, 1, 1]
    assert f"on the column '{column}', which has 6 of their 6" in how(participants)["people.csv"]


@pytest.mark.parametrize("header", ["ID,Patient", "ID,Akte", "Code,Study ID"])
def test_two_columns_that_match_alike_are_a_question(tmp_path, header):
    with pytest.raises(EegstatesError, match="Rename the right one to 'subject'"):
        participants_of(tmp_path, shuffled(header, "{row},{n}"), TARGET, list("123456"))


def test_a_count_of_the_files_does_not_make_two_people_of_one(tmp_path):
    (tmp_path / "study.yml").write_text("recordings: files.csv")

    def people(file):
        rows = (f"{n + 1},P{n // 2},{file.format(n // 2, n)}" for n in range(8))
        (tmp_path / "files.csv").write_text("\n".join(["ID,Patient,file", *rows]))
        return (
            read_participant_table(load_study(tmp_path / "study.yml")).visits()["subject"].tolist()
        )

    assert people("P{}_{}.edf") == ["P0", "P1", "P2", "P3"]
    with pytest.raises(EegstatesError, match="'ID' counts the rows"):
        people("{1}.edf")


@pytest.mark.parametrize(
    "names", [("Müller", "Muller"), ("12+", "12-"), ("राम", "रमा"), ("-3", "3"), ("7*", "7")]
)
def test_names_that_differ_a_little_are_two_people(tmp_path, names):
    participants = participants_of(tmp_path, "subject,group\n{},HC\n{},MS".format(*names), TARGET)
    assert participants.labels == dict(zip(names, (0, 1), strict=True))
    assert bool(sentences(participants, "similar_names")) == (names[0] != "राम")


def test_names_that_are_taken_for_one_are_named(tmp_path):
    assert subject_key("Mu\u0308ller") == subject_key("MÜLLER")
    participants = participants_of(
        tmp_path, "subject,group\nMüller,HC\nKay,MS", TARGET, ["Muller", "Kay"]
    )
    assert participants.labels == {"Muller": 0, "Kay": 1}
    assert "Muller for Müller" in sentences(participants, "similar_names")
    participants = participants_of(tmp_path, "", files=["1.1", "1.01"])
    assert "1.1 and 1.01 were taken for one person" in sentences(participants, "similar_names")


def test_na_is_a_name_where_the_study_or_a_file_says_so(tmp_path):
    table = "subject,group,age\nNA,NA,NA\nJB,HC,40\nn/a,HC,50"
    study = "target: {column: group, control: HC, case: NA}\ncovariates: age"
    participants = participants_of(tmp_path, table, study, ["NA", "JB"])
    assert participants.labels == {"NA": 1, "JB": 0} and not participants.absent
    np.testing.assert_array_equal(participants.details["age"], [40, np.nan])


@pytest.mark.parametrize(
    ("name", "cells", "expected"),
    [
        ("Age", ["45 y", "045Y", "45", "45,5 Jahre", "45 y.o.", "45a"], [45, 45, 45, 45.5, 45, 45]),
        ("PatientAge", ["018M", "89+", ">90", "7y 6m", "unknown"], [1.5, 89, 90, 7.5, np.nan]),
        ("age (months)", ["2 y", "5"], [24, 5]),
        ("duration", ["2 years", "3 yrs", "6 months"], [2, 3, 0.5]),
        ("mmse", ["28/30", "25 / 30", "30"], [28, 25, 30]),
        ("weight", ["70 kg", "81.5kg"], [70, 81.5]),
    ],
)
def test_numbers_with_units(name, cells, expected):
    np.testing.assert_allclose(parse_quantities(cells, name, "x")[0], expected)


def test_units_that_cannot_be_reconciled_and_spans_of_time():
    for cells in (["70 kg", "900 g"], ["2 years", "6 months", "4"], ["1d", "2"]):
        with pytest.raises(EegstatesError, match=r"mixes the units|not a number"):
            parse_quantities(cells, "x", "x")
    np.testing.assert_allclose(parse_months(["1", "6 months"], "x", "time (years)"), [12, 6])
    np.testing.assert_allclose(parse_months(["3", "1 y"], "x", "time"), [3, 12])


@pytest.mark.parametrize(
    ("name", "values", "codes", "doubtful"),
    [
        ("age", [30, 99, 45, 999, -99, 50, 61, 250, 20], [999, -99], [250]),
        ("EDSS_baseline", [0, 9, 2, 99, 10], [99], []),
        ("fatigue", [12, 30, 25, 999, -9], [], [999, -9]),
        ("heart rate", [60, 72, 99, 88], [], []),
        ("edss change", [-1, 0.5, 2, -2, 1], [], []),
        ("age", [60, 130, 150, 99, 180], [], []),
    ],
)
def test_implausible_values(name, values, codes, doubtful):
    values = np.array(values, float)
    assert [values[mask].tolist() for mask in implausible(values, name)] == [codes, doubtful]


def test_each_used_column_says_how_it_was_read(tmp_path):
    table = "subject,group,age,dob,bmi,edss\n1,HC,45 y,15.03.65,,\n2,MS,999,01.02.71,n/a,99\n"
    table += "3,MS,070Y,30.01.24,,2"
    participants = participants_of(
        tmp_path, table, TARGET + "covariates: [age, dob, bmi]\nclinical: edss"
    )
    assert how(participants) | {"files.csv": "", "people.csv": ""} == {
        **{"files.csv": "", "people.csv": "", "'group' (target)": "categories: MS (2), HC (1)"},
        "'age' (covariates)": "numbers (years) from 45 to 70; 1 of 3 missing",
        "'dob' (covariates)": "dates from 1924 to 1971",
        "'bmi' (covariates)": "empty; 3 of 3 missing",
        "'edss' (clinical)": "numbers from 2 to 2; 2 of 3 missing",
    }
    assert "'age' is 999 for 2" in sentences(participants, "implausible_values")
    assert "'edss' is 99 for 2" in sentences(participants, "implausible_values")
    assert "'bmi' is empty for everyone" in sentences(participants, "empty_column")
    assert len(participants_of(tmp_path, table, "include: {age: {min: 50}}").visits()) == 1


def test_codes_that_look_like_amounts_stay_categories(tmp_path):
    table = "subject,apoe,ward,band\n1,3/4,1d,20-29\n2,3/3,2h,30-39\n3,4/4,1d,60+"
    details = participants_of(tmp_path, table, "covariates: [apoe, ward, band]").details
    assert details.iloc[2].tolist() == ["4/4", "1d", "60+"]


def test_centuries_and_the_order_of_day_and_month():
    days = parse_dates(["15.03.65", "31.12.99", "01.01.05"], "visit")
    assert days.astype(str).tolist() == ["1965-03-15", "1999-12-31", "2005-01-01"]
    with pytest.raises(EegstatesError, match="'04/01/2024' is ambiguous"):
        parse_dates(["15.03.2024", "04/01/2024"], "x")
    days = parse_dates(["15.03.2024", "04/01/2024", "04/30/2024"], "x")
    assert str(days[1]) == "2024-04-01"


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


def test_a_sheet_is_chosen_or_named(tmp_path):
    old, new = ([["subject", "group"], [1, a], [2, b]] for a, b in (("HC", "MS"), ("MS", "HC")))
    workbook(tmp_path / "p.xlsx", old=old, corrected=new)

    def read(more=""):
        return participants_of(tmp_path, "", f"participants: p.xlsx\n{TARGET}{more}", ["1", "2"])

    [finding] = (first := read()).log.findings
    assert "'old' was used, and not 'corrected'" in finding.sentence and finding.level == "warning"
    chosen = read("sheet: Corrected")
    assert (first.labels["1"], chosen.labels["1"], chosen.log.findings) == (0, 1, [])
    with pytest.raises(EegstatesError, match="Did you mean 'corrected'"):
        read("sheet: corected")
    with pytest.raises(EegstatesError, match="is no workbook"):
        participants_of(tmp_path, "subject\n1", "sheet: a")


def test_merged_cells_and_formulas_that_were_never_calculated(tmp_path):
    rows = [["subject", "group", "age"], [], [1, "HC", "=20+1"], [2], [3, "MS"], [4], [5]]
    book = workbook(tmp_path / "p.xlsx", people=rows)
    for cells in ("A1:A2", "B3:B4", "B5:B6"):
        book["people"].merge_cells(cells)
    book.save(tmp_path / "p.xlsx")
    participants = participants_of(tmp_path, "", f"participants: p.xlsx\n{TARGET}", list("12345"))
    assert participants.labels == {"1": 0, "2": 0, "3": 1, "4": 1} and not participants.absent
    assert "under 'age'" in sentences(participants, "unsaved_formulas")

    old = xlwt.Workbook()
    sheet = old.add_sheet("people")
    for row, cell in enumerate(["subject", 1, 2, 3]):
        sheet.write(row, 0, cell)
    sheet.write(0, 1, "group")
    sheet.write_merge(1, 2, 1, 1, "HC")
    old.save(tmp_path / "p.xls")
    assert read_table(tmp_path / "p.xls")["group"].tolist() == ["HC", "HC", ""]


@pytest.mark.parametrize(("saved", "cells"), [(b"21", ["21", "21"]), (b"0", ["", ""])])
def test_a_formula_gives_its_saved_value_but_no_stand_in(tmp_path, saved, cells):
    workbook(tmp_path / "a.xlsx", people=[["subject", "age"], [1, "=20+1"], [2, "=20+1"]])
    with zipfile.ZipFile(tmp_path / "a.xlsx") as a, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as b:
        for name in a.namelist():
            content = a.read(name).replace(b"<v></v>", b"<v />").replace(b"<v/>", b"<v />")
            b.writestr(name, content.replace(b"<v />", b"<v>%s</v>" % saved))
    table = open_table(tmp_path / "b.xlsx")
    assert (table.cells()["age"].tolist(), bool(table.unsaved)) == (cells, saved == b"0")


def test_too_many_rows_are_refused_before_the_workbook_is_opened(tmp_path, monkeypatch):
    workbook(tmp_path / "p.xlsx", people=[["subject"], *([n] for n in range(11))])
    monkeypatch.setattr(limits, "TABLE_ROWS", 10)
    monkeypatch.delattr(openpyxl, "load_workbook")
    with pytest.raises(EegstatesError, match="has 11 rows; the limit is 10"):
        read_table(tmp_path / "p.xlsx")


def test_in_bids_the_first_line_is_the_header_and_old_ages_are_capped(tmp_path):
    for name in ("01", "02"):
        (folder := tmp_path / f"sub-{name}" / "eeg").mkdir(parents=True)
        (folder / f"sub-{name}_task-rest_eeg.edf").touch()
    (tmp_path / "participants.tsv").write_text("participant_id\tage\nsub-01\t89+\nsub-02\t70\n")
    (tmp_path / "study.yml").write_text("recordings: .\ncovariates: age")
    assert read_participant_table(load_study(tmp_path / "study.yml")).details["age"].tolist() == [
        89,
        70,
    ]
    (tmp_path / "e.tsv").write_text("onset\ttrial_type\n0\trecording\n")
    assert read_table(tmp_path / "e.tsv", header_first=True)["onset"].tolist() == ["0"]


def test_excels_counts_of_days_are_dates_under_a_heading_that_says_so(tmp_path):
    table = "subject,DOB,cost\nP1,18264,18264\nP2,15.03.1965,23816\nP3,36526,36526"
    details = participants_of(tmp_path, table).details
    assert details["DOB"].tolist() == ["1950-01-01", "1965-03-15", "2000-01-01"]
    assert details["cost"].tolist() == [18264, 23816, 36526]
