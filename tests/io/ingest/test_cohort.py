"""People, groups and visits."""

import edfio
import numpy as np
import pytest

from eegstates.core.errors import EegstatesError
from eegstates.core.study import load_study
from eegstates.io.formats.edf import EdfSource
from eegstates.io.ingest.patterns import Pattern
from eegstates.report.inclusion_log import inclusion_lines, recordings_section
from eegstates.runtime.cache import caching_in
from tests.io.made_up import codes, cohort_of, eeg, row, write_edf

TARGET = "target: {column: group, control: HC}\n"
PEOPLE = "participants: people.csv\n"


def write_files(folder, *names):
    for seed, name in enumerate(names):
        write_edf(folder / f"{name}.edf", eeg(seed, 4))


def with_people(folder, table, study):
    write_files(folder, "sub-01", "sub-02", "sub-03", "sub-04")
    (folder / "people.csv").write_text(table)
    return cohort_of(folder, PEOPLE + study)


def test_people_and_files_without_each_other_are_named(tmp_path):
    table = "ID;Group;AGE;sex\n1;hc;30,5;f\n2;MS;n/a;Female\n3;;40;M\n9;MS;50;M\n"
    cohort = with_people(tmp_path, table, TARGET + "covariates: [age, Sex]")
    assert cohort.visits["label"].tolist() == [0, 1]
    np.testing.assert_array_equal(cohort.details["age"], [30.5, np.nan])
    assert cohort.details["Sex"].nunique() == 1
    assert cohort.exclusions["subject"].tolist() == ["sub-03", "sub-04", "9"]
    assert codes(cohort) == {"people_without_recordings", "recordings_without_people"}
    printed = "\n".join(inclusion_lines(cohort))
    assert "Using 2 of 4 files, from 2 people (hc: 1, MS: 1)." in printed
    assert "sub-04 has no row in people.csv" in printed


def test_include_and_case_pick_who_takes_part(tmp_path):
    table = "subject,group,age\n1,HC,18\n2,RRMS,17\n3,SPMS,60\n4,CIS,30\n"
    study = "target: {column: group, control: HC, case: [rrms, SPMS]}\ninclude: {age: {min: 18}}"
    cohort = with_people(tmp_path, table, study)
    assert cohort.visits["subject"].tolist() == ["sub-01", "sub-03"]
    assert cohort.exclusions["step"].tolist() == ["include", "target"]


@pytest.mark.parametrize(
    ("table", "study", "message"),
    [
        ("1,HC\n2,RRMS\n3,SPMS", TARGET, r"3 groups: HC \(1\), RRMS \(1\), SPMS \(1\)"),
        ("1,0.5\n2,1.7\n3,2", TARGET, "continuous"),
        ("1,CTL\n2,MS", TARGET, "no group 'HC'"),
        ("1,HC\n01,MS", TARGET, "twice, on lines 2 and 3"),
        ("a,HC\nb,MS", TARGET, "No subject of the recordings"),
        ("1,HC", "covariates: [grupo]", "no column 'grupo'. Did you mean 'group'"),
    ],
)
def test_mistakes_in_tables_stop_with_their_cause(tmp_path, table, study, message):
    with pytest.raises(EegstatesError, match=message):
        with_people(tmp_path, "subject,group\n" + table, study)


def test_one_number_in_two_groups_is_two_people_and_one_condition_is_enough(tmp_path):
    write_files(tmp_path, "HC 1 EC", "hc  01 eo", "MS 1 EC", "stray")
    cohort = cohort_of(tmp_path, "pattern: '{group} {subject} {condition}.edf'\n" + TARGET)
    assert cohort.visits["subject"].tolist() == ["HC 1", "MS 1"]
    assert [len(visit) for visit in cohort.recordings] == [2, 1]
    assert cohort.conditions == ("ec", "eo")
    assert "does not match" in row(cohort, "stray.edf").note


def test_visits_stand_in_time_order_with_their_own_rows(tmp_path):
    write_files(tmp_path, "1_a", "1_b", "2_a")
    (tmp_path / "people.csv").write_text(
        "subject,session,group,date,edss\n1,a,MS,25/01/2021,3\n1,b,,25/01/2020,2\n2,a,HC,1/2/2020,\n"
    )
    study = "pattern: '{subject}_{session}.edf'\ntime: date\nclinical: edss\n"
    cohort = cohort_of(tmp_path, PEOPLE + TARGET + study)
    assert cohort.visits["session"].tolist() == ["b", "a", "a"]
    assert cohort.visits["first"].tolist() == [True, False, True]
    assert cohort.visits["label"].tolist() == [1, 1, 0]
    np.testing.assert_allclose(cohort.visits["months"], [0, 12, 0], atol=0.05)
    np.testing.assert_array_equal(cohort.details["edss"], [2, 3, np.nan])
    assert [r.path[-7:] for r in cohort.all_recordings] == ["1_b.edf", "1_a.edf", "2_a.edf"]


def test_undated_visits_follow_their_names(tmp_path):
    write_files(tmp_path, "1_m12", "1_m3", "1_pre")
    cohort = cohort_of(tmp_path, "pattern: '{subject}_{session}.edf'")
    assert cohort.visits["session"].tolist() == ["pre", "m3", "m12"]


