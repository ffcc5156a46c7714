"""The clinical markers: their accuracy, their false claims, and one person against the norms.

Planted values are in Gaussian noise of 60 s with a power law and an alpha peak of random size and
width. specparam fits the same real spectra over the same range. False claims are counted over
shuffled diagnoses of the dementia cohort. Each real control is set against the norm of all the
others. The unchanged people are simulated without disease at two visits, and scored by the default
model of another simulated cohort with two visits. The timed page is of a 5-minute recording.
"""

import os
import sys
import time
import warnings
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np

import eegstates
from benchmarks import Row
from benchmarks.accuracy import DEFAULTS, prepared, real_studies
from benchmarks.processes import EEGSTATES, measure
from eegstates.core.cohort import Cohort
from eegstates.core.recording import Recording, Stretch
from eegstates.core.study import Study, load_study
from eegstates.evaluation.markers.norms import ages_of
from eegstates.evaluation.markers.person import SCORE, Z_LIMIT, course
from eegstates.evaluation.markers.relations import relate_markers
from eegstates.markers import welch
from eegstates.markers.aperiodic import FIT_HZ, fit_power_law
from eegstates.markers.catalogue import scaled_table
from eegstates.markers.cohort import CohortMarkers, at_rows, measure_markers
from eegstates.markers.norms import Norm
from eegstates.markers.visit import visit_markers
from eegstates.project.predicting import load_model
from eegstates.runtime.cache import caching_in
from eegstates.simulate.resting import simulate
from eegstates.simulate.resting_signal import CHANNELS, SFREQ

SIGNALS, SHUFFLES = 200, 200
TOPOMAP = f"""
import matplotlib, mne
matplotlib.use("Agg")
info = mne.create_info({list(CHANNELS)}, 100, "eeg").set_montage("easycap-M1")
mne.viz.plot_topomap(list(range(19)), info, show=False)[0].figure.savefig("topomap.png")
"""


def run() -> list[Row]:
    rows = planted_rows()
    if data := os.environ.get("EEGSTATES_TEST_DATA"):
        rows += real_rows(Path(data).resolve())
    return [*rows, *unchanged_rows()]


def planted_rows() -> list[Row]:
    rng, errors, guesses = np.random.default_rng(0), [], []
    hz = np.maximum(np.fft.rfftfreq(60 * 128, 1 / 128), 0.3)
    for _ in range(SIGNALS):
        peak, exponent, width, height = rng.uniform([6.5, 0.5, 0.3, 3], [13.5, 2.2, 1.2, 30])
        alpha = height * peak**-exponent * np.exp(-(((hz - peak) / width) ** 2) / 2)
        white = np.fft.rfft(rng.normal(size=(len(CHANNELS), 60 * 128)))
        both = (np.fft.irfft(white * np.sqrt(hz**-exponent + own)) for own in (alpha, 0))
        found, without = (_markers_of(signal, 128) for signal in both)
        errors.append([found["alpha_peak_hz"] - peak, found["aperiodic_exponent"] - exponent])
        guesses.append(np.isfinite(without["alpha_peak_hz"]))
    peaks, exponents = np.abs(errors).T
    long = rng.normal(size=(len(CHANNELS), 300 * SFREQ)).astype(np.float32)
    start = time.process_time()
    for _ in range(20):
        _markers_of(long, SFREQ)
    return [
        Row("Alpha peak: within 0.3 Hz; largest error", _within(peaks, 0.3)),
        Row("Exponent: within 0.15; largest error", _within(exponents, 0.15)),
        Row("A peak given where none was planted", f"{np.mean(guesses):.1%}"),
        Row("CPU for 5 minutes of 19 channels", f"{50 * (time.process_time() - start):.0f} ms"),
    ]


def real_rows(data: Path) -> list[Row]:
    studies = real_studies(data)
    studies["dementia"] = Study(
        recordings=data / "dementia" / "files.csv",
        target={"column": "group", "control": "control", "case": "AD"},
        covariates=["age", "sex"],
    )
    rows = []
    for name in ("depression", "adhd", "dementia"):
        with TemporaryDirectory() as cache, caching_in(Path(cache)):
            cohort = prepared(studies[name])
            markers = measure_markers(cohort, DEFAULTS.spectral)
        controls, patients = _beyond_the_norm(cohort, markers)
        rows += [
            Row(f"{name}: exponent within 0.15 of specparam's", _against_specparam(markers)),
            Row(f"{name}: controls' markers beyond ±1.96", f"{controls:.1%}"),
            Row(f"{name}: patients' markers beyond ±1.96", f"{patients:.1%}"),
        ]
    return rows + _false_claims(cohort, markers)


