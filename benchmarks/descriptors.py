"""The descriptors: speed against antropy, and the whole pipeline on the real cohorts.

Speed is the best CPU time of five, on 4,000 frames of 100 samples of autoregressive noise, with
antropy called per frame. Compilation is left out on both sides.

The pipeline runs with default settings on the cohorts under EEGSTATES_TEST_DATA. Times are
wall-clock for the whole command with no stored results, against the plain script that
EEGSTATES_BASELINE names, on the depression cohort and with UMAP already compiled. Each of the 40
shuffles of the diagnoses gets a new split, and selects and tunes afresh. For `full`, descriptors
become a fourth view on the same 30 splits, and the gain in ROC AUC has its paired 95% interval.
"""

import json
import os
import sys
import time
import timeit
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import antropy
import numpy as np
import pandas as pd
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits

from benchmarks import Row
from benchmarks.accuracy import DEFAULTS, features_of, real_studies
from benchmarks.processes import EEGSTATES, measure
from eegstates.core.cohort import Cohort
from eegstates.evaluation.fold import Fold, make_folds
from eegstates.evaluation.intervals import Design, compare
from eegstates.evaluation.loop import prediction_table
from eegstates.evaluation.metrics import split_metrics
from eegstates.evaluation.model import cross_validate
from eegstates.evaluation.splits import plan_splits
from eegstates.learn.view_ridge import fit_view_ridge
from eegstates.methods.descriptors.models import FINAL_MODEL, MODELS
from eegstates.methods.descriptors.table import DescriptorTable
from eegstates.project.running import open_catalog
from eegstates.signal import complexity, waveform

SHUFFLES = 40


def run() -> list[Row]:
    with threadpool_limits(1):
        rows = speed_rows()
    if not (data := os.environ.get("EEGSTATES_TEST_DATA")):
        return rows
    studies = real_studies(Path(data).resolve())
    plain = plain_seconds(studies["depression"].recordings)
    rows.append(Row("Plain script on depression", f"{plain:.0f} s" if plain else "not run"))
    for name, study in studies.items():
        with TemporaryDirectory() as folder, threadpool_limits(1):
            file = Path(folder) / "study.yml"
            file.write_text(study.model_dump_json(exclude_defaults=True))
            cost = measure([*EEGSTATES, "run", file, "--pipelines", "descriptors"], file.parent)
            times = f" ({cost.seconds / plain:.1f} × the plain script)" if plain else ""
            rows.append(Row(f"{name}: whole run", f"{cost.seconds:.0f} s{times}"))
            rows += result_rows(name, file)
    return rows


def speed_rows() -> list[Row]:
    frames = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=(4000, 100)))

    def times(ours: list[Callable], theirs: list[Callable]) -> tuple[float, float, str]:
        batched = _cpu_seconds(lambda: [function(frames) for function in ours])
        single = _cpu_seconds(lambda: [function(f) for function in theirs for f in frames])
        each = 1e6 / len(frames)
        return batched, single, f"({batched * each:.1f} against {single * each:.1f} µs a frame)"

    ours, theirs, detail = times(
        [
            complexity.spectral_entropy,
            complexity.katz_dimension,
            complexity.petrosian_dimension,
            waveform.zero_crossings,
        ],
        [
            partial(antropy.spectral_entropy, sf=250, normalize=True),
            antropy.katz_fd,
            antropy.petrosian_fd,
            antropy.num_zerocross,
        ],
    )
    label = "Spectral entropy, Katz, Petrosian and zero crossings: times faster than antropy"
    rows = [Row(label, f"{theirs / ours:.0f} {detail}")]
    for name, function, reference in (
        ("Sample entropy", complexity.sample_entropy, antropy.sample_entropy),
        ("Higuchi", complexity.higuchi_dimension, antropy.higuchi_fd),
    ):
        ours, theirs, detail = times([function], [reference])
        share = f"{ours / theirs:.2f} {detail}"
        rows.append(Row(f"{name}: share of antropy's time", share))
    return rows


