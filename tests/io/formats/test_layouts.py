"""Samples that are stored otherwise than usual, or otherwise than their header says."""

import json

import edfio
import numpy as np
import pytest
from scipy.io import savemat

from eegstates.io.formats.companions import companions
from eegstates.io.formats.source import trigger_annotations
from eegstates.io.ingest.annotations import is_boundary
from tests.io.formats.opening import frames, opened, refusal
from tests.io.made_up import SFREQ, SITES, cohort_of, eeg, patch, write_edf

X = eeg(0)
COUNT = X.shape[1]


def brainvision(folder, data, keys="", names=SITES, reference="", suffix=".vhdr", comment=""):
    (folder / "a.eeg").write_bytes(data)
    channels = "".join(f"Ch{n}={name},{reference},1\n" for n, name in enumerate(names, 1))
    (path := folder / f"a{suffix}").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=a.eeg\n"
        f"NumberOfChannels={len(names)}\nSamplingInterval=7812.5\nBinaryFormat=IEEE_FLOAT_32\n"
        f"{keys}\n[Channel Infos]\n{channels}[Comment]\n{comment}"
    )
    return path


@pytest.mark.parametrize("stored", [8, 18, 20, 21, 32, 38, 50])
@pytest.mark.parametrize("keys", ["", f"DataPoints={COUNT}"])
def test_frames_of_another_width_are_refused(tmp_path, stored, keys):
    signal = np.vstack([X, eeg(1), eeg(2)])[:stored]
    assert f"{stored} " in refusal(brainvision(tmp_path, frames(signal), keys))


@pytest.mark.parametrize(
    ("stored", "stated"),
    [("<i2", "IEEE_FLOAT_32"), ("<f8", "IEEE_FLOAT_32"), ("<f4", "INT_16"), (">i2", "INT_16")],
)
def test_numbers_of_another_type_are_refused(tmp_path, stored, stated):
    path = brainvision(tmp_path, frames(X * 10, stored), f"BinaryFormat={stated}")
    assert "size, type or byte order" in refusal(path)


@pytest.mark.parametrize("listed", [10, 18])
def test_frames_show_by_which_channels_are_alike_where_samples_change_fast(tmp_path, listed):
    slow = eeg(0, 40)[:, ::4]
    opened(brainvision(tmp_path, frames(slow))).holds(SITES, SFREQ, slow)
    assert "frames of 19" in refusal(brainvision(tmp_path, frames(slow), names=SITES[:listed]))


def test_open_inputs_and_strong_mains_are_not_taken_for_scrambling(tmp_path):
    mains = np.sin(2 * np.pi * np.arange(COUNT) / 5 + np.arange(19)[:, None])
    signal = np.vstack([X[:6].round(), np.clip(1e6 * mains[6:], -32768, 32767).round()])
    path = brainvision(tmp_path, frames(signal, "<i2"), "BinaryFormat=INT_16")
    opened(path).holds(SITES, SFREQ, signal)
    path = brainvision(tmp_path, frames((X + 300 * mains).T), "DataOrientation=VECTORIZED")
    opened(path).holds(SITES, SFREQ, X + 300 * mains)


@pytest.mark.parametrize(
    ("position", "content"),
    [(0, b"\xffBIOSEMI"), *((256 + 216 * 19, count * 19) for count in (b"64      ", b"130     "))],
    ids=["24 bits", "half the samples", "two samples more"],
)
def test_edf_records_of_another_size_are_not_taken_for_a_wrong_count(tmp_path, position, content):
    patch(path := write_edf(tmp_path / "a.edf", eeg(0, 20)), position, content)
    assert "xport it again" in refusal(path)


def test_a_truncated_edf_of_rhythms_in_step_with_its_records_is_read(tmp_path):
    signal = X / 20 + 100 * np.sin(2 * np.pi * 10 * np.arange(COUNT) / SFREQ)
    patch(path := write_edf(tmp_path / "a.edf", signal), 236, b"99")
    opened(path).holds(SITES, SFREQ, signal, tolerance=0.02)


def test_the_other_orientation_is_refused(tmp_path):
    assert "channel after channel" in refusal(brainvision(tmp_path, frames(X.T)))
    assert "frames of 19" in refusal(brainvision(tmp_path, frames(X), "DataOrientation=VECTORIZED"))


