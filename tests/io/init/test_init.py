import edfio
import numpy as np
import pytest

from eegstates.core.errors import EegstatesError
from eegstates.core.study import load_study
from eegstates.io.ingest.cohort import ingest
from eegstates.io.init.guessing import guess_pattern
from eegstates.io.init.study_file import write_study
from eegstates.project.parameters import all_parameters
from tests.io.made_up import eeg, write_edf


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def ingested(path):
    return ingest(load_study(path), all_parameters().ingestion)


@pytest.mark.parametrize(
    ("form", "pattern"),
    [
        ("{g}/{n:02}_{c}.edf", "{group}/{subject}_{condition}.edf"),
        ("{g}{n:02}_{c}.edf", "{group}{subject}_{condition}.edf"),
        ("{c}/{g}/sub-{n:02}.edf", "{condition}/{group}/{subject}.edf"),
        ("{g}/P{n}/P{n} {long}.edf", "{group}/{subject}/{subject} {condition}.edf"),
        ("study2_P{n}_v{v}_{c}.edf", "study2_{subject}_{session}_{condition}.edf"),
        ("P{n}_2020-0{v}-1{n}.edf", "{subject}_{session}.edf"),
        ("S{n:03}R0{v}.edf", "{subject}R{run}.edf"),
        ("P_{n}_run{v}.edf", "P_{subject}_{run}.edf"),
        ("{n}{c}.edf", "{subject}{condition}.edf"),
        ("rest_{n}.edf", "rest_{subject}.edf"),
    ],
)
def test_patterns_are_inferred(form, pattern):
    names = {
        form.format(g=group, n=number, c=short, long=long, v=visit)
        for group in ("HC", "MS")
        for number in range(1, 6)
        for short, long in (("EC", "eyes closed"), ("EO", "eyes open"))
        for visit in (1, 2)
    }
    assert guess_pattern(sorted(names), []) == pattern


def test_a_clinics_folder_runs_as_written_and_shows_no_name(tmp_path):
    annotations = [(0, None, "Eyes Closed"), (5, None, "Eyes Open"), (10, None, "HV Start")]
    annotations += [(12, None, "HV Stop"), (13, None, "Qqprivate")]
    for person in range(4):
        own = [*annotations, (14, None, "Zzvisitor came")] if person == 0 else annotations
        patient = edfio.Patient(name="Qqprivate")
        write_edf(
            tmp_path / f"eeg/P{person}.edf", eeg(person, 15), annotations=own, patient=patient
        )
    (tmp_path / "t.csv").write_text(
        "ID;Dx;Age\n0;Control;3\n1;Control;4\n2;MS: early;5\n3;MS: early;6"
    )
    path, sentences = write_study("eeg", "t.csv")
    shown = path.read_text(encoding="utf-8") + " ".join(sentences)
    assert "HV Start" in shown and "Qqprivate" not in shown and "Zzvisitor" not in shown
    cohort = ingested(path)
    assert cohort.visits["label"].tolist() == [0, 0, 1, 1]
    assert "Eyes Open (4): eyes open" in shown
    assert not load_study(path).conditions and not load_study(path).exclude
    assert load_study(path).covariates == ("Age",)
    with pytest.raises(EegstatesError, match="already exists"):
        write_study("eeg")


def test_what_cannot_be_guessed_is_marked_and_is_all_that_is_needed(tmp_path):
    for seed, group in enumerate(["north", "south"]):
        (tmp_path / "eeg" / group).mkdir(parents=True)
        np.save(tmp_path / "eeg" / group / f"s{seed}.npy", eeg(seed))
    path, _ = write_study("eeg")
    with pytest.raises(EegstatesError, match="FILL_IN"):
        load_study(path)
    text = path.read_text(encoding="utf-8").replace("control: FILL_IN", "control: south")
    path.write_text(text.replace("sfreq: FILL_IN", "sfreq: 128"), encoding="utf-8")
    assert ingested(path).visits["label"].tolist() == [1, 0]


def test_a_table_of_muscles_and_sides_gives_a_study_of_evoked_potentials(tmp_path):
    np.savetxt(tmp_path / "a.txt", np.arange(9))
    (tmp_path / "traces.csv").write_text("file,subject,muscle,side,sfreq\na.txt,1,APB,left,5000\n")
    (tmp_path / "edss.csv").write_text("subject,date,edss\n1,2020-01-01,2\n")
    path, _ = write_study(".")
    path.write_text(path.read_text(encoding="utf-8").replace("FILL_IN", "-50"), encoding="utf-8")
    study = load_study(path)
    assert (study.scores.file.name, study.participants) == ("edss.csv", None)
    assert (study.signal.start_ms, study.signal.sfreq) == (-50, None)


def test_the_real_depression_folder_needs_no_edit_and_has_three_duplicates(real_data):
    cohort = ingested(write_study(real_data / "depression")[0])
    left_out = cohort.account.query("status == 'excluded'")["file"].str[:-7].unique().tolist()
    assert left_out == ["6921959_H S15", "H S30", "MDD S34"]
    assert cohort.visits["label"].value_counts().to_dict() == {0: 29, 1: 32}
    assert len(cohort.channels) == 19


def test_real_motor_imagery_gets_its_events(real_data):
    cohort = ingested(write_study(real_data / "motor_imagery")[0])
    assert [len(visit) for visit in cohort.recordings] == [3, 3, 3]
    assert {len(recording.events) for recording in cohort.all_recordings} == {30}


def test_real_adhd_needs_only_its_rate(real_data):
    path, _ = write_study(real_data / "adhd")
    text = path.read_text(encoding="utf-8").replace("FILL_IN", "128")
    path.write_text(text + "include: {subject: [v1p, v107]}", encoding="utf-8")
    assert ingested(path).visits["label"].tolist() == [1, 0]
