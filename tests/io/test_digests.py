"""Nothing is cached under a key that does not describe what was read."""

import os

import mne
import numpy as np
import pytest
from scipy.io import savemat

from eegstates.core.study import Signal
from eegstates.io.digests import digest_or_blank, recording_digest
from eegstates.io.formats.edf import EdfSource
from eegstates.io.formats.nihon_kohden import NIHON_KOHDEN_DEVICES
from eegstates.io.ingest import annotations, preparing, scan, starts
from eegstates.io.signals import read_signal
from eegstates.methods.evoked_potentials.traces import TraceFile
from eegstates.methods.evoked_potentials.trials import measure_files
from eegstates.project.parameters import all_parameters
from eegstates.runtime import cache
from eegstates.runtime.cache import FileChangedError, caching_in
from tests.io.made_up import cohort_of, eeg, write_edf

ANT = b"RIFF\0\0\0\0CNT LIST"
BRAINVISION = b"Brain Vision Data Exchange Header File\n[Common Infos]\nDataFile=z.eeg\n"
BIDS = "sub-1/eeg/sub-1_task-rest_eeg.edf"


@pytest.fixture
def two_files(tmp_path):
    """The path of a study's recording, its content, and other content of the same size."""
    path = tmp_path / "a.edf"
    other = write_edf(path, eeg(1), annotations=[(5, 0, "go")]).read_bytes()
    return path, write_edf(path, eeg(0), annotations=[(1, 0, "go")]).read_bytes(), other


def assert_the_original_is_used(folder):
    [recording] = cohort_of(folder, "events: {go: go}").all_recordings
    np.testing.assert_allclose(read_signal(recording), eeg(0), atol=0.05)
    assert [event.sample for event in recording.events] == [128]


@pytest.mark.parametrize(
    ("module", "step"),
    [(scan, "attempt_unchanged"), (annotations, "attempt_unchanged"), (preparing, "raw_reader")],
)
def test_a_file_replaced_before_a_step_stops_the_run(
    tmp_path, monkeypatch, two_files, module, step
):
    path, original, other = two_files
    real_step = getattr(module, step)

    def replace_first(*arguments):
        path.write_bytes(other)
        return real_step(*arguments)

    with caching_in(tmp_path / ".cache"):
        with monkeypatch.context() as patched, pytest.raises(FileChangedError, match=r"a\.edf"):
            patched.setattr(module, step, replace_first)
            cohort_of(tmp_path, "events: {go: go}")
        path.write_bytes(original)
        assert_the_original_is_used(tmp_path)


@pytest.mark.parametrize("disturbed_read", [0, 1, 2])
def test_a_file_replaced_and_restored_during_a_read_is_read_again(
    tmp_path, monkeypatch, two_files, disturbed_read
):
    path, original, other = two_files
    read, calls = EdfSource.read, iter(range(100))

    def disturbed(*arguments):
        if next(calls) != disturbed_read:
            return read(*arguments)
        before = cache.file_status(path)
        path.write_bytes(other)
        samples = read(*arguments)
        path.write_bytes(original)
        while cache.file_status(path) == before:  # until the file system's clock ticks
            path.write_bytes(original)
        return samples

    monkeypatch.setattr(EdfSource, "read", disturbed)
    with caching_in(tmp_path / ".cache"):
        assert_the_original_is_used(tmp_path)
    assert next(calls) == 4  # scan, timeline, preparation, and one of them again


def test_starts_and_lost_blocks_are_not_read_from_a_replaced_file(tmp_path, two_files):
    path, _, other = two_files
    [recording] = cohort_of(tmp_path).all_recordings
    path.write_bytes(other)
    with pytest.raises(FileChangedError):
        read_signal(recording)
    with pytest.raises(FileChangedError):
        starts.hours_and_order([(str(path), recording.digest, Signal(), "a")])


def test_replaced_traces_stop_the_run_and_are_no_fault_of_the_file(tmp_path):
    np.save(path := tmp_path / "a.npy", np.zeros((500, 2)))
    file = TraceFile(str(path), digest_or_blank(path), Signal(sfreq=5000))
    np.save(path, np.ones((500, 2)))
    with pytest.raises(FileChangedError):
        measure_files([file], all_parameters().evoked_potentials.traces)


