import struct

import edfio
import h5py
import mne
import numpy as np
import pytest
from scipy.io import savemat

from eegstates.core.study import Signal
from eegstates.io.formats import open_source
from eegstates.io.ingest.selection import select_channels
from eegstates.io.signals import read_signal
from tests.io.made_up import SFREQ, SITES, cohort_of, eeg, patch, row, spans, write_edf

SIGNAL = eeg(0)


def only(folder, study=""):
    cohort = cohort_of(folder, study)
    assert len(cohort.all_recordings) == 1, cohort.account["note"].tolist()
    return cohort.all_recordings[0], cohort.account["note"].item()


def assert_reads(recording, expected=SIGNAL, tolerance=0.02):
    np.testing.assert_allclose(read_signal(recording), expected, atol=tolerance)
    np.testing.assert_allclose(read_signal(recording, 77, 300), expected[:, 77:300], atol=tolerance)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("formats/chtypes_edf.edf", {}),
        ("formats/test.bdf", {}),
        ("formats/test.vhdr", {}),
        ("formats/test_raw_2021.set", {}),
        ("formats/test_raw_chanloc.set", {}),
        ("formats/MB0400FU.EEG", {}),
        ("formats/test_CNT_events_mne_JWoess_clipped.cnt", {"data_format": "int32"}),
        ("motor_imagery/S001R04.edf", {}),
        ("microstates/test.edf", {}),
    ],
)
def test_real_files_agree_with_mne(real_data, name, options):
    source = open_source(real_data / name, Signal())
    chosen = select_channels(source, Signal(), False)
    reader = mne.io.read_raw_cnt if options else mne.io.read_raw
    raw = reader(real_data / name, verbose="error", **options)
    values = source.read(chosen.rows, chosen.sfreq, 0, chosen.samples) * np.c_[list(chosen.scales)]
    np.testing.assert_allclose(values, raw.get_data(chosen.rows) * 1e6, rtol=1e-6, atol=1e-3)
    assert chosen.sfreq == pytest.approx(raw.info["sfreq"])
    ours = {(each.text, round(each.onset * chosen.sfreq + 0.01)) for each in source.annotations()}
    theirs = {(a["description"], round(a["onset"] * chosen.sfreq + 0.01)) for a in raw.annotations}
    assert {each for each in theirs if each[0] != "boundary"} <= ours


def test_every_sample_format_is_read_or_refused_with_a_reason(real_data, tmp_path):
    for path in sorted((real_data / "formats").iterdir()):
        (tmp_path / "files.csv").write_text(f"file,subject\n{path},1\n")
        [line] = cohort_of(tmp_path, "recordings: files.csv").account.itertuples()
        assert line.seconds > 0 if line.status == "used" else "not supported" not in line.note


def test_real_epochs_keep_their_order_and_their_seams(real_data):
    path = real_data / "formats/test_epochs_onefile.set"
    source = open_source(path, Signal())
    epochs = mne.read_epochs_eeglab(path, verbose="error").get_data() * 1e6
    np.testing.assert_allclose(source.read([0, 1], 50, 0, 32), np.hstack(epochs), atol=1e-3)
    assert source.gaps() == pytest.approx([8 / 50, 16 / 50, 24 / 50])


@pytest.mark.parametrize(
    ("position", "content", "says"),
    [
        (236, b"-1      ", "record count"),
        (236, b"3       ", "record count"),
        (236, b"99999999", "Truncated"),
        (184, b"256     ", "own size"),
        (0, b"EDF     ", "version"),
        (244, b"1,0\0\0\0\0\0", ""),
        (168, b"00.00.0025.61.00", ""),
    ],
)
def test_wrong_edf_header_fields_are_repaired(tmp_path, position, content, says):
    patch(write_edf(tmp_path / "a.edf", SIGNAL), position, content)
    recording, note = only(tmp_path)
    assert_reads(recording)
    assert says in note and bool(says) == bool(note)


def test_a_truncated_edf_keeps_its_whole_records(tmp_path):
    path = write_edf(tmp_path / "a.edf", SIGNAL)
    path.write_bytes(path.read_bytes()[: -2 * 19 * SFREQ * 2 + 7])
    recording, note = only(tmp_path)
    assert_reads(recording, SIGNAL[:, : 8 * SFREQ])
    assert "Truncated" in note


