"""What a study analyses of routine EEGs, and what `segments.csv` says of it."""

import edfio
import numpy as np
import pytest

from eegstates.core.errors import EegstatesError
from eegstates.core.parameters import Parameters, load_parameters
from eegstates.core.parameters.ingestion import study_preparation
from eegstates.core.study import Study
from eegstates.io.ingest.cohort import ingest
from eegstates.simulate.resting_signal import CHANNELS
from tests.segments.routine import SFREQ, routine

CLOSED, OPEN = "eyes_closed", "eyes_open"
USUAL = [("calibration", 10), (CLOSED, 60), (OPEN, 20), (CLOSED, 40), ("drowsy", 40)]


def write(folder, *scripts, marks=()):
    (folder / "eeg").mkdir()
    for seed, script in enumerate(scripts):
        signals = [
            edfio.EdfSignal(row, SFREQ, label=name, physical_dimension="uV")
            for name, row in zip(CHANNELS, routine(script, seed)[0].astype(float), strict=True)
        ]
        annotations = [edfio.EdfAnnotation(at, None, text) for at, text in marks]
        edfio.Edf(signals, annotations=annotations).write(folder / "eeg" / f"p{seed}.edf")


def cohort_of(folder, parameters=None, **keys):
    settings = load_parameters(Parameters, parameters or {})
    preparation = study_preparation(settings.ingestion, settings.rest, settings.cleaning)
    study = Study(recordings=folder / "eeg", **keys)
    return ingest(study, settings.ingestion, preparation=preparation)


def used_seconds(cohort, by, file="p0.edf"):
    used = cohort.segments.query("used and file == @file")
    return (used["end"] - used["start"]).groupby(used[by]).sum().to_dict()


def test_segments_cover_each_file_once_and_add_up_to_what_is_analysed(tmp_path):
    write(tmp_path, USUAL, USUAL)
    cohort = cohort_of(tmp_path)
    for (_, rows), seconds in zip(
        cohort.segments.groupby("file"), cohort.account["seconds"], strict=True
    ):
        assert [0, *rows["end"]] == [*rows["start"], 170]
        assert (rows["end"] - rows["start"])[rows["used"]].sum() == pytest.approx(seconds)
    assert used_seconds(cohort, "state") == {CLOSED: pytest.approx(100, abs=6)}
    assert cohort.conditions == ("all",)
    assert cohort.account["drowsy_share"].tolist() == pytest.approx([40 / 170] * 2, abs=0.03)
    assert cohort.behaviour["eyes_open_share"].tolist() == pytest.approx([20 / 170] * 2, abs=0.03)
    whole = cohort_of(tmp_path, {"rest.select": "all", "cleaning.method": "none"})
    assert whole.account["seconds"].tolist() == [170, 170]


def test_open_eyes_are_a_second_condition_where_most_have_enough(tmp_path):
    write(tmp_path, *[[(CLOSED, 60), (OPEN, 60)]] * 2)
    assert used_seconds(cohort_of(tmp_path), "condition") == pytest.approx(
        {"ec": 60, "eo": 60}, abs=4
    )


def test_a_stated_condition_settles_only_the_eyes(tmp_path):
    write(tmp_path, USUAL, marks=[(0, "S 1")])
    cohort = cohort_of(tmp_path, conditions={"ec": "S 1"})
    rows = cohort.segments.set_index("start")
    assert rows[rows.index <= 80].iloc[-1][["state", "source"]].tolist() == [CLOSED, "study"]
    assert not cohort.segments.query("end > 135 or start < 10")["used"].any()


@pytest.mark.parametrize("script", [[(OPEN, 90)], [(CLOSED, 8)]])
def test_a_task_and_a_very_short_file_are_analysed_whole(tmp_path, script):
    write(tmp_path, script)
    assert cohort_of(tmp_path).account["seconds"].tolist() == [script[0][1]]


def test_too_little_rest_excludes_a_recording_with_that_reason(tmp_path):
    write(tmp_path, [(CLOSED, 100)], marks=[(12, "asleep")])
    cohort = cohort_of(tmp_path)
    assert cohort.account["note"][0].startswith("Too little waking rest: 10 of 100 s.")
    assert cohort.exclusions["step"].tolist() == ["rest"]
    assert not cohort.segments["used"].any()


def test_the_users_corrections_win_over_the_rules_and_the_signal(tmp_path):
    write(tmp_path, USUAL, marks=[(20, "X"), (40, "Y")])
    table = tmp_path / "corrections.csv"
    table.write_text("File;Start;End;State\np0.edf;20;30,5;Eyes closed\np0.edf;100;110;artifact\n")
    with table.open("a") as file:
        file.write("p0.edf;150;170;eyes_closed\n")
    segments = cohort_of(tmp_path, segments=table, exclude=[{"from": "X", "to": "Y"}]).segments
    rows = segments.query("source == 'user'")[["start", "end", "state", "used"]]
    assert rows.to_numpy().tolist() == [
        [20, 30.5, CLOSED, True],
        [100, 110, "artefact", False],
        [150, 170, CLOSED, True],
    ]
    assert not segments.query("start >= 30.5 and end <= 40")["used"].any()


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("p9.edf,1,2,drowsy", "line 2: 'p9.edf' is not one of the study's files"),
        ("p0.edf,5,2,drowsy", "with the end after the start"),
        ("p0.edf,1:00,90,drowsy", "write '1:00' as a number of seconds"),
        ("p0.edf,1,2,bored", "'bored' is no state"),
    ],
)
def test_a_mistake_in_the_corrections_is_named(tmp_path, row, message):
    write(tmp_path, [(CLOSED, 8)])
    (table := tmp_path / "corrections.csv").write_text(f"file,start,end,state\n{row}\n")
    with pytest.raises(EegstatesError, match=message):
        cohort_of(tmp_path, segments=table)


def test_a_gap_still_parts_two_stretches(tmp_path):
    write(tmp_path, [(CLOSED, 60)], marks=[(30, "Recording paused")])
    [[recording]] = cohort_of(tmp_path).recordings
    assert np.array([(s.start, s.stop) for s in recording.stretches]).tolist() == [
        [0, 30 * SFREQ],
        [30 * SFREQ, 60 * SFREQ],
    ]
