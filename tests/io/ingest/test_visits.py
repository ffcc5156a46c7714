"""The order of visits, a trial's baseline, and visits without a recording."""

from datetime import UTC, datetime, timedelta

import mne
import numpy as np
import pytest

from eegstates.core.errors import EegstatesError
from eegstates.core.study import load_study
from eegstates.io.ingest.participant_table import read_participant_table
from eegstates.io.init.study_file import write_study
from eegstates.runtime.cache import caching_in
from tests.io.ingest.participant_tables import participants_of

PEOPLE = [f"P{n}" for n in range(8)]
TRIAL = "treatment: {column: arm, control: placebo}\nendpoints: [edss]\n"
GROUPS = "target: {column: group, control: HC}\n"
BY_PERSON = "subject,arm,group,edss\n" + "".join(
    f"{who},{('placebo', 'drug')[n % 2]},{('HC', 'MS')[n % 2]},{n}\n"
    for n, who in enumerate(PEOPLE)
)


def with_visits(folder, names, study):
    files = [f"{who}_{name}" for who in PEOPLE for name in sorted(names)]
    return participants_of(folder, BY_PERSON, study, files)


def said(participants):
    return "; ".join(participants.log.how["Visits"])


@pytest.mark.parametrize(
    "names",
    [
        "start,end",
        "test,retest",
        "sc,bl,m06,m12",
        "Screening,Run-in,Baseline,Week 4,Month 3,Year 1,End of study",
        "pre,mid,post,follow-up",
        "baseline,fu1,fu2,fu10",
        "V2,V10,final",
        "Day -7,Day 1,6 weeks",
        "first,second,third,fourth",
        "vorher,nachher",
        "31.01.2020,15.02.2020,01.01.2021",
    ],
)
def test_names_that_settle_the_order(tmp_path, names):
    participants = with_visits(tmp_path, names.split(","), GROUPS)
    assert participants.timeline.loc["P3"].index.tolist() == names.split(",")
    assert "their names" in said(participants)


@pytest.mark.parametrize("names", ["on,off", "B,A", "dose20,dose10", "post,m3", "screening,day -7"])
def test_an_open_order_stops_only_the_studies_that_depend_on_it(tmp_path, names):
    for study in (GROUPS, TRIAL):
        with pytest.raises(EegstatesError, match="order of the visits"):
            with_visits(tmp_path, names.split(","), study)
    assert "nothing gives the order" in said(with_visits(tmp_path, names.split(","), ""))
    listed = with_visits(tmp_path, names.split(","), f"{GROUPS}visits: [{names}]")
    assert said(listed) == f"in the order {names.replace(',', ', ')}, by `visits`"


def test_a_model_needs_only_its_first_visit_to_be_clear(tmp_path):
    visits = with_visits(tmp_path, ["pre", "post", "m3"], GROUPS).visits()
    assert set(visits["session"][visits["first"]]) == {"pre"}


def test_times_order_visits_and_a_gap_follows_the_other_people(tmp_path):
    rows = [f"{who},{v},{t},HC" for who in PEOPLE for v, t in (("off", 6), ("on", 0))]
    table = "\n".join(["subject,visit,months,group", *rows]).replace("P3,off,6", "P3,off,")
    files = [f"{who}_{name}" for who in PEOPLE for name in ("off", "on")]
    visits = participants_of(tmp_path, table, f"{GROUPS}time: months", files).visits()
    assert visits["session"].tolist() == ["on", "off"] * len(PEOPLE)


def test_dates_that_contradict_the_names_are_pointed_out(tmp_path):
    table = "subject,visit,date\nP1,pre,2021-03-01\nP1,post,2020-06-01"
    participants = participants_of(tmp_path, table, "time: date", ["P1_pre", "P1_post"])
    [finding] = participants.log.findings
    assert (finding.code, "P1" in finding.sentence) == ("visit_order", True)


def write_recordings(folder, started):
    (folder / "eeg").mkdir()
    signal = np.random.default_rng(0).normal(0, 1e-5, (2, 200))
    raw = mne.io.RawArray(signal, mne.create_info(["O1", "O2"], 100, "eeg"), verbose="error")
    for n, who in enumerate(PEOPLE):
        for place, name in enumerate(("on", "off")):
            raw.set_meas_date(started(n, place))
            raw.save(folder / "eeg" / f"{who}_ses-{name}.fif", verbose="error")
    (folder / "people.csv").write_text(BY_PERSON)
    keys = "recordings: eeg\npattern: '{subject}_ses-{session}.fif'\nparticipants: people.csv\n"
    (folder / "study.yml").write_text(keys + GROUPS)
    return load_study(folder / "study.yml")


def test_the_headers_order_visits_and_their_dates_are_not_kept(tmp_path):
    first = datetime(2019, 3, 7, 9, tzinfo=UTC)
    study = write_recordings(tmp_path, lambda n, place: first + timedelta(n + 90 * place))
    with caching_in(tmp_path / "cache"):
        participants = read_participant_table(study)
    assert said(participants) == "in the order on, off, by the dates in the files' headers"
    assert participants.timeline["months"].isna().all()
    stored = [path.read_bytes() for path in (tmp_path / "cache").rglob("*") if path.is_file()]
    assert stored
    assert not any(b"2019" in content for content in stored)


