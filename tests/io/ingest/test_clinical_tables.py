"""Exports of clinical databases, layouts, codebooks and other alphabets give the right values."""

import json

import pandas as pd
import pyreadstat
import pytest

from eegstates.core.errors import EegstatesError
from eegstates.core.study import load_study
from eegstates.io.ingest.participant_table import read_participant_table
from eegstates.io.tables.reading import read_table
from tests.io.ingest.participant_tables import participants_of

VISITS = [f"P{n}_{visit}" for n in (1, 2, 3) for visit in ("baseline", "m12")]


def study_of(folder, keys):
    (folder / "study.yml").write_text(json.dumps(keys))
    return read_participant_table(load_study(folder / "study.yml"))


def joined(folder, table, people=3, **keys):
    names = [f"{n}.edf,{n}" for n in range(1, people + 1)]
    (folder / "files.csv").write_text("\n".join(["file,subject", *names]))
    return study_of(folder, {"recordings": "files.csv", "participants": table, **keys})


def by_visit(people, column):
    return people.details[column].dropna().to_dict()


def at(**values):
    return {(f"P{n + 1}", visit): v for visit, of in values.items() for n, v in enumerate(of)}


@pytest.mark.parametrize(
    ("header", "enrolment", "first", "later"),
    [
        (
            "record_id,redcap_event_name,redcap_repeat_instrument,redcap_repeat_instance",
            *("enrolment_arm_{0}", "baseline_arm_{0}", "month_12_arm_{0}"),
        ),
        (
            "Record ID,Event Name,Repeat Instrument,Repeat Instance",
            *("Enrolment (Arm {0}: X)", "Baseline (Arm {0}: X)", "12 Months (Arm {0}: X)"),
        ),
    ],
)
def test_redcap_events_repeats_and_what_is_asked_once(tmp_path, header, enrolment, first, later):
    rows = [f"{header},site,age,edss,drug"]
    for n in (1, 2, 3):
        rows += [f"P{n},{enrolment.format(n)},,,A,{40 + n},,", f"P{n},{first.format(n)},,,,,{n},"]
        rows += [f"P{n},{first.format(n)},drugs,{k},,,,drug {k}" for k in (1, 2)]
        rows += [f"P{n},{later.format(n)},,,,,{n + 3 if n < 3 else ''},"]
    keys = "clinical: [edss]\ncovariates: [age]\ninclude: {site: A}"
    people = participants_of(tmp_path, "\n".join(rows), keys, VISITS)
    assert by_visit(people, "edss") == at(baseline=[1, 2, 3], m12=[4, 5])
    assert by_visit(people, "age") == at(baseline=[41, 42, 43], m12=[41, 42, 43])
    with pytest.raises(EegstatesError, match="different values of 'drug'"):
        participants_of(tmp_path, "\n".join(rows), "covariates: [drug]", VISITS)
    undated = participants_of(tmp_path, "\n".join(rows), "covariates: [age]", ["P1", "P2"])
    assert undated.details["age"].tolist() == [41, 42]
    with pytest.raises(EegstatesError, match="has no session"):
        participants_of(tmp_path, "\n".join(rows), "clinical: [edss]", ["P1", "P2"])


def test_a_repeating_form_of_visits(tmp_path):
    rows = ["record_id,redcap_repeat_instrument,redcap_repeat_instance,age,edss"]
    for n in (1, 2):
        rows += [f"P{n},,,{40 + n},", f"P{n},visit,1,,{n}", f"P{n},visit,2,,{n + 2}"]
    keys, files = "clinical: [edss]\ncovariates: [age]", ["P1_v1", "P1_v2", "P2_v1", "P2_v2"]
    details = participants_of(tmp_path, "\n".join(rows), keys, files).details
    assert details[["age", "edss"]].to_numpy().tolist() == [[41, 1], [41, 3], [42, 2], [42, 4]]


@pytest.mark.parametrize(
    "header",
    [
        "id,edss_baseline,edss_12m",
        "id,edss_0,edss_12",
        "id,edss_m0,edss_m12",
        "id,BL EDSS,Month 12 EDSS",
        "id,edss,edss at 1 year",
        "id,EDSS,\n,Baseline,12 months",
        ",Baseline,Month 12\nid,EDSS,EDSS",
    ],
)
def test_a_column_per_visit(tmp_path, header):
    table = f"{header}\nP1,1,4\nP2,2,5\nP3,3,"
    people = participants_of(tmp_path, table, "clinical: [edss]", VISITS)
    assert by_visit(people, "edss") == at(baseline=[1, 2, 3], m12=[4, 5])