@pytest.mark.parametrize(
    ("main", "content", "companion"),
    [
        ("a.cnt", ANT, "a.evt"),
        ("a.CNT", ANT, "a.TRG"),
        ("a.eeg", ANT, "a.trg"),
        ("a.vhdr", BRAINVISION, "a.vmrk"),
        ("a.vhdr", BRAINVISION, "z.eeg"),
        ("a.txt", BRAINVISION, "a.vmrk"),
        ("a.eeg", NIHON_KOHDEN_DEVICES[0], "a.21E"),
        ("a.edf", NIHON_KOHDEN_DEVICES[0], "a.log"),
        ("a.lay", b"[FileInfo]\nFile=z.dat", "z.dat"),
        ("a.easy", b"1", "a.info"),
        ("a.data", b"1", "a.head"),
        ("a.cdt", b"1", "a.cdt.ceo"),
        ("a.cdt", b"1", "a.rs3"),
        ("a.dap", b"1", "a.cef"),
        ("a.mff/info.xml", b"1", "a.mff/Events_1.xml"),
        ("a.fif", b"1", "a-1.fif"),
        (BIDS, b"1", "sub-1/eeg/sub-1_task-rest_events.tsv"),
        (BIDS, b"1", "sub-1/sub-1_channels.tsv"),
        (BIDS, b"1", "task-rest_eeg.json"),
    ],
)
def test_adding_or_correcting_a_companion_changes_the_digest(tmp_path, main, content, companion):
    (path := tmp_path / main).parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    digests = [recording_digest(path)]
    for text in ("one", "two"):
        (tmp_path / companion).write_text(text)
        digests.append(recording_digest(path))
    assert len(set(digests)) == 3


def test_renaming_an_ant_event_file_changes_the_digest(tmp_path):
    (path := tmp_path / "a.cnt").write_bytes(ANT)
    (tmp_path / "a.evt").write_text("1")
    before = recording_digest(path)
    (tmp_path / "a.evt").rename(tmp_path / "a.trg")
    assert recording_digest(path) != before


@pytest.mark.parametrize("name", ["copy.set", "copy.mat"])
def test_a_copied_eeglab_set_depends_on_the_data_file_that_it_names(tmp_path, name):
    header = {"EEG": {"data": "a.fdt", "srate": 128, "nbchan": 1, "pnts": 1}}
    for path in (tmp_path / "a.set", tmp_path / name):
        savemat(path, header)
    (tmp_path / "a.fdt").write_text("one")
    before = recording_digest(path)
    (tmp_path / "a.fdt").write_text("two")
    assert recording_digest(path) != before


@pytest.mark.parametrize("naming", ["neuromag", "bids"])
def test_every_part_of_a_split_fif_file_counts(tmp_path, naming):
    raw = mne.io.RawArray(np.ones((4, 200_000)), mne.create_info(4, 1000, "eeg"), verbose="error")
    first, *later = raw.save(
        tmp_path / "a_eeg.fif", split_size="2MB", split_naming=naming, verbose="error"
    )
    first = first.rename(tmp_path / "renamed_eeg.fif")
    assert len(later) > 1
    for part in later:
        before = recording_digest(first)
        part.write_bytes(part.read_bytes().replace(b"\x3f\x80\0\0", bytes(4), 1))
        assert recording_digest(first) != before


def test_a_digest_sees_other_content_where_the_file_system_keeps_no_time_of_change(
    tmp_path, monkeypatch, two_files
):
    path, _, other = two_files
    frozen = cache.FileStatus(len(other), 1, 2 * 10**9, 2 * 10**9)
    monkeypatch.setattr(cache, "file_status", lambda _: frozen)
    with caching_in(tmp_path / "cache"):
        before = cache.file_digest(path)
        path.write_bytes(other)
        assert cache.file_digest(path) != before


def test_a_file_that_changes_while_it_is_hashed_gets_no_digest(monkeypatch, two_files):
    path, _, other = two_files
    monkeypatch.setattr(cache, "checksum", lambda _: os.truncate(path, len(other) - 1))
    with pytest.raises(FileChangedError):
        cache.file_digest(path)