@pytest.mark.parametrize("width", [2, 3, 8, 19])
@pytest.mark.parametrize("common", [0, 30])
def test_right_frames_are_accepted_however_alike_the_channels(tmp_path, width, common):
    signal = X[:width] + common * eeg(1, channels=1)
    path = brainvision(tmp_path, frames(signal), names=SITES[:width])
    opened(path).holds(SITES[:width], SFREQ, signal)
    path = brainvision(tmp_path, frames(signal.T), "DataOrientation=VECTORIZED", SITES[:width])
    opened(path).holds(SITES[:width], SFREQ, signal)


def test_the_v_amp_stores_a_channel_that_it_does_not_list(tmp_path):
    filler = np.resize([1e-40, -9e36, 5e3], COUNT)
    path = brainvision(tmp_path, frames(np.vstack([X, filler])), suffix=".ahdr")
    (tmp_path / "a.amrk").write_text("[Marker Infos]\nMk1=Stimulus,S  1,201,1,0")
    assert opened(path).holds(SITES, SFREQ, X).onsets("S1") == [(200, "S1")]
    assert len(cohort_of(tmp_path).account) == 1


def test_bytes_before_and_after_the_samples(tmp_path):
    keys = "[Binary Infos]\nDataOffset=10\nTrailerSize=90"
    opened(brainvision(tmp_path, b"x" * 10 + frames(X) + b"y" * 90, keys)).holds(SITES, SFREQ, X)


@pytest.mark.parametrize("orientation", ["MULTIPLEXED", "VECTORIZED"])
def test_lines_and_columns_to_skip(tmp_path, orientation):
    rows = np.pad(X.T if orientation == "MULTIPLEXED" else X, ((2, 0), (1, 0)), constant_values=7)
    text = "\n".join(" ".join(f"{v:.4f}".replace(".", ",") for v in row) for row in rows)
    keys = f"DataFormat=ASCII\nDataOrientation={orientation}\n[ASCII Infos]\n"
    keys += "DecimalSymbol=,\nSkipLines=2\nSkipColumns=1"
    opened(brainvision(tmp_path, text.encode(), keys)).holds(SITES, SFREQ, X)


def test_a_reference_in_the_channels_own_field(tmp_path):
    names = [f"E{n}" for n in range(1, 20)]
    path = brainvision(tmp_path, frames(X), names=names, reference="Cz")
    assert opened(path).holds(names, SFREQ, X).scan.selection.reference == "Cz"
    path = brainvision(tmp_path, frames(X))
    path.write_text(path.read_text().replace("=Fp1,", "=Fp1,Fp2"))
    assert opened(path).holds(SITES[1:], SFREQ, X[1:]).scan.selection.reference == "unstated"


def test_segments_are_not_joined(tmp_path):
    keys = "SegmentationType=MARKERBASED\nSegmentDataPoints=320"
    opened(brainvision(tmp_path, frames(X), keys)).holds(SITES, SFREQ, X, gaps=[320, 640, 960])


@pytest.mark.parametrize(("unit", "hertz"), [("s", "0.016"), ("Hz", "10")])
def test_a_low_cut_off_in_seconds_is_a_time_constant(tmp_path, unit, hertz):
    comment = f"#  Name  Phys. Chn.  Resolution / Unit  Low Cutoff [{unit}]  High Cutoff [Hz]\n"
    path = brainvision(tmp_path, frames(X), comment=comment + "1  Fp1  1  0.1 uV  10  250  Off")
    assert opened(path).scan.filters == f"HP {hertz} LP 250 N Off"


@pytest.mark.parametrize(
    "stated",
    [
        "HP:0.3s LP:70Hz",
        "TC 0.3 HF 70",
        "HP:0,53Hz LP:0.07kHz",
        "HP:300ms LP:70",
        "0.53-70Hz",
        "Low cut-off 0.3 s, high cutoff 70 Hz",
    ],
)
def test_edf_filters_are_in_hertz(tmp_path, stated):
    signals = [edfio.EdfSignal(X[0], SFREQ, label="Cz", prefiltering=stated)]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    assert opened(tmp_path / "a.edf").scan.filters == "HP 0.53 LP 70"


def eeglab(data):
    events = [("boundary", 512.5, 99.0), ("go", 301.0, 0.0)]
    return {
        **{"srate": SFREQ, "nbchan": 19, "pnts": COUNT, "trials": 1, "data": data},
        "chanlocs": np.array([(name,) for name in SITES], [("labels", "O")]),
        "event": np.array(events, [("type", "O"), ("latency", "O"), ("duration", "O")]),
    }