def test_a_score_of_one_visit_is_not_given_to_a_later_eeg(tmp_path):
    table = "id,edss_baseline\nP1,1\nP2,2\nP3,3"
    people = participants_of(tmp_path, table, "target: {column: edss_baseline}", VISITS)
    assert people.visits()["session"].tolist() == ["baseline"] * 3
    table = "id,edss_t0,edss_t1\nP1,1,2\nP2,2,3\nP3,3,4"
    with pytest.raises(EegstatesError, match="unclear which belongs"):
        participants_of(tmp_path, table, "target: {column: edss_t0}", VISITS)


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("ID,Age,UPDRS,,\n,,I,II,Total", ["ID", "Age", "UPDRS I", "UPDRS II", "UPDRS Total"]),
        ("ID,Age,X,X,X\nID,years,1,2,3", ["ID", "Age (years)", "X 1", "X 2", "X 3"]),
        (
            "Who,,UPDRS,,\nID,Age,I,II,Total",
            ["ID", "Age", "I (UPDRS)", "II (UPDRS)", "Total (UPDRS)"],
        ),
        ("record_id,a,b,c,d\nRecord ID,Age,B?,C?,D?", ["record_id", "a", "b", "c", "d"]),
    ],
)
def test_two_header_rows(tmp_path, header, expected):
    (tmp_path / "t.csv").write_text(f"{header}\n1,40,1,2,3\n2,41,4,5,9\n")
    table = read_table(tmp_path / "t.csv")
    assert list(table) == expected and table.iloc[:, -1].tolist() == ["3", "9"]


@pytest.mark.parametrize("name", ["t.dta", "t.sav"])
def test_value_labels_name_categories_and_leave_scores_alone(tmp_path, name):
    table = pd.DataFrame({"id": [1, 2, 3], "dx": [2, 1, 2], "sex": [1, 2, 9], "pain": [0, 2, 99]})
    labels = {
        "dx": {1: "MS", 2: "HC"},
        "sex": {1: "male", 2: "female", 9: "not known"},
        "pain": {0: "none", 2: "severe", 99: "refused"},
    }
    write = pyreadstat.write_dta if name == "t.dta" else pyreadstat.write_sav
    write(table, tmp_path / name, variable_value_labels=labels)
    for control in ("HC", "2"):
        target = {"column": "dx", "control": control}
        people = joined(tmp_path, name, target=target, covariates=["sex"], clinical=["pain"])
        assert people.planned["label"].tolist() == [0, 1, 0]
        assert list(by_visit(people, "sex").values()) == ["male", "female"]
        assert list(by_visit(people, "pain").values()) == [0, 2]
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:150])
    with pytest.raises(EegstatesError, match="damaged"):
        read_table(tmp_path / name)


def write_bids(folder, files):
    for name, text in files.items():
        (path := folder / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text.replace(" ", "\t"))


def test_bids_units_levels_and_phenotypes(tmp_path):
    files = {f"sub-{n}/eeg/sub-{n}_task-rest_eeg.edf": "" for n in ("hc1", "pd2", "pd3")}
    levels = {"A": "healthy", "C": {"Description": "ill"}}
    files["participants.json"] = json.dumps({"Age": {"Units": "month"}, "dx": {"Levels": levels}})
    files["participants.tsv"] = "participant_id age dx\nsub-hc1 18 A\nsub-pd2 30 C\nsub-pd3 6 C"
    files["phenotype/bprs.tsv"] = "participant_id total\nsub-pd3 31\nsub-hc1 20"
    files["phenotype/sans.tsv"] = "participant_id total\nsub-hc1 7"
    write_bids(tmp_path, files)
    keys = {"recordings": ".", "covariates": ["age"], "clinical": ["bprs_total"]}
    for column, control in (("dx", "A"), ("dx", "healthy"), ("group", "hc")):
        people = study_of(tmp_path, keys | {"target": {"column": column, "control": control}})
        assert people.planned["label"].tolist() == [0, 1, 1]
    assert people.details["age"].tolist() == [1.5, 2.5, 0.5]
    assert by_visit(people, "bprs_total") == {("hc1", ""): 20, ("pd3", ""): 31}
    with pytest.raises(EegstatesError, match="bprs_total"):
        study_of(tmp_path, keys | {"clinical": ["total"]})