def test_a_record_duration_that_the_time_stamps_contradict_is_refused(tmp_path):
    patch(write_edf(tmp_path / "a.edf", SIGNAL, annotations=[]), 244, b"0.5     ")
    assert "rate is in doubt" in row(cohort_of(tmp_path), "a.edf").note


def test_marks_after_an_edf_gap_land_on_the_right_sample(tmp_path):
    path = write_edf(tmp_path / "a.edf", eeg(0, 20), annotations=[(16, None, "go")])
    raw = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    for second in range(10, 20):
        raw = raw.replace(b"+%d\x14" % second, b"+%d\x14" % (second + 50))
    path.write_bytes(raw)
    recording, note = only(tmp_path, "events: {left: go}")
    assert spans(recording) == [(0, 10, "all"), (10, 20, "all")]
    assert [event.sample for event in recording.events] == [16 * SFREQ]
    assert "1 gap" in note


def test_an_eeg_channel_at_another_rate_is_resampled_without_seams(tmp_path):
    wave = [30 * np.sin(2 * np.pi * 7 * np.arange(10 * rate) / rate) for rate in (SFREQ, 512)]
    write_edf(tmp_path / "a.edf", [*SIGNAL[:-1], wave[1]], sfreq=[SFREQ] * 18 + [512])
    recording, note = only(tmp_path)
    np.testing.assert_allclose(read_signal(recording, 128, 640)[-1], wave[0][128:640], atol=0.1)
    assert "resampled to 128 Hz: O2" in note


def test_bdf_gives_triggers_and_pauses_whatever_its_extension(tmp_path):
    status = np.full(10 * SFREQ, 1 << 20)
    status[200:210] += 7
    status[640:645] += 1 << 16
    full = (-(2**23), 2**23 - 1)
    signals = [
        edfio.BdfSignal(values, SFREQ, label=name, physical_dimension="uV")
        for values, name in zip(SIGNAL, SITES, strict=True)
    ]
    kind = "Triggers and Status"
    signals.append(
        edfio.BdfSignal(status, SFREQ, label="Status", transducer_type=kind, physical_range=full)
    )
    edfio.Bdf(signals).write(tmp_path / "a.edf")
    recording, _ = only(tmp_path, "events: {left: 7}")
    assert_reads(recording, tolerance=1e-3)
    assert [(event.sample, event.name) for event in recording.events] == [(200, "7")]
    assert spans(recording) == [(0, 5, "all"), (5, 10, "all")]


def write_brainvision(folder, orientation="MULTIPLEXED", unit="µV", step=0.01, points_to="a"):
    digital = np.round(SIGNAL / 0.01).astype("<i2")
    (digital.T if orientation == "MULTIPLEXED" else digital).tofile(folder / "a.eeg")
    (folder / "a.vmrk").write_text(
        "[Marker Infos]\nMk1=New Segment,,1,1,0\nMk2=Stimulus,S  3,101,1,0\n"
        "Mk3=New Segment,,385,1,0\nMk4=Bad Interval,Userdefined,769,128,0\n"
    )
    channels = "".join(f"Ch{n}={site},,{step},{unit}\n" for n, site in enumerate(SITES, 1))
    (folder / "a.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\n"
        f"DataFile={points_to}.eeg\nMarkerFile={points_to}.vmrk\nDataFormat=BINARY\n"
        f"DataOrientation={orientation}\nNumberOfChannels=19\nSamplingInterval=7812.5\n"
        f"[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]\n{channels}",
        encoding="cp1252",
    )


@pytest.mark.parametrize(
    "options",
    [{}, {"orientation": "VECTORIZED"}, {"unit": "mv", "step": 1e-5}, {"points_to": "Jane Doe"}],
)
def test_brainvision(tmp_path, options):
    write_brainvision(tmp_path, **options)
    recording, note = only(tmp_path, "events: {left: S3}")
    assert_reads(recording)
    assert spans(recording) == [(0, 3, "all"), (3, 6, "all"), (7, 10, "all")]
    assert [event.sample for event in recording.events] == [100]
    assert "Jane" not in note