def unchanged_rows(people: int = 400) -> list[Row]:
    with TemporaryDirectory() as name:
        folder = Path(name)
        simulate(folder / "study", subjects=88, seconds=30, visits=2, seed=0)
        settings = {"execution.mlflow": False, "audit.permutations": 0}
        settings["hidden_states.enabled"] = False  # the saved model does not use them
        eegstates.run(folder / "study" / "study.yml", parameters=settings)
        model = load_model(folder / "study" / "results")
        simulate(folder / "new", subjects=people, seconds=30, visits=2, effect=0, seed=1)
        study = folder / "new" / "study.yml"
        with caching_in(folder / "cache"):
            table = eegstates.predict(model, study).table
            cohort = prepared(load_study(study))
            markers = measure_markers(cohort, DEFAULTS.spectral)
        speed = _page_speed(folder)
    courses = [course(model.norms, markers, who, own) for who, own in table.groupby("subject")]
    marked = [set(own.loc[own["beyond"], "measure"]) for own in courses if len(own)]
    return [
        Row(f"Of {len(marked)} unchanged, flagged", f"{np.mean(list(map(bool, marked))):.1%}"),
        Row("Flagged for the score", f"{np.mean([SCORE in own for own in marked]):.1%}"),
        speed,
    ]


def _page_speed(folder: Path) -> Row:
    simulate(folder / "one", subjects=2, seconds=300, seed=2)
    page = ["study/results", "one/eeg/S001_ec.edf", "--age=40", "--output=one.csv", "--report=page"]
    commands = [*EEGSTATES, "predict", *page], [sys.executable, "-c", TOPOMAP]
    ours, theirs = np.median([[_cpu(each, folder) for each in commands] for _ in range(3)], axis=0)
    times = f"{ours / theirs:.1f} times ({ours:.1f} s; {theirs:.1f} s)"
    return Row("CPU from command to page, against MNE's import and a topomap", times)


def _cpu(command: list[str], folder: Path) -> float:
    before = sum(os.times()[2:4])
    measure(command, folder, OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    return sum(os.times()[2:4]) - before


def _markers_of(signal: np.ndarray, sfreq: float) -> dict[str, float]:
    recording = Recording("", "", sfreq, CHANNELS, (Stretch(0, signal.shape[1], "all"),))
    signal = signal.astype(np.float32, copy=False)
    with patch.object(welch, "read_signal", lambda _, start, stop: signal[:, start:stop]):
        return visit_markers([recording], DEFAULTS.spectral)["all"].values


def _within(errors: np.ndarray, limit: float) -> str:
    return f"{np.mean(errors <= limit):.1%}; {np.nanmax(errors):.2f}"


def _against_specparam(markers: CohortMarkers) -> str:
    from specparam import SpectralModel

    hz, gaps = welch.grid(81)[1:], []
    spectra = markers.posterior[:, 1:81].astype(float) / 10
    for logs in spectra[np.isfinite(spectra).all(axis=1)]:  # not where the labels do not fit
        model = SpectralModel(peak_width_limits=(1, 8), max_n_peaks=6, verbose=False)
        with warnings.catch_warnings(action="ignore"):
            model.fit(hz, 10**logs, FIT_HZ)
        gaps.append(fit_power_law(hz, logs).exponent - model.get_params("aperiodic")[1])
    return f"{np.mean(np.abs(gaps) <= 0.15):.0%} (median gap {np.nanmedian(np.abs(gaps)):.2f})"


def _beyond_the_norm(cohort: Cohort, markers: CohortMarkers) -> list[float]:
    labels, ages, people = cohort.outcome.labels, ages_of(cohort), np.arange(len(cohort.visits))
    z = np.full((len(people), len(markers.conditions), markers.values.shape[1]), np.nan)
    for index, condition in enumerate(markers.conditions):
        values = at_rows(scaled_table(markers.values), markers.rows_of(condition, people))
        for person in people:
            others = (labels == 0) & (people != person)
            z[person, index] = Norm.fit(values[others], ages[others]).z(
                values[person], ages[person]
            )
    return [
        np.sum(np.abs(own) > Z_LIMIT) / np.isfinite(own).sum()
        for own in (z[labels == 0], z[labels == 1])
    ]


def _false_claims(cohort: Cohort, markers: CohortMarkers) -> list[Row]:
    rng, claims = np.random.default_rng(0), []
    settings = DEFAULTS.audit.model_copy(update={"confound_permutations": 500})
    for seed in range(SHUFFLES):
        visits = cohort.visits.assign(label=rng.permutation(cohort.visits["label"]))
        found = relate_markers(replace(cohort, visits=visits), markers, settings, seed)
        claims.append([found.effects["q"].min() <= 0.05, found.maps["p_family"].min() <= 0.05])
    sentence, ring = np.mean(claims, axis=0)
    return [
        Row("Shuffled diagnoses: a difference in the first sentence", f"{sentence:.1%}"),
        Row("Shuffled diagnoses: any ring on the maps", f"{ring:.1%}"),
    ]