def plain_seconds(table: Path) -> float | None:
    if not (script := os.environ.get("EEGSTATES_BASELINE")):
        return None
    command = [sys.executable, Path(script).resolve(), table]
    with TemporaryDirectory() as folder:
        return min(measure(command, Path(folder)).seconds for _ in range(2))


def result_rows(name: str, study_file: Path) -> list[Row]:
    """What a finished run scored, and two further experiments on its stored descriptors."""
    output = study_file.parent / "results" / "descriptors"
    models = json.loads((output / "summary.json").read_text(encoding="utf-8"))["models"]
    frames = pd.read_csv(output / "leaky_demonstration.csv").set_index(["model", "folds_over"])
    rows = [
        Row(f"{name}: ROC AUC of `{model}`", f"{models[model]['roc_auc']['mean']:.3f}")
        for model in (model.name for model in MODELS)
    ]
    for model in ("time_frequency", FINAL_MODEL):
        leaky, honest = frames.loc[model, "balanced_accuracy"][["frames", "people"]]
        label = f"{name}: `{model}`, balanced accuracy on frames, LEAKY folds / folds over people"
        rows.append(Row(label, f"{leaky:.1%} / {honest:.1%}"))
    for step, own in pd.read_csv(output / "step_comparisons.csv").groupby("step", sort=False):
        chosen, others = (own["roc_auc"][own["p"].isna() == side] for side in (True, False))
        value = f"{chosen.item():.3f} ({others.min():.3f} to {others.max():.3f})"
        rows.append(Row(f"{name}: ROC AUC of the paper's {step} (its alternatives)", value))
    catalog = open_catalog(study_file)
    cohort, table = catalog.load("cohort"), catalog.load("descriptors_table")
    return [*rows, shuffled_row(name, cohort, table), *gain_rows(name, cohort, table)]


def shuffled_row(name: str, cohort: Cohort, table: DescriptorTable) -> Row:
    rng, aucs = np.random.default_rng(0), []
    for seed in range(SHUFFLES):
        visits = cohort.visits.assign(label=rng.permutation(cohort.visits["label"]))
        splits = plan_splits(visits, DEFAULTS.splits, seed)[:1]
        shuffled = replace(cohort, visits=visits)
        models = (model.from_parameters(DEFAULTS) for model in MODELS)
        held = [cross_validate(model, shuffled, splits, table, seed) for model in models]
        aucs.append([split_metrics(one.predictions, 0.5)["roc_auc"].item() for one in held])
    *others, final = np.mean(aucs, axis=0)
    value = f"{final:.3f} (the other four: {min(others):.3f} to {max(others):.3f})"
    return Row(f"{name}: ROC AUC of `{FINAL_MODEL}`, shuffled diagnoses", value)


def gain_rows(name: str, cohort: Cohort, table: DescriptorTable) -> list[Row]:
    views, values = features_of(cohort).views(), table.per_visit().to_numpy()
    offers = {
        "all descriptors": [*views, values],
        "the fluctuation measures": [*views, values[:, ~table.columns["per_frame"]]],
    }
    splits = plan_splits(cohort.visits, DEFAULTS.splits, 0)
    folds = make_folds(cohort.visits, splits, 0)
    scores = [
        {offer: _full_scores(fold, own) for offer, own in {"full": views, **offers}.items()}
        for fold in folds
    ]
    predictions = prediction_table(cohort.visits, folds, scores)
    gains = (compare(predictions, o, "full", Design.of(cohort.visits, splits)) for o in offers)
    return [
        Row(
            f"{name}: gain of `full` from {gain.model}",
            f"{gain.difference:+.3f} ({gain.low:+.3f} to {gain.high:+.3f})",
        )
        for gain in gains
    ]


def _full_scores(fold: Fold, views: list[np.ndarray]) -> np.ndarray:
    known = [view[fold.train] for view in views]
    ridge = fit_view_ridge(known, fold.labels, DEFAULTS.full.penalties, DEFAULTS.full.clip)
    return ridge.scores([view[fold.test] for view in views])


def _cpu_seconds(work: Callable[[], object]) -> float:
    return min(timeit.repeat(work, timer=time.process_time, repeat=5, number=1))
