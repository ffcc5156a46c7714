"""Each recording is prepared once, and later steps read the result."""

import shutil
import tracemalloc
from collections import Counter
from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pytest

from eegstates.core.preparation import Preparation
from eegstates.core.study import Study
from eegstates.io.formats.edf import EdfSource
from eegstates.io.ingest.cohort import ingest
from eegstates.io.preparation import files, steps, stored
from eegstates.io.signals import read_signal
from eegstates.markers.cohort import measure_markers
from eegstates.markers.cohort_spectra import measure_spectra
from eegstates.methods.brain_states.hidden.signals import WIDEST_BAND, visit_signals
from eegstates.project.parameters import all_parameters
from eegstates.runtime.cache import caching_in
from eegstates.signal import cleaning, correction
from tests.io.made_up import SFREQ, SITES, eeg, write_edf

PARAMETERS = all_parameters()
SECONDS = 20
either_cleaning = pytest.mark.parametrize("method", ["none", "standard"])


def prepared(folder, method):
    study = Study(recordings=folder / "eeg")
    return ingest(study, PARAMETERS.ingestion, SITES, Preparation(cleaning=method))


def write(folder, name, seed, seconds=SECONDS):
    signal = eeg(seed, seconds)
    signal[4] = 0  # so that a channel is interpolated
    write_edf(folder / "eeg" / name, signal)


def stored_blocks(folder):
    return set(folder.glob("cache/*/prepared_signal/*"))


def as_in_a_new_process():
    stored._recent_block.cache_clear()


@pytest.fixture
def work(monkeypatch):
    """Counts the samples that are read from EDF files, and those that are corrected."""
    counts, read = Counter(), EdfSource.read

    def counted_read(source, rows, sfreq, start, stop):
        counts["read"] += stop - start
        return read(source, rows, sfreq, start, stop)

    def counted_correction(stretches, *arguments):
        counts["corrected"] += sum(stretch.shape[1] for stretch in stretches)
        return correction.correct(stretches, *arguments)

    monkeypatch.setattr(EdfSource, "read", counted_read)
    for module in (cleaning, steps):
        monkeypatch.setattr(module, "correct", counted_correction)
    return counts


@either_cleaning
def test_a_file_is_scanned_segmented_and_prepared_once_and_never_read_again(tmp_path, work, method):
    write(tmp_path, "a.edf", 0)
    write(tmp_path, "b.edf", 1)
    with caching_in(tmp_path / "cache"):
        cohort = prepared(tmp_path, method)
        shutil.rmtree(tmp_path / "eeg")
        measure_spectra(cohort, PARAMETERS.spectral, "cpu")
        as_in_a_new_process()
        measure_markers(cohort, PARAMETERS.spectral)
        as_in_a_new_process()
        assert visit_signals(cohort.recordings[0], 120, True, WIDEST_BAND)
        for misplaced in (True, False):  # `predict` measures doubtful labels both ways
            read_signal(replace(cohort.all_recordings[0], misplaced=misplaced))
    samples = 2 * SECONDS * SFREQ
    assert work["read"] == 3 * samples
    assert work["corrected"] == (samples if method == "standard" else 0)


@either_cleaning
@pytest.mark.parametrize("mishap", ["deleted", "damaged", "no cache"])
def test_lost_signal_is_prepared_again_with_the_same_result(tmp_path, work, method, mishap):
    write(tmp_path, "a.edf", 0)
    with caching_in(tmp_path / "cache"):
        [recording] = prepared(tmp_path, method).all_recordings
        expected = read_signal(recording)
        [block] = stored_blocks(tmp_path)
        if mishap == "deleted":
            shutil.rmtree(tmp_path / "cache")
        else:
            block.write_bytes(block.read_bytes()[:-100] + bytes(100))
        work.clear()
        for _ in range(2):
            as_in_a_new_process()
            with caching_in(None) if mishap == "no cache" else nullcontext():
                np.testing.assert_array_equal(read_signal(recording), expected)
    assert work["read"] == SECONDS * SFREQ * (2 if mishap == "no cache" else 1)


def test_superseded_signal_is_deleted(tmp_path, work):
    for seed, name in enumerate(["kept.edf", "replaced.edf", "removed.edf"]):
        write(tmp_path, name, seed)
    with caching_in(tmp_path / "cache"):
        prepared(tmp_path, "none")
        prepared(tmp_path, "standard")
        write(tmp_path, "replaced.edf", 9)
        (tmp_path / "eeg/removed.edf").unlink()
        recordings = prepared(tmp_path, "standard").all_recordings
        assert len(stored_blocks(tmp_path)) == 7
        stored.discard_superseded(recordings)
        assert len(stored_blocks(tmp_path)) == 2
        work.clear()
        as_in_a_new_process()
        for recording in recordings:
            read_signal(replace(recording, stretches=(), events=()))
    assert not work


@either_cleaning
def test_memory_does_not_grow_with_length(tmp_path, monkeypatch, method):
    monkeypatch.setattr(files, "_MOST_VALUES_HELD", 0)
    monkeypatch.setattr(steps, "_UNCLEANED_BLOCK_VALUES", 2**17)
    monkeypatch.setattr(cleaning, "_BLOCK_SECONDS", (60, 60))
    peaks = []
    for minutes in (4, 16):
        write(folder := tmp_path / str(minutes), "a.edf", 0, 60 * minutes)
        [recording] = prepared(folder, "none").all_recordings
        recording = replace(recording, preparation=Preparation(cleaning=method))
        with caching_in(folder / "cache"):
            tracemalloc.start()
            recording, _ = steps.prepare(recording, files.raw_reader(recording), stored.store_block)
            for minute in range(minutes):
                read_signal(recording, minute * 60 * SFREQ, (minute + 1) * 60 * SFREQ)
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]