def test_a_diagnosis_in_a_column_called_condition_names_no_feature(tmp_path):
    write_files(tmp_path, "1_HC", "2_MS")
    study = "pattern: '{subject}_{condition}.edf'\ntarget: {column: condition, control: HC}"
    cohort = cohort_of(tmp_path, study)
    assert (cohort.conditions, cohort.visits["label"].tolist()) == (("all",), [0, 1])


def test_a_cohort_with_nobody_left_still_has_its_account(tmp_path):
    (tmp_path / "files.csv").write_text("file,subject,group,age\ngone.edf,1,HC,3\n,2,MS,4\n")
    for more in ("", "include: {age: {min: 18}}"):
        cohort = cohort_of(tmp_path, f"recordings: files.csv\ncovariates: age\n{TARGET}{more}")
        assert cohort.visits.empty and "age" in cohort.details
        assert inclusion_lines(cohort)[0] == "Using 0 of 2 files, from 0 people."
        assert recordings_section(cohort).blocks


def test_a_rerun_reads_only_the_new_file_and_stores_no_name(tmp_path, monkeypatch):
    folder, read, real_read = tmp_path / "eeg", set(), EdfSource.read
    annotations = [(0, None, "EC"), (1, None, "Mrs Qqprivate coughs")]
    write_edf(
        folder / "1.edf", eeg(1), annotations=annotations, patient=edfio.Patient(name="Qqprivate")
    )
    with caching_in(tmp_path / "cache"):
        cohort_of(folder, "conditions: {ec: EC}")
        write_edf(folder / "2.edf", eeg(1), annotations=annotations[:1])
        monkeypatch.setattr(
            EdfSource, "read", lambda s, *a: read.add(s.path.name) or real_read(s, *a)
        )
        cohort = cohort_of(folder, "conditions: {closed: EC}", flat_seconds=1)
    assert read == {"2.edf"}
    assert "duplicate_recordings" in codes(cohort)
    stored = [path.read_bytes() for path in (tmp_path / "cache").rglob("*") if path.is_file()]
    assert stored and not any(b"qqprivate" in content.lower() for content in stored)


@pytest.mark.parametrize(
    ("pattern", "name", "fields"),
    [
        ("{subject}_{condition}.edf", "P_01_eyes_open.EDF", ("P_01", "eyes_open")),
        ("*{group} {subject}.edf", "6921_H  S15 .edf", ("H", "S15")),
        ("{group}{subject}.edf", "HC012.edf", ("HC", "012")),
        ("{subject}R{run}.edf", "CTRL1R04.edf", ("CTRL1", "04")),
        ("**/{subject}/{subject}_(a).edf", "x/y/7/07_(a).edf", ("07",)),
        ("{subject}/{subject}.edf", "7/8.edf", None),
        ("{subject}.edf", "HC/7.edf", None),
    ],
)
def test_patterns(pattern, name, fields):
    found = Pattern.of(pattern).match(name)
    assert (found and tuple(found.values())) == fields


def test_a_study_file_is_read_as_people_mean_it(tmp_path):
    path = tmp_path / "study.yml"
    path.write_text("recordings: a\\b\ntarget: {column: ms, control: no, case: 010}\nclinical:\n")
    study = load_study(path)
    assert (study.target.control, study.target.case) == (("no",), ("010",))
    assert study.recordings == tmp_path / "a" / "b"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("recordings: a\nrecordings: b", "line 2: the key 'recordings' stands twice"),
        ("recordings: a\npattern: {subject}.edf", "line 2.*quotation marks"),
        ("recordings: a\nsignal: {sfreq: FILL_IN}", "replace FILL_IN at 'signal.sfreq'"),
        ("recordings: a\ninclude: {age: {minimum: 3}}", "unknown key 'minimum'"),
        ("recordings: &a [*a, *a]", "more than 100,000 values"),
        ("", "not a study file"),
    ],
)
def test_mistakes_in_a_study_file(tmp_path, content, message):
    (tmp_path / "study.yml").write_text(content)
    with pytest.raises(EegstatesError, match=message):
        load_study(tmp_path / "study.yml")


def test_a_misspelt_condition_is_named(tmp_path):
    write_files(tmp_path, *(f"p{n}_ec" for n in range(9)), "p9_ex")
    [finding] = cohort_of(tmp_path, 'pattern: "{subject}_{condition}.edf"').findings
    assert (finding.code, "'ex' (1)" in finding.sentence) == ("rare_condition", True)


def test_a_kept_cohort_lasts_until_a_file_a_table_or_a_setting_changes(tmp_path, monkeypatch):
    write_files(tmp_path, "1", "2")
    (table := tmp_path / "people.csv").write_text("subject,age\n1,30\n2,40")
    with caching_in(tmp_path / ".cache"):
        first = cohort_of(tmp_path, PEOPLE)
        with monkeypatch.context() as without:
            without.delattr("eegstates.io.ingest.cohort.scan_entries")
            again = cohort_of(tmp_path, PEOPLE + "parameters: {seed: 5}")
        assert again.account.equals(first.account) and again.recordings == first.recordings
        table.write_text("subject,age\n1,30\n2,41")
        assert cohort_of(tmp_path, PEOPLE).details["age"].tolist() == [30, 41]
        write_edf(tmp_path / "2.edf", eeg(5, 6))
        assert cohort_of(tmp_path, PEOPLE).account["seconds"].tolist() == [4, 6]
        assert len(cohort_of(tmp_path, PEOPLE, min_stretch_seconds=5).visits) == 1
