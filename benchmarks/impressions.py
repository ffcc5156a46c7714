"""Impressions of held-out real people, as they are and with a planted focus or drowsiness."""

import os
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
from scipy.signal import butter, sosfiltfilt

from benchmarks import Row
from eegstates.core.cohort import Cohort
from eegstates.core.parameters import Parameters, load_parameters
from eegstates.core.parameters.ingestion import study_preparation
from eegstates.core.study import Study
from eegstates.evaluation.markers.norms import ages_of
from eegstates.evaluation.markers.reading import read_visit, visits_of
from eegstates.io.ingest.cohort import ingest
from eegstates.markers.background import normed_background
from eegstates.markers.cohort import measure_markers
from eegstates.markers.impression import SIDES, Abnormality
from eegstates.markers.norms import Norm
from eegstates.runtime.scratch import scratch_folder

SETTINGS = load_parameters(Parameters)
SLOWING = {"diffuse_slowing", "slow_posterior_rhythm", "absent_posterior_rhythm"}
FIELDS = {  # on the left
    "frontal": {"Fp1": 0.7, "F3": 1, "F7": 0.6},
    "temporal": {"F7": 0.7, "T3": 1, "T5": 0.7},
    "central": {"C3": 1, "F3": 0.4, "P3": 0.4, "T3": 0.3},
    "parietal": {"P3": 1, "O1": 0.5, "C3": 0.4, "T5": 0.4},
    "occipital": {"O1": 1, "P3": 0.5, "T5": 0.5},
}
PLACES = [(side, region) for region in FIELDS for side in SIDES]
Change = Callable[[np.ndarray, list[str], float, int], np.ndarray]


def read(table: Path, covariates: tuple[str, ...] = ()) -> Cohort:
    preparation = study_preparation(SETTINGS.ingestion, SETTINGS.rest, SETTINGS.cleaning)
    study = Study(recordings=table, covariates=covariates)
    return ingest(study, SETTINGS.ingestion, None, preparation)


def held_out_norms(cohort: Cohort, is_healthy: np.ndarray) -> dict[str, Norm]:
    """For each person, the norm of the other healthy people."""
    condition, ages = cohort.conditions[0], ages_of(cohort)
    measures = np.array([normed_background(files, condition, True) for files in cohort.recordings])
    subjects = cohort.visits["subject"]
    others = {subject: is_healthy & (subjects != subject).to_numpy() for subject in subjects}
    return {subject: Norm.fit(measures[rows], ages[rows]) for subject, rows in others.items()}


def impressions(cohort: Cohort, norms: dict[str, Norm]) -> dict[str, list[Abnormality]]:
    markers = measure_markers(cohort, SETTINGS.spectral)
    rows = markers.rows_of(cohort.conditions[0], np.arange(len(cohort.visits)))
    peaks, visits = markers.values["alpha_peak_hz"][rows], visits_of(cohort, ages_of(cohort))
    return {
        subject: read_visit(visit, True, peak, norms[subject], {}).findings
        for subject, visit, peak in zip(cohort.visits["subject"], visits, peaks, strict=True)
    }


def band(signal: np.ndarray, low: float, high: float, sfreq: float) -> np.ndarray:
    return sosfiltfilt(butter(3, [low, high], "band", fs=sfreq, output="sos"), signal)


def with_focus(
    signal: np.ndarray, names: list[str], sfreq: float, person: int, *, rms: float, share: float
) -> np.ndarray:
    """Delta waves of `rms` µV at their peak, for a `share` of each half minute."""
    rng, (side, region) = np.random.default_rng([11, person]), PLACES[person % len(PLACES)]
    waves = band(rng.normal(size=signal.shape[1]), 1.5, 4, sfreq)
    is_on = (np.arange(len(waves)) / sfreq + rng.uniform(0, 30)) % 30 < 30 * share
    shift = SIDES.index(side)
    field = {f"{name[:-1]}{int(name[-1]) + shift}": w for name, w in FIELDS[region].items()}
    return signal + np.outer([field.get(n, 0) for n in names], rms * waves / waves.std() * is_on)


