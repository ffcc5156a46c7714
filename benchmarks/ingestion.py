"""Speed and memory of reading, and how well copies are told from different recordings.

Speed is CPU time in one process on simulated 19-channel EDF files at 256 Hz, beside MNE. Memory
is the peak that Python allocates while an 8-hour file is scanned. For duplicates, each real
depression recording is cropped, rescaled, rounded to 0.2 µV, perhaps filtered or resampled, and
searched for among the originals; false alarms are counted among simulated recordings of people with
repeated visits.
"""

import os
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.signal import butter, resample_poly, sosfilt, sosfiltfilt

from benchmarks import Row
from benchmarks.accuracy import prepared
from eegstates.core.study import Signal, Study, load_study
from eegstates.io.ingest.cohort import ingest
from eegstates.io.ingest.duplicates import find_altered_copies, find_overlaps
from eegstates.io.ingest.fingerprints import Fingerprint, Fingerprinter
from eegstates.io.ingest.scan import scan_file
from eegstates.io.preparation.files import read_raw
from eegstates.io.signals import read_signal
from eegstates.project.parameters import all_parameters
from eegstates.runtime.cache import caching_in
from eegstates.simulate.people import draw_people
from eegstates.simulate.resting import simulate
from eegstates.simulate.resting_signal import CHANNELS, SFREQ, recording

SETTINGS = all_parameters().ingestion
_BAND = butter(4, (1, 30), "bandpass", fs=256, output="sos")
# What is done to a copy at 256 Hz, and the rate that it then has.
ALTERATIONS: dict[str, Callable[[np.ndarray], tuple[np.ndarray, float]]] = {
    "": lambda x: (x, 256),
    ", resampled to 100 Hz": lambda x: (resample_poly(x, 100, 256, axis=1), 100),
    ", filtered to 1–30 Hz": lambda x: (sosfiltfilt(_BAND, x), 256),
    ", filtered causally to 1–30 Hz": lambda x: (sosfilt(_BAND, x), 256),
}


def run() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        rows = speed(Path(folder))
    rows += false_alarms() + search_cost()
    if data := os.environ.get("EEGSTATES_TEST_DATA"):
        rows += real_copies(Path(data) / "depression")
    return rows


def cpu_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return float(np.median(times))


def speed(folder: Path) -> list[Row]:
    import mne

    study = load_study(simulate(folder / "cohort", subjects=10, seconds=300))
    with caching_in(folder / "warm-up"):  # imports are paid once, not per file
        files = prepared(study).all_recordings
    with caching_in(folder / "cache"):
        first = cpu_seconds(lambda: prepared(study), 1)
        again = cpu_seconds(lambda: prepared(study))
    scan = cpu_seconds(lambda: [scan_file(f.path, f.digest, Signal(), False) for f in files], 3)
    read = cpu_seconds(lambda: [read_raw(f, 0, f.reading["samples"]).shape for f in files], 3)
    theirs = cpu_seconds(
        lambda: [mne.io.read_raw(f.path, preload=True, verbose="error").n_times for f in files], 3
    )
    timings = {
        "Scan of a 5-minute EDF": scan,
        "Reading it whole": read,
        "Reading it whole with MNE": theirs,
        "Ingestion per file, first run": first,
        "Ingestion per file, rerun": again,
    }
    rows = [Row(name, f"{1000 * seconds / len(files):.1f} ms") for name, seconds in timings.items()]
    return rows + long_file(Path(files[0].path), folder / "long.edf")


def long_file(source: Path, path: Path) -> list[Row]:
    """Eight hours made of one file's records, with the header's count left unset."""
    raw = source.read_bytes()
    start = int(raw[184:192])
    with path.open("wb") as file:
        file.write(raw[:236] + b"-1      " + raw[244:start])
        for _ in range(96):
            file.write(raw[start:])
    tracemalloc.start()
    seconds = cpu_seconds(lambda: prepared(Study(recordings=path)).all_recordings[0], 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return [Row("Ingesting an 8-hour EDF", f"{seconds:.1f} s, {peak / 1e6:.0f} MB allocated")]


def fingerprint(signal: np.ndarray, channels: tuple[str, ...], sfreq: float) -> Fingerprint:
    fingerprinter = Fingerprinter(channels, sfreq)
    fingerprinter.add(signal.astype(np.float32), 0)
    return fingerprinter.finish()


def copies_among(prints: list[Fingerprint]) -> set[tuple[int, int]]:
    return {(o.first, o.second) for o in find_overlaps(prints)} | set(find_altered_copies(prints))


def false_alarms() -> list[Row]:
    prints = [
        fingerprint(
            recording(person, condition, 60, visit=visit, seed=0)[0], tuple(CHANNELS), SFREQ
        )
        for person in draw_people(60, visits=2, effect=1.0, age_gap=0, seed=0)
        for visit in range(len(person.visits))
        for condition in ("ec", "eo")
    ]
    found = len(copies_among(prints))
    return [Row(f"False duplicates among {len(prints)} simulated recordings", str(found))]


def search_cost() -> list[Row]:
    """Random hashes, as many for each file as five minutes give."""
    rng, size = np.random.default_rng(0), 2400
    prints = [
        Fingerprint(
            rng.integers(2**36, size=size),
            np.arange(size),
            np.ones(size, np.float32),
            tuple(rng.integers(2**30, size=(2, size), dtype=np.uint32)),
        )
        for _ in range(5000)
    ]
    times = {n: cpu_seconds(lambda n=n: copies_among(prints[:n]), 1) for n in (500, 5000)}
    return [Row(f"Duplicate search among {n:,} files", f"{s:.1f} s") for n, s in times.items()]


def real_copies(folder: Path) -> list[Row]:
    originals = ingest(Study(recordings=folder), SETTINGS).all_recordings
    known = [fingerprint(read_signal(r), r.channels, r.sfreq) for r in originals]
    rng, rows = np.random.default_rng(0), []
    cases = [
        ("", 10),
        ("", 20),
        ("", 60),
        *((name, s) for name in ALTERATIONS if name for s in (20, 60)),
    ]
    for name, seconds in cases:
        copies = []
        for original in originals:
            length = round(seconds * original.sfreq)
            start = int(rng.integers(round(original.seconds * original.sfreq) - length))
            copy = read_signal(original, start, start + length) * rng.uniform(0.5, 2)
            copy, sfreq = ALTERATIONS[name](copy)
            copies.append(fingerprint(np.round(copy * 5) / 5, original.channels, sfreq))
        pairs = {(first, second - len(known)) for first, second in copies_among(known + copies)}
        right = sum(first == second for first, second in pairs)
        outcome = f"{right} of {len(copies)} found, {len(pairs) - right} false"
        rows.append(
            Row(f"Real recordings copied, rescaled{name} and cropped to {seconds} s", outcome)
        )
    return rows