def test_brainvision_as_text(tmp_path):
    write_brainvision(tmp_path, step=1)
    header = tmp_path / "a.vhdr"
    header.write_bytes(header.read_bytes().replace(b"=BINARY", b"=ASCII"))
    np.savetxt(tmp_path / "a.eeg", SIGNAL.T, header=" ".join(SITES), comments="")
    assert_reads(only(tmp_path)[0])


@pytest.mark.parametrize("separate", [False, True])
def test_eeglab_boundaries_split_without_cutting(tmp_path, separate):
    events = np.array(
        [("boundary", 512.5, 9999.0)], [("type", "O"), ("latency", "O"), ("duration", "O")]
    )
    sites = np.array([(name,) for name in SITES], [("labels", "O")])
    fields = {"srate": SFREQ, "nbchan": 19, "pnts": 1280, "trials": 1, "event": events}
    data = "before_renaming.fdt" if separate else SIGNAL
    savemat(tmp_path / "a.set", {"EEG": fields | {"chanlocs": sites, "data": data}})
    if separate:
        SIGNAL.T.astype("<f4").tofile(tmp_path / "a.fdt")
    recording, _ = only(tmp_path)
    assert_reads(recording)
    assert spans(recording) == [(0, 4, "all"), (4, 10, "all")]


def raw_array():
    info = mne.create_info([*SITES, "X"], SFREQ, ["eeg"] * 19 + ["ecg"])
    raw = mne.io.RawArray(
        np.vstack([SIGNAL, eeg(1)[:1]]) * 1e-6, info, first_samp=999, verbose="error"
    )
    return raw.set_annotations(mne.Annotations([3, 6], [1, 0], ["BAD_blink", "go"]))


def test_fif_marks_count_from_the_first_sample(tmp_path):
    raw_array().save(tmp_path / "a_raw.fif", verbose="error")
    recording, _ = only(tmp_path, "events: {left: go}")
    assert_reads(recording)
    assert spans(recording) == [(0, 3, "all"), (4, 10, "all")]
    assert [event.sample for event in recording.events] == [6 * SFREQ]


def test_a_bids_dataset_written_by_mne_bids(tmp_path):
    from mne_bids import BIDSPath, write_raw_bids

    raw = raw_array()
    raw.info["bads"] = ["C3"]
    path = BIDSPath(subject="01", session="a", task="EC", root=tmp_path / "bids", datatype="eeg")
    write_raw_bids(
        raw,
        path,
        allow_preload=True,
        format="EDF",
        event_id={"go": 5, "BAD_blink": 6},
        verbose="error",
    )
    (path.root / "participants.tsv").write_text("participant_id\tgroup\nsub-01\tMS\nsub-02\tHC\n")
    (path.root / "sub-01/sub-01_sessions.tsv").write_text("session_id\tedss\nses-a\t2.5\n")
    write_edf(path.root / "derivatives/clean/sub-01/eeg/sub-01_task-EC_eeg.edf", eeg(2))
    study = "recordings: bids\ntarget: {column: group, control: HC}\nclinical: edss\n"
    study += "events: {left: go, right: 5}"
    cohort = cohort_of(tmp_path, study, channels=SITES)
    [[recording]] = cohort.recordings
    assert cohort.visits[["subject", "session", "label"]].to_numpy().tolist() == [["01", "a", 1]]
    assert cohort.details["edss"].tolist() == [2.5]
    assert recording.interpolated == ("C3",)
    assert spans(recording) == [(0, 3, "ec"), (4, 10, "ec")]
    assert [(event.sample, event.name) for event in recording.events] == [(768, "5"), (768, "go")]
    assert cohort.exclusions["subject"].tolist() == ["sub-02"]


