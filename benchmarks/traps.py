"""Traps of the signal, planted in real recordings, against the audit and the `full` model.

A cohort is 60 people of the dementia or ADHD data, with 90 s each, in two groups drawn at random.
The groups' files are changed differently, under silent headers, and read as any study's. Each row
has 20 cohorts from either source, with 10 splits each; they share their people. A trap is caught
where the set-up is found to differ, or where the interval of the AUC includes 0.5.
"""

import os
import time
import warnings
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np
import pandas as pd

from benchmarks import Row, planting
from benchmarks.accuracy import DEFAULTS, features_of, held_out_full, prepared, real_studies
from benchmarks.planting import Change, Eeg, unchanged
from eegstates.core.cohort import Cohort
from eegstates.core.parameters import Parameters
from eegstates.core.preparation import CLEANING_VERSION, Preparation
from eegstates.core.study import Study
from eegstates.evaluation.intervals import Design, model_estimates
from eegstates.evaluation.metrics import split_metrics
from eegstates.evaluation.splits import plan_splits
from eegstates.io.ingest.cohort import ingest
from eegstates.io.signals import read_signal
from eegstates.model.mne_input import signal_of
from eegstates.project.parameters import all_parameters
from eegstates.runtime.cache import caching_in
from eegstates.signal.filters import butterworth
from eegstates.stats.imbalance import find_imbalance

PEOPLE, SECONDS, COHORTS = 60, 90, 20
SPLITS = DEFAULTS.splits.model_copy(update={"n_splits": 10})
LEVEL = (1 - DEFAULTS.audit.confidence) / 2  # the set-up's share of the audit's error rate
STANDARD = Preparation(cleaning="standard", cleaning_version=CLEANING_VERSION)
UNCLEANED = all_parameters({"cleaning.method": "none"})
TRAPS: dict[str, tuple[Change, Change]] = {
    "Low-pass at 35 Hz": (unchanged, lambda eeg: eeg.filtered(35, "lowpass")),
    "First-order low-pass at 30 Hz": (
        unchanged,
        lambda e: e.filtered(30, "lowpass", 1, twice=False),
    ),
    "High-pass at 1 Hz": (unchanged, lambda eeg: eeg.filtered(1, "highpass")),
    "First-order high-pass at 1.6 Hz": (
        unchanged,
        lambda e: e.filtered(1.6, "highpass", 1, twice=False),
    ),
    "One ICA component against three": (
        planting.without_components(1),
        planting.without_components(3),
    ),
    "Two channels interpolated": (unchanged, planting.interpolated),
    "A line at 39 Hz": (unchanged, planting.line),
    "Amplifier noise": (unchanged, planting.noise),
    "Coarse quantisation": (unchanged, planting.quantised),
}
NO_TRAPS = {"Nothing": unchanged, "Slowing": planting.slowing, "Muscle tone": planting.muscle_tone}
BLINKS = [unchanged, planting.blinks(10), planting.blinks(20)]


@dataclass(frozen=True)
class Source:
    """People from whom cohorts are made. `ill` is their real diagnosis."""

    name: str
    people: list[Eeg]
    ill: np.ndarray
    folder: Path

    def cohort(self, changes, labels, parameters: Parameters = DEFAULTS) -> Cohort:
        files = [self._file(number, change) for number, change in enumerate(changes)]
        table = pd.DataFrame({"file": files, "subject": range(PEOPLE), "group": labels})
        table.to_csv(self.folder / "files.csv", index=False)
        eeg = self.people[0]
        study = Study(
            recordings=self.folder / "files.csv",
            target={"column": "group", "control": "0"},
            signal={"sfreq": eeg.sfreq, "channels": eeg.channels, "unit": "arbitrary"},
        )
        return prepared(study, parameters)

    def cohorts(self, controls: Change, patients: Change, parameters=DEFAULTS):
        for seed in range(COHORTS):
            labels = np.random.default_rng(seed).permutation(np.arange(PEOPLE) % 2)
            yield self.cohort([(controls, patients)[k] for k in labels], labels, parameters)

    def _file(self, number: int, change: Change) -> Path:
        path = self.folder / f"{id(change)}_{number}.npy"
        if not path.exists():
            np.save(path, change(self.people[number]).astype(np.float32))
        return path


def run() -> list[Row]:
    if not (data := os.environ.get("EEGSTATES_TEST_DATA")):
        return [Row("Traps", "not run: EEGSTATES_TEST_DATA is not set")]
    studies = real_studies(Path(data).resolve())
    dementia = Study(
        recordings=Path(data, "dementia", "files.csv").resolve(),
        target={"column": "group", "control": "control", "case": ["AD"]},
    )
    rows = [_speed(studies["depression"])]
    for name, study in {"dementia": dementia, "adhd": studies["adhd"]}.items():
        with TemporaryDirectory() as folder, caching_in(Path(folder, "cache")):
            source = _source(name, study, Path(folder))
            rows += [*_trap_rows(source), *_cleaning_rows(source)]
    return rows