@pytest.mark.parametrize(
    ("stated", "file", "stored"),
    [
        ("a.dat", "a.dat", X.T),
        ("b.dat", "a.fdt", X.T),
        ("b.fdt", "b.fdt", X),
        ("b.dat", "b.dat", X.T),
    ],
)
def test_eeglab_data_files_old_and_renamed(tmp_path, stated, file, stored):
    savemat(path := tmp_path / "a.set", {"EEG": eeglab(stated)})
    (tmp_path / file).write_bytes(frames(stored))
    opened(path).holds(SITES, SFREQ, X, gaps=[512])
    assert companions(path) == [tmp_path / file]


def test_an_eeglab_data_file_of_fewer_channels_is_not_taken_for_truncated(tmp_path):
    savemat(path := tmp_path / "a.set", {"EEG": eeglab("a.fdt")})
    (tmp_path / "a.fdt").write_bytes(frames(X[:18]))
    assert "frames of 18" in refusal(path)


@pytest.mark.parametrize("variable", [None, "mine", "mine.data"])
def test_an_eeglab_structure_in_a_mat_file_keeps_its_events(tmp_path, variable):
    savemat(path := tmp_path / "a.mat", {"mine": eeglab(X)})
    found = opened(path, variable=variable).holds(SITES, SFREQ, X, gaps=[512])
    assert found.onsets("go") == [(300, "go")]


@pytest.mark.parametrize("cuts", [[], [640], [300, 900]])
def test_fieldtrip_trials(tmp_path, cuts):
    trials, edges = np.empty(len(cuts) + 1, object), np.array([0, *cuts, COUNT])
    for place, trial in enumerate(np.split(X, cuts, axis=1)):
        trials[place] = trial
    skipped = 1000 * np.arange(len(trials))
    raw = {"label": np.array(SITES, object), "fsample": SFREQ, "trial": trials}
    raw["sampleinfo"] = np.c_[edges[:-1] + 1 + skipped, edges[1:] + skipped]
    raw["cfg"] = {"event": {"type": "trigger", "value": "go", "sample": 1001 + skipped[-1]}}
    savemat(path := tmp_path / "a.mat", {"data": raw})
    assert opened(path).holds(SITES, SFREQ, X, gaps=cuts).onsets("go") == [(1000, "go")]


@pytest.mark.parametrize(
    ("idle", "stored"),
    [
        (0, (1, 2)),
        (0xFF00, (0xFF01, 0xFF02)),
        (-256, (-255, -254)),
        (128, (129, 130)),
        (255, (254, 253)),
    ],
)
def test_idle_trigger_lines_are_no_part_of_a_code(idle, stored):
    codes = np.full(1000, idle)
    codes[100:105], codes[600:605] = stored
    found = trigger_annotations(codes, 100)
    assert [(each.onset, each.text) for each in found] == [(1, "1"), (6, "2")]
    assert all(
        str(code) in (each.text, each.alias) for each, code in zip(found, stored, strict=True)
    )


@pytest.mark.parametrize("idle", [0, 0xFF00])
def test_a_trigger_channel_that_holds_each_state(idle):
    found = trigger_annotations(np.repeat([1, 3, 1, 3], 500) + idle, 100)
    assert [each.text for each in found] == ["1", "3", "1", "3"]


def test_each_makers_word_for_a_break():
    breaks = ["Segment: REC START ALLE EEG", "Recording Resumed", "Comment/LostSamples: 4", "32766"]
    breaks += ["discontinuity", "BAD_ACQ_SKIP", "Amplifier reconnected", "Stop Recording", "epoc"]
    breaks += ["Data loss", "--- Gap ---", "Recording interrupted", "Dropped samples", "REC STOP"]
    breaks += ["break cnt"]
    others = ["recording", "epoch 3", "break", "gap task", "Eyes Closed", "edges", "start"]
    assert [text for text in breaks + others if is_boundary(text)] == breaks


def test_annotation_lists_without_a_nul_between_them(tmp_path):
    listed = [
        (2.25, None, "go"),
        (2.5, 1.5, "BAD"),
        (6.5, None, "+5"),
        (8, None, "Segment: REC START"),
    ]
    raw = write_edf(path := tmp_path / "a.edf", X, annotations=listed).read_bytes()
    for joined in (b"\x14+2.25\x14go\x14+2.5\x151.5\x14BAD\x14", b"\x14+6.5\x14+5\x14"):
        apart = joined.replace(b"\x14+2", b"\x14\x00+2").replace(b"\x14+6", b"\x14\x00+6")
        assert apart in raw
        raw = raw.replace(apart, joined.ljust(len(apart), b"\x00"))
    path.write_bytes(raw)
    found = opened(path).holds(SITES, SFREQ, X, gaps=[1024], tolerance=0.02)
    assert found.onsets("go", "+5") == [(288, "go"), (832, "+5")]
    assert found.scan.marked_bad.tolist() == [[320, 512]]