def write_hdf5_mat(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["x"] = SIGNAL
        file["x"].attrs["MATLAB_class"] = np.bytes_("double")
    patch(path, 0, b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def text(values, separator=",", decimal=".", header=""):
    lines = (separator.join(f"{v:.4f}".replace(".", decimal) for v in line) for line in values)
    return header + "\n".join(lines)


NAMES = f"channels: [{', '.join(SITES)}]"
TIMED = np.vstack([np.arange(1280) / SFREQ * 1000, SIGNAL]).T
MATRICES = {
    "old.mat": (lambda p: savemat(p, {"x": SIGNAL.T}), f"sfreq: 128, {NAMES}"),
    "own.mat": (
        lambda p: savemat(p, {"s": {"x": SIGNAL, "fs": 128, "labels": np.array(SITES, object)}}),
        "",
    ),
    "two.mat": (
        lambda p: savemat(p, {"x": eeg(5), "y": SIGNAL}),
        f"sfreq: 128, variable: y, {NAMES}",
    ),
    "new.mat": (write_hdf5_mat, f"sfreq: 128, {NAMES}"),
    "volts.npy": (lambda p: np.save(p, SIGNAL * 1e-6), f"sfreq: 128, unit: V, {NAMES}"),
    "blocks.eea": (
        lambda p: p.write_text(text(SIGNAL.reshape(-1, 1), decimal=",")),
        f"sfreq: 128, layout: channel_blocks, {NAMES}",
    ),
    "spaces.edf": (lambda p: p.write_text(text(SIGNAL, "  ", ",")), f"sfreq: 128, {NAMES}"),
    "rows.txt": (
        lambda p: p.write_text(
            "\n".join(f"{n}\t" + text([v], "\t") for n, v in zip(SITES, SIGNAL, strict=True))
        ),
        "sfreq: 128",
    ),
    "timed.csv": (
        lambda p: p.write_text(
            text(TIMED, ";", ",", "Patient: Jane Doe\n\ntime_ms;" + ";".join(SITES) + "\n"),
            "utf-16",
        ),
        "",
    ),
}


@pytest.mark.parametrize("name", MATRICES)
def test_matrices(tmp_path, name):
    write, signal = MATRICES[name]
    write(tmp_path / name)
    (tmp_path / "files.csv").write_text(f"file,subject\n{name},1\n")
    recording, _ = only(tmp_path, f"recordings: files.csv\nsignal: {{{signal}}}")
    assert (recording.channels, recording.sfreq) == (tuple(SITES), SFREQ)
    assert_reads(recording)


def test_a_jump_in_a_time_column_and_an_empty_cell_are_not_spliced_shut(tmp_path):
    values = TIMED + np.outer(np.arange(1280) >= 384, np.arange(20) == 0) * 5000
    values[768, 3] = np.nan
    content = text(values, header="Time (ms)," + ",".join(SITES) + "\n").replace("nan", "")
    (tmp_path / "a.csv").write_text(content)
    recording, _ = only(tmp_path, "pattern: '{subject}.csv'")
    assert spans(recording) == [(0, 3, "all"), (3, 6, "all"), (769 / 128, 10, "all")]


def test_a_recordings_row_overrules_signal_and_a_wrong_unit(tmp_path):
    np.save(tmp_path / "a.npy", eeg(1, sfreq=200))
    write_edf(tmp_path / "b.edf", SIGNAL, unit="mV")
    (tmp_path / "files.csv").write_text("file,subject,sfreq,unit\na.npy,1,200,\nB.EDF,2,,uV\n")
    cohort = cohort_of(tmp_path, f"recordings: files.csv\nsignal: {{sfreq: 128, {NAMES}}}")
    assert [recording.sfreq for recording in cohort.all_recordings] == [200, 128]
    assert_reads(cohort.all_recordings[1])


def test_objects_and_impossible_sizes_are_refused(tmp_path):
    np.save(tmp_path / "objects.npy", np.array([{}], object))
    np.save(tmp_path / "claims.npy", SIGNAL)
    raw = (tmp_path / "claims.npy").read_bytes()
    (tmp_path / "claims.npy").write_bytes(raw.replace(b"1280), }        ", b"128000000000), }"))
    savemat(tmp_path / "cells.mat", {"x": np.array([[np.array([[1, 2]], object), 3]], object)})
    patch(tmp_path / "cells.mat", 208, struct.pack("<ii", 50_000, 50_000))
    patch(write_edf(tmp_path / "signals.edf", SIGNAL), 252, b"9999")
    notes = cohort_of(tmp_path, "signal: {sfreq: 128}").account.set_index("file")["note"]
    assert "never loaded" in notes["objects.npy"]
    assert "truncated" in notes["claims.npy"]
    assert "claims 2,500,000,000 values" in notes["cells.mat"]
    assert "the limit is 2,048" in notes["signals.edf"]