def _source(name: str, study: Study, folder: Path) -> Source:
    cohort = ingest(study, DEFAULTS.ingestion)
    long = [row for row, [each] in enumerate(cohort.recordings) if each.seconds >= SECONDS]
    rows = np.random.default_rng(0).permutation(long)[:PEOPLE]
    sfreq = cohort.all_recordings[0].sfreq
    signals = [read_signal(cohort.recordings[row][0], 0, round(SECONDS * sfreq)) for row in rows]
    signals = [values - values.mean(axis=1, keepdims=True, dtype=float) for values in signals]
    # ADHD's values lie on coarse steps. Any change would blur those, and so give itself away.
    signals = [butterworth(values, sfreq, 0.01, None, 1) for values in signals]
    size = np.median([butterworth(values, sfreq, 4, 40, 2).std(axis=1) for values in signals])
    people = [
        Eeg(values, sfreq, cohort.channels, size, np.random.default_rng(number))
        for number, values in enumerate(signals)
    ]
    return Source(name, people, cohort.visits["label"].to_numpy(int)[rows], folder)


def _warns(cohort: Cohort) -> bool:
    return find_imbalance(cohort.acquisition, cohort.visits["label"], LEVEL).p <= LEVEL


def _auc(cohort: Cohort) -> tuple[float, float]:
    """The mean, and the lower end of its interval."""
    visits, splits = cohort.visits, plan_splits(cohort.visits, SPLITS, 0)
    predictions = held_out_full(visits, splits, features_of(cohort))
    estimates = model_estimates(split_metrics(predictions, 0.5), Design.of(visits, splits), 0.95)
    return estimates["full"]["roc_auc"].mean, estimates["full"]["roc_auc"].low


def _trap_rows(source: Source) -> list[Row]:
    rows = []
    for name, changes in TRAPS.items():
        warned, auc, low = np.transpose([(_warns(c), *_auc(c)) for c in source.cohorts(*changes)])
        caught = np.mean((warned > 0) | (low <= 0.5))
        result = f"{caught:.0%} (warned {warned.mean():.0%}; AUC {auc.mean():.2f})"
        rows.append(Row(f"{source.name}: {name}: caught", result))
    for name, change in NO_TRAPS.items():
        warned = np.mean([_warns(cohort) for cohort in source.cohorts(unchanged, change)])
        rows.append(Row(f"{source.name}: {name}: warned", f"{warned:.0%}"))
    return rows


def _cleaning_rows(source: Source) -> list[Row]:
    rows = []
    for name, change in {"blinks": BLINKS[-1], "muscle tone": planting.muscle_tone}.items():
        before, after = (
            np.mean([_auc(cohort)[0] for cohort in source.cohorts(unchanged, change, parameters)])
            for parameters in (UNCLEANED, DEFAULTS)
        )
        measure = f"{source.name}: only {name}: AUC after cleaning"
        rows.append(Row(measure, f"{after:.3f} ({before:.3f} before)"))
    plain = _auc(source.cohort([unchanged] * PEOPLE, source.ill))[0]
    aucs = []
    for seed in range(COHORTS):
        # A tendency to blink that is one standard deviation higher in patients.
        tendency = np.random.default_rng(seed).normal(source.ill)
        changes = [BLINKS[level] for level in np.digitize(tendency, (0, 1))]
        aucs.append(_auc(source.cohort(changes, source.ill))[0])
    measure = f"{source.name}: the real diagnosis beside blinks: AUC after cleaning"
    return [*rows, Row(measure, f"{np.mean(aucs):.3f} ({plain:.3f} without blinks)")]


def _speed(study: Study) -> Row:
    """Five minutes at 256 Hz, joined from four real recordings with blinks. CPU time, best of 3."""
    cohort = ingest(study, DEFAULTS.ingestion)
    opened = [each for each in cohort.all_recordings if each.conditions == ("eo",)][:4]
    values = np.hstack([read_signal(each, 0, 75 * 256) for each in opened]).astype(float)
    info = mne.create_info(list(cohort.channels), 256, "eeg")
    raw = mne.io.RawArray(1e-6 * values, info, verbose="error").filter(1, None, verbose="error")

    def ica() -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            fitted = mne.preprocessing.ICA(random_state=0, verbose="error").fit(
                raw, verbose="error"
            )
            fitted.apply(raw.copy(), exclude=[0], verbose="error")

    ours, theirs = map(_seconds, (lambda: signal_of(raw, raw.ch_names, STANDARD), ica))
    result = f"{theirs / ours:.1f} times faster ({ours:.2f} s against {theirs:.2f} s)"
    return Row("Cleaning 5 minutes of 19 channels, against MNE's default ICA", result)


def _seconds(work) -> float:
    times = [time.process_time()]
    for _ in range(3):
        work()
        times.append(time.process_time())
    return min(after - before for before, after in pairwise(times))