def test_a_file_whose_channels_are_all_the_same_is_refused(tmp_path):
    same = X[:1] + np.arange(19)[:, None] * 3.3
    assert "same signal" in refusal(write_edf(tmp_path / "a.edf", same))


def bids(root, labels=SITES, **sidecars):
    """One person's recording. A sidecar is named by its ending, or by its path from the root."""
    path = write_edf(root / "sub-1/eeg/sub-1_task-rest_eeg.edf", X, labels)
    for name, content in sidecars.items():
        file = root / name if "." in name else path.with_name(f"sub-1_task-rest_{name}.tsv")
        rows = [] if isinstance(content, dict) else ["\t".join(map(str, row)) for row in content]
        file.write_text("\n".join(rows) or json.dumps(content))
    return path


def test_bids_events_in_any_column_and_under_any_name(tmp_path):
    events = [("onset", "duration", "trial_type", "event_type", "value")]
    events += [(0, 0, "recording", "n/a", 1), (2, "n/a", "n/a", "eyes_closed", 13)]
    found = opened(bids(tmp_path, events=[*events, (5, 0, "n/a", "discontinuity", "n/a")]))
    assert found.onsets("recording", "eyes_closed", "13") == [
        (0, "recording"),
        (256, "13"),
        (256, "eyes_closed"),
    ]
    assert found.scan.gaps.tolist() == [640]


def test_a_word_in_another_column_is_an_event_and_no_order_to_cut(tmp_path):
    found = opened(bids(tmp_path, events=[("onset", "duration", "rating"), (2, 3, "bad")]))
    assert (found.onsets("bad"), found.scan.marked_bad.tolist()) == ([(256, "bad")], [])


def test_bids_keys_merge_from_the_root_down(tmp_path):
    files = {
        "eeg.json": {"EEGReference": "nose", "SamplingFrequency": 500},
        "task-rest_eeg.json": {"EEGReference": "left mastoid"},
        "task-other_eeg.json": {"EEGReference": "Cz"},
        "sub-1/eeg/sub-1_task-rest_eeg.json": {"RecordingType": "epoched", "EpochLength": 5},
        "channels.tsv": [("name", "type", "units"), ("O2", "ECG", "uV"), ("O1", "n/a", "mV")],
    }
    found = opened(bids(tmp_path, **files)).holds(SITES[:-1], SFREQ, X[:-1], [640], 0.02)
    assert found.scan.selection.reference == "A1"
    assert "SamplingFrequency is 500" in found.notes and "another unit for O1" in found.notes


@pytest.mark.parametrize("kind", ["ECG", "n/a"])
def test_an_ecg_that_only_the_sidecar_names(tmp_path, kind):
    rows = [("name", "type"), *((site, "EEG") for site in SITES[:-1]), ("ECG", kind)]
    path = bids(tmp_path, [f"EEG {n:03}" for n in range(19)], channels=rows)
    found = opened(path).holds(SITES[:-1], SFREQ, X[:-1], tolerance=0.02)
    assert found.scan.selection.why_dropped == {"ECG": "not scalp EEG"}


def test_an_eeglab_structure_within_another_and_without_its_sizes(tmp_path):
    slim = {key: value for key, value in eeglab(X).items() if key not in ("nbchan", "pnts")}
    savemat(path := tmp_path / "a.mat", {"visit": {"EEG": slim}})
    assert opened(path).holds(SITES, SFREQ, X, gaps=[512]).onsets("go") == [(300, "go")]


def test_the_site_that_a_sidecar_calls_the_reference_is_kept(tmp_path):
    path = write_edf(tmp_path / "sub-1/eeg/sub-1_task-rest_eeg.edf", X - X.mean(axis=0))
    (tmp_path / "eeg.json").write_text('{"EEGReference": "Cz", "EEGChannelCount": 64}')
    (tmp_path / "events.tsv").write_text("onset\tduration\tvalue\tremark\n4\t0\t7\tboundary")
    found = opened(path).holds(SITES, SFREQ, X - X.mean(axis=0), gaps=[512], tolerance=0.02)
    assert "EEGChannelCount is 64; the file holds 19" in found.notes