def test_the_hours_of_one_day_for_everyone_order_nothing(tmp_path):
    export = datetime(2019, 3, 7, 9, tzinfo=UTC)
    study = write_recordings(tmp_path, lambda n, place: export + timedelta(minutes=2 * n - place))
    with pytest.raises(EegstatesError, match="order of the visits"):
        read_participant_table(study)


def test_init_asks_for_an_order_that_nothing_gives(tmp_path):
    write_recordings(tmp_path, lambda n, place: None)
    rows = [
        f"{path.name},{path.stem.replace('_ses-', ',')}" for path in (tmp_path / "eeg").iterdir()
    ]
    (tmp_path / "eeg" / "files.csv").write_text("\n".join(["file,subject,session", *rows]))
    path, _ = write_study(tmp_path / "eeg", tmp_path / "people.csv", tmp_path / "new.yml")
    with pytest.raises(EegstatesError, match="FILL_IN at 'visits'"):
        load_study(path)


def test_bids_scans_tables_order_and_time_the_visits(tmp_path):
    for session, day in (("b", "2020-01-15"), ("a", "2021-01-15")):
        folder = tmp_path / "sub-1" / f"ses-{session}"
        (folder / "eeg").mkdir(parents=True)
        (folder / "eeg" / f"sub-1_ses-{session}_task-rest_eeg.edf").touch()
        scans = f"filename\tacq_time\neeg/any.edf\t{day}T10:00:00\n"
        (folder / f"sub-1_ses-{session}_scans.tsv").write_text(scans)
    (tmp_path / "study.yml").write_text("recordings: .")
    visits = read_participant_table(load_study(tmp_path / "study.yml")).visits()
    assert visits["session"].tolist() == ["b", "a"]
    assert visits["months"].tolist() == pytest.approx([0, 12], abs=0.1)


@pytest.mark.parametrize(
    ("names", "keys", "untreated"),
    [
        ("Screening,Baseline,Week 12", "", 2),
        ("Screening,Week 0,Week 4,Week 12", "", 2),
        ("Screening,Week 4,Week 12", "", 1),
        ("start,end", "", 1),
        ("V1,V2,V3", "", 1),
        ("V1,V2,V3", "baseline: v2", 2),
        ("Week 4,Week 12", "baseline: none", 0),
        ("Screening,V1,V2", "", None),
        ("Screening,Day 1,Week 12", "", None),
        ("Week 4,Week 12", "", None),
        ("red,green,blue", "visits: [red, green, blue]", None),
    ],
)
def test_the_baseline_is_the_last_visit_before_treatment(tmp_path, names, keys, untreated):
    names = names.split(",")
    if untreated is None:
        with pytest.raises(EegstatesError, match="last before the treatment"):
            with_visits(tmp_path, names, TRIAL + keys)
        return
    participants = with_visits(tmp_path, names, TRIAL + keys)
    assert participants.timeline.loc["P3"].query("untreated").index.tolist() == names[:untreated]
    assert not untreated or said(participants).endswith(f"the baseline is {names[untreated - 1]}")


def test_the_column_of_arms_may_show_where_the_treatment_began(tmp_path):
    def untreated(*before):
        rows = [
            f"{who},V{place + 1},{cell}"
            for n, who in enumerate(PEOPLE)
            for place, cell in enumerate([*before, ("placebo", "drug")[n % 2]])
        ]
        files = ["_".join(row.split(",")[:2]) for row in rows]
        participants = participants_of(
            tmp_path, "\n".join(["subject,visit,arm", *rows]), TRIAL, files
        )
        return participants.timeline.loc["P3", "untreated"].tolist()

    assert untreated("screening", "baseline") == [True, True, False]
    with pytest.raises(EegstatesError, match="last before the treatment"):
        untreated("", "")


def test_a_score_counts_without_a_recording_but_a_planned_or_excluded_visit_does_not(tmp_path):
    rows = [
        f"{who},{visit},{('placebo', 'drug')[n % 2]},{score}"
        for n, who in enumerate(PEOPLE)
        for visit, score in (("baseline", n), ("week 6", ""), ("week 12", n + 1), ("week 50", 9))
    ]
    table = "\n".join(["subject,visit,arm,edss", *rows])
    study = TRIAL + "include: {session: [baseline, week 6, week 12]}"
    participants = participants_of(tmp_path, table, study, [f"{p}_Baseline" for p in PEOPLE[1:]])
    assert len(participants.visits()) == len(PEOPLE) - 1
    scores = participants.timeline_details["edss"]
    assert scores.to_dict() == {
        (who, visit): n + later
        for n, who in enumerate(PEOPLE)
        for later, visit in enumerate(("Baseline", "week 12"))
    }
    assert participants.timeline.loc["P0", "months"].tolist() == pytest.approx([0, 2.76], abs=0.01)


def test_each_visit_has_its_own_diagnosis(tmp_path):
    table = "subject,visit,group\nP1,v1,HC\nP1,v2,MS\nP1,v3,\nP2,v1,HC\nP2,v2,MS\nP3,v1,MS"
    files = ["P1_v3", "P1_v1", "P1_v2", "P2_v2", "P3_v1"]
    participants = participants_of(tmp_path, table, GROUPS, files)
    assert participants.visits()["label"].tolist() == [0, 1, 1, 1, 1]
    [note] = participants.log.findings
    assert (note.code, note.level) == ("diagnosis_changed", "note")
    assert "P1 (HC to MS)" in note.sentence