def with_drowsiness(signal: np.ndarray, names: list[str], sfreq: float, person: int) -> np.ndarray:
    """Simulated: in the last 40%, alpha gives way to theta and the eyes roll."""
    rng, seconds = np.random.default_rng([12, person]), np.arange(signal.shape[1]) / sfreq
    rolling = band(rng.normal(size=len(seconds)), 0.1, 0.6, sfreq)
    gaze = [{"F7": 1, "F8": -1, "Fp1": 0.5, "Fp2": -0.5}.get(name, 0) for name in names]
    change = rng.uniform(0.3, 1) * band(signal, 3, 7, sfreq)
    change -= rng.uniform(0.5, 0.9) * band(signal, 8, 13, sfreq)
    change += np.outer(gaze, rng.uniform(5, 25) * rolling / rolling.std())
    return signal + change * np.clip((seconds - 0.6 * seconds[-1]) / 8, 0, 1)


def changed(folder: Path, people: pd.DataFrame, change: Change, norms: dict[str, Norm]) -> list:
    """Each person's findings after a change to their raw signal; none for one who is excluded."""
    with tempfile.TemporaryDirectory() as scratch:
        for number, file in enumerate(people["file"]):
            edf = edfio.read_edf(folder / file)
            signal, sfreq = (
                np.array([s.data for s in edf.signals]),
                edf.signals[0].sampling_frequency,
            )
            rows = zip(change(signal, list(edf.labels), sfreq, number), edf.labels, strict=True)
            signals = [edfio.EdfSignal(x, sfreq, label=n, physical_dimension="uV") for x, n in rows]
            edfio.Edf(signals).write(Path(scratch, file))
        people.to_csv(table := Path(scratch, "files.csv"), index=False)
        by_person = impressions(read(table), norms)
    return [by_person.get(subject, []) for subject in people["subject"]]


def results(data: Path) -> Iterator[tuple[str, list[bool]]]:
    for name, table, column, healthy in (
        ("depression", "complete_cases.csv", "patient", 0),
        ("dementia", "files.csv", "group", "control"),
    ):
        cohort = read(data / name / table, (column,))
        groups = cohort.details[column].to_numpy()
        norms = held_out_norms(cohort, groups == healthy)
        kinds = np.array([{f.finding for f in fs} for fs in impressions(cohort, norms).values()])
        yield f"Healthy ({name}), with any finding", [bool(k) for k in kinds[groups == healthy]]
    for group in ("AD", "FTD"):
        hits = [bool(k & SLOWING) for k in kinds[groups == group]]
        yield f"{group}, with diffuse slowing or a slow or absent rhythm", hits
    folder = data / "dementia"
    controls = pd.read_csv(folder / "files.csv").query("group == 'control'")
    drowsy = changed(folder, controls, with_drowsiness, norms)
    hits = [any("slow" in f.finding for f in findings) for findings in drowsy]
    yield "Healthy and drowsy (simulated), with slowing", hits
    for rms, share in ((8, 1), (5, 1), (25, 0.1)):
        by_person = changed(folder, controls, partial(with_focus, rms=rms, share=share), norms)
        yield (
            f"A focus of {rms} µV for {share:.0%} of the time, side and region right",
            [
                [(f.side, f.region) for f in findings if f.finding == "focal_slowing"]
                == [PLACES[person % len(PLACES)]]
                for person, findings in enumerate(by_person)
            ],
        )


def run() -> list[Row]:
    if not (data := os.environ.get("EEGSTATES_TEST_DATA")):
        return []
    with scratch_folder():
        return [
            Row(title, f"{sum(hits)} of {len(hits)} ({np.mean(hits):.0%})")
            for title, hits in results(Path(data).resolve())
        ]