def test_a_change_from_bids_sessions_and_phenotypes(tmp_path):
    files = {"phenotype/edss.tsv": "participant_id session_id edss\nsub-1 ses-a 2\nsub-1 ses-b 5"}
    files["sub-1/sub-1_sessions.tsv"] = "session_id since\nses-a 0\nses-b 2"
    files["sessions.json"] = '{"since": {"Units": "years"}}'
    files["sub-1/ses-a/eeg/sub-1_ses-a_task-rest_eeg.edf"] = ""
    write_bids(tmp_path, files)
    keys = {"recordings": ".", "time": "since", "target": {"column": "edss", "change": True}}
    assert study_of(tmp_path, keys).labels == {"1": 1.5}


@pytest.mark.parametrize(
    ("sites", "encoding"), [("АБ", "cp1251"), ("ΑΒ", "cp1253"), (("Tromsø", "Århus"), "cp1252")]
)
def test_other_alphabets(tmp_path, sites, encoding):
    (tmp_path / "t.csv").write_text(f"id,site\n1,{sites[0]}\n2,{sites[1]}\n", encoding=encoding)
    guessed = joined(tmp_path, "t.csv", 2, covariates=["site"])
    assert guessed.details["site"].nunique() == 2 and "a guess" in guessed.log.how["t.csv"][0]
    stated = joined(tmp_path, "t.csv", 2, covariates=["site"], encoding=encoding)
    assert stated.details["site"].tolist() == list(sites) and "guess" not in str(stated.log.how)
    assert len(joined(tmp_path, "t.csv", 2, include={"site": sites[0]}).visits()) == 1


def test_corrections_in_a_code_page_find_their_files(tmp_path):
    (tmp_path / "c.csv").write_text("file,start,end,state\nTromsø.edf,1,2,drowsy", "cp1252")
    people = participants_of(tmp_path, "", "segments: c.csv", ["Tromsø", "Tromso"])
    assert list(people.corrections) == ["Tromsø.edf"]


def test_an_unknown_encoding_is_refused(tmp_path):
    with pytest.raises(EegstatesError, match="'russian' is no encoding"):
        joined(tmp_path, "t.csv", encoding="russian")


def test_digits_of_other_scripts_are_numbers(tmp_path):
    table = "id,age\nP١,٤٥٫٥\nP2,३०\nP3,５２"
    people = participants_of(tmp_path, table, "covariates: [age]", ["P1", "P2", "P3"])
    assert people.details["age"].tolist() == [45.5, 30, 52]


def followed(folder, header, with_event, without, time):
    rows = [f"P{n},{(with_event if n < 3 else without).format(n + 1)}" for n in range(6)]
    keys = f"target: {{column: relapse, event: 1, time: {time}}}"
    return participants_of(folder, "\n".join([f"id,relapse,{header}", *rows]), keys).planned


@pytest.mark.parametrize(
    ("with_event", "without", "time", "expected"),
    [
        ("1,{},", "0,,{}", "months_to_relapse", [1, 2, 3, 48, 60, 72]),
        ("1,{},9", "0,0,{}", "months_to_relapse", [1, 2, 3, 48, 60, 72]),
        ("1,{}2,", "0,,{}", "follow_up_years", [1, 22 / 12, 32 / 12, 4, 5, 6]),
    ],
)
def test_times_that_stand_in_one_of_two_columns(tmp_path, with_event, without, time, expected):
    planned = followed(tmp_path, "months_to_relapse,follow_up_years", with_event, without, time)
    assert planned["time"].tolist() == pytest.approx(expected)
    assert planned["label"].tolist() == [1, 1, 1, 0, 0, 0]


@pytest.mark.parametrize("filler", ["", "0", "999"])
def test_a_time_only_for_those_with_the_event_stops_the_study(tmp_path, filler):
    with pytest.raises(EegstatesError, match="'months' has no time for most people without"):
        followed(tmp_path, "months", "1,{}", f"0,{filler}", "months")


def test_a_status_that_is_empty_without_the_event_stops_the_study(tmp_path):
    with pytest.raises(EegstatesError, match="only marks the event"):
        followed(tmp_path, "months", "1,{}", ",{}", "months")


@pytest.mark.parametrize("unknown", ["9", "-99", "not known", "UNK"])
def test_an_unknown_status_is_not_censored(tmp_path, unknown):
    table = f"id,relapse,months\nP1,1,3\nP2,0,4\nP3,{unknown},5"
    people = participants_of(tmp_path, table, "target: {column: relapse, event: 1, time: months}")
    assert people.visits()[["subject", "label"]].to_numpy().tolist() == [["P1", 1], ["P2", 0]]
