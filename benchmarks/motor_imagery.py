"""Motor imagery: the speed of the maps, the honesty of their test, and scores on real data.

Speed is CPU time on one thread, for a 26 × 26 map in five repeats of five folds. scikit-learn's
loop is timed on a random sample of points, with all their folds, and scaled to the whole map;
decisions are compared at those points. Recovery and calibration use simulated people from signal
to score. The calibration has many people, so it uses six channels and a smaller grid. The real
recordings are three healthy people of PhysioNet's EEG Motor Movement/Imagery set.
"""

import os
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from scipy import stats
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits

from benchmarks import Row
from benchmarks.accuracy import prepared
from eegstates.core.study import load_study
from eegstates.methods.motor_imagery import decoding
from eegstates.methods.motor_imagery import simulate as simulated
from eegstates.methods.motor_imagery.cohort import decode_cohort
from eegstates.methods.motor_imagery.grid import Grid, grid_power
from eegstates.methods.motor_imagery.visit import decode_contrast
from eegstates.project.parameters import all_parameters
from eegstates.signal.filters import average_reference

PARAMETERS = all_parameters()
SETTINGS = PARAMETERS.motor_imagery
SAMPLED_POINTS = 12
NULL_PEOPLE = 120
SMALL = {
    "grid": {"frequencies": [9, 16], "times": [0.1, 1.4], "time_step": 0.2},
    "decoding": {"repeats": 2, "permutations": 200},
}


def run() -> list[Row]:
    with threadpool_limits(1), tempfile.TemporaryDirectory() as folder:
        return [*_speed(), *_recovery(Path(folder)), *_calibration(), *_real(Path(folder))]


def _trials(rng, effect, seconds=115):
    """Epochs of one hand and of rest from three simulated runs, with labels and runs."""
    epochs, labels, runs = [], [], []
    for index in range(simulated.RUNS):
        signal, cues = simulated.run_signal(rng, seconds, effect)
        for onset, name in cues:
            if name != "right_hand":
                first = round((onset - 2) * simulated.SFREQ)
                epochs.append(signal[:, first : first + 5 * simulated.SFREQ])
                labels.append(name == "left_hand")
                runs.append(index)
    return average_reference(np.array(epochs, np.float32)), np.array(labels), np.array(runs)


def _timed(function, *arguments):
    start = time.process_time()
    return function(*arguments), time.process_time() - start


def _loop(features, labels, folds):
    lda = LinearDiscriminantAnalysis("lsqr", shrinkage="auto", priors=[0.5, 0.5])
    decisions = np.empty((len(features), len(folds), len(labels)), bool)
    for point, X in enumerate(features):
        for repeat, tests in enumerate(folds):
            for test in tests:
                model = make_pipeline(StandardScaler(), lda).fit(X[~test], labels[~test])
                decisions[point, repeat, test] = model.predict(X[test])
    return decisions


def _speed() -> list[Row]:
    rng, grid = np.random.default_rng(0), Grid.of(SETTINGS.grid)
    epochs, labels, runs = _trials(rng, effect=1)
    power = grid_power(epochs, SETTINGS.grid, SETTINGS.cleaning)
    folds = decoding.draw_folds(labels, 5, 5, rng)
    ours, seconds = _timed(decoding.held_out_decisions, power, labels, folds, grid.neighbourhood)
    points = tuple(rng.integers(26, size=(2, SAMPLED_POINTS)))
    theirs, sampled = _timed(
        _loop, grid.neighbourhood.features(power)[points].astype(float), labels, folds
    )
    loop = sampled * 26 * 26 / SAMPLED_POINTS
    _, testing = _timed(
        decoding.permutation_test, power, labels, runs, grid, SETTINGS.decoding, 0.05, rng
    )
    _, whole = _timed(decode_contrast, epochs, labels, runs, SETTINGS, 0)
    return [
        Row(f"One map, 24 channels, {len(labels)} trials", f"{seconds:.2f} s"),
        Row("The same by a loop over scikit-learn", f"{loop:.0f} s"),
        Row("Speed-up", f"{loop / seconds:.0f} ×"),
        Row(
            "Decisions that differ from scikit-learn's",
            f"{np.sum(ours[points] != theirs)} of {theirs.size}",
        ),
        Row(f"{SETTINGS.decoding.permutations} permutations", f"{testing:.1f} s"),
        Row("One contrast: map, permutations, nested accuracy and CSP", f"{whole:.1f} s"),
    ]


def _peaks(study_path: Path) -> pd.DataFrame:
    study = load_study(study_path)
    return decode_cohort(prepared(study), study, SETTINGS, 0).peaks


def _recovery(folder: Path) -> list[Row]:
    peaks = _peaks(simulated.simulate(folder / "planted", subjects=2))
    frequency, latency = peaks["frequency"], peaks["latency"]
    return [
        Row("Simulated drop: decodable contrasts", f"{peaks['decodable'].sum()} of {len(peaks)}"),
        Row(
            f"Simulated drop at {simulated.FREQUENCY:g} Hz: median frequency (range)",
            f"{frequency.median():g} Hz ({frequency.min():g} to {frequency.max():g})",
        ),
        Row(
            f"Simulated drop at {simulated.LATENCY:g} s: median latency (range)",
            f"{latency.median():g} s ({latency.min():g} to {latency.max():g})",
        ),
    ]


def _calibration() -> list[Row]:
    settings = all_parameters({"motor_imagery": SMALL}).motor_imagery
    rng, rows = np.random.default_rng(0), []
    for person in range(NULL_PEOPLE):
        epochs, labels, runs = _trials(rng, effect=0, seconds=96)
        rows.append(decode_contrast(epochs[:, ::4], labels, runs, settings, person)[0])
    null = pd.DataFrame(rows)
    name = f"No effect, {NULL_PEOPLE} simulated people"
    uniform = stats.kstest(null["p_value"], "uniform").pvalue
    return [
        Row(f"{name}: p ≤ 0.05", f"{(null['p_value'] <= 0.05).mean():.1%}"),
        Row(f"{name}: Kolmogorov–Smirnov test of uniform p", f"p = {uniform:.2f}"),
        Row(f"{name}: mean nested accuracy", f"{null['nested_accuracy'].mean():.3f}"),
        Row(f"{name}: mean CSP accuracy", f"{null['covariance_accuracy'].mean():.3f}"),
        Row(f"{name}: mean peak", f"{null['accuracy'].mean():.3f}"),
    ]


def _real(folder: Path) -> list[Row]:
    if not (data := os.environ.get("EEGSTATES_TEST_DATA")):
        return []
    study = {
        "recordings": str(Path(data).resolve() / "motor_imagery"),
        "pattern": "{subject}R{run}.edf",
        "events": {"rest": "T0", "left": "T1", "right": "T2"},
    }
    (folder / "study.yml").write_text(yaml.safe_dump(study))
    peaks, seconds = _timed(_peaks, folder / "study.yml")
    means = peaks[["accuracy", "tested_accuracy", "nested_accuracy", "covariance_accuracy"]].mean()
    return [
        Row("PhysioNet: decodable contrasts", f"{peaks['decodable'].sum()} of {len(peaks)}"),
        Row("PhysioNet: mean peak, tested peak, nested, CSP", ", ".join(f"{m:.2f}" for m in means)),
        Row("PhysioNet: mean level that luck reaches", f"{peaks['chance_accuracy'].mean():.2f}"),
        Row("PhysioNet: from files to peaks, 64 channels", f"{seconds:.0f} s"),
    ]
