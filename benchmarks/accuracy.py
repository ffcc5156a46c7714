"""Accuracy and cost of the `full` model, with default settings.

Scores are means over the 30 splits of seed 0, with their range over seeds 0 to 4, on the real
cohorts under EEGSTATES_TEST_DATA. Variants of the model were compared on these cohorts, so the
figures are a little optimistic. The checks repeat the first score with one thing changed. Cost is
the CPU time of the 30 splits, for random features of the real shape.
"""

import os
import time
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks import Row
from eegstates.core.cohort import Cohort
from eegstates.core.recording import Stretch
from eegstates.core.study import Study
from eegstates.evaluation.metrics import split_metrics
from eegstates.evaluation.splits import Rows, plan_splits
from eegstates.io.ingest.cohort import ingest
from eegstates.methods.cross_spectral.features import (
    FullFeatures,
    describe_recordings,
    feature_shapes,
)
from eegstates.methods.cross_spectral.model import held_out_full
from eegstates.project.parameters import all_parameters
from eegstates.runtime.cache import caching_in

DEFAULTS = all_parameters()
ADHD_CHANNELS = "Fp1 Fp2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T7 T8 P7 P8 Fz Cz Pz"
SEEDS, SHUFFLES = 5, 20


def real_studies(data: Path) -> dict[str, Study]:
    depression = {
        "recordings": data / "depression" / "complete_cases.csv",
        "target": {"column": "patient", "control": "0"},
    }
    adhd = {
        "recordings": data / "adhd",
        "pattern": "{group}/{subject}.mat",
        "target": {"column": "group", "control": "Control"},
        "signal": {"sfreq": 128, "channels": ADHD_CHANNELS.split(), "unit": "arbitrary"},
    }
    return {"depression": Study(**depression), "adhd": Study(**adhd)}


def dementia_study(data: Path, target: dict, **keys: object) -> Study:
    return Study(recordings=data / "dementia" / "files.csv", target=target, **keys)


def run() -> list[Row]:
    rows = []
    with threadpool_limits(1):
        if data := os.environ.get("EEGSTATES_TEST_DATA"):
            for name, study in real_studies(Path(data).resolve()).items():
                rows += _real_rows(name, study, "≥ 0.94" if name == "depression" else "≥ 0.84")
        return [*rows, _cost(88, 19), _cost(880, 19), _cost(88, 128)]


def features_of(cohort: Cohort) -> FullFeatures:
    return describe_recordings(
        cohort.recordings, cohort.conditions, DEFAULTS.spectral, DEFAULTS.full.shrinkage, "cpu"
    )


def predictions(visits: Rows, features: FullFeatures, seed: int = 0) -> pd.DataFrame:
    splits = plan_splits(visits, DEFAULTS.splits, seed)
    return held_out_full(visits, splits, features, DEFAULTS.full).predictions


def mean_auc(visits: pd.DataFrame, features: FullFeatures, seed: int = 0) -> float:
    return split_metrics(predictions(visits, features, seed), 0.5)["roc_auc"].mean()


def mean_score(cohort: Cohort, features: FullFeatures, seed: int = 0) -> float:
    """The outcome's main metric."""
    table = split_metrics(predictions(cohort, features, seed), 0.5, outcome=cohort.outcome)
    return table[cohort.outcome.metric].mean()


def _real_rows(name: str, study: Study, target: str) -> list[Row]:
    with TemporaryDirectory() as cache, caching_in(Path(cache)):
        cohort = ingest(study, DEFAULTS.ingestion)
        midline = ingest(study, DEFAULTS.ingestion, ("Fz", "Cz", "Pz"))
    visits, features = cohort.visits, features_of(cohort)
    aucs = [mean_auc(visits, features, seed) for seed in range(SEEDS)]
    held_out = predictions(visits, features)
    metrics = split_metrics(held_out, 0.5).mean(numeric_only=True)
    bins = held_out.groupby(pd.qcut(held_out["score"], 5))[["score", "label"]].mean()
    rng = np.random.default_rng(0)
    shuffled = [
        mean_auc(visits.assign(label=rng.permutation(visits["label"])), features, seed)
        for seed in range(SHUFFLES)
    ]
    checks = {
        "every recording cut to 60 s": mean_auc(
            visits, features_of(_cut(cohort, [60] * len(visits)))
        ),
        "Fz, Cz and Pz alone": mean_auc(midline.visits, features_of(midline)),
    }
    if len(cohort.conditions) > 1:
        gaps = _with_gaps(features, slice(None, None, 3))
        checks["a third of people lack a condition"] = mean_auc(visits, gaps)
    return [
        Row(f"{name}: ROC AUC", f"{aucs[0]:.3f} ({min(aucs):.3f} to {max(aucs):.3f})", target),
        Row(
            f"{name}: sensitivity, specificity at 0.5",
            f"{metrics['sensitivity']:.2f}, {metrics['specificity']:.2f}",
        ),
        Row(
            f"{name}: calibration error, by fifths of the score",
            f"{(bins['score'] - bins['label']).abs().mean():.3f}",
        ),
        *(Row(f"{name}: ROC AUC, {check}", f"{auc:.3f}") for check, auc in checks.items()),
        Row(f"{name}: ROC AUC, {SHUFFLES} shuffles", f"{np.mean(shuffled):.3f}", "0.45 to 0.55"),
        *_set_up_rows(name, cohort, features),
    ]


def _set_up_rows(name: str, cohort: Cohort, features: FullFeatures) -> list[Row]:
    """Made-up groups that differ in nothing but the length or the conditions recorded."""
    everyone = len(cohort.visits)
    altered = {"60 s against 30 s": [features_of(_cut(cohort, [s] * everyone)) for s in (60, 30)]}
    if len(cohort.conditions) > 1:
        altered["two conditions against one"] = [features, _with_gaps(features, slice(None))]
    rows, rng = [], np.random.default_rng(1)
    for check, versions in altered.items():
        aucs = []
        for seed in range(SHUFFLES):
            labels = rng.permutation(cohort.visits["label"]).astype(int)
            pairs = zip(*(vars(version).values() for version in versions), strict=True)
            mixed = FullFeatures(*(np.array(pair)[labels, np.arange(everyone)] for pair in pairs))
            aucs.append(mean_auc(cohort.visits.assign(label=labels), mixed, seed))
        label = f"{name}: ROC AUC, random groups with {check}"
        rows.append(Row(label, f"{np.mean(aucs):.3f}", "0.45 to 0.55"))
    return rows


def _cut(cohort: Cohort, lengths: list[float]) -> Cohort:
    def cut(recording, seconds):
        left, kept = round(seconds * recording.sfreq), []
        for stretch in recording.stretches:
            if length := min(left, stretch.stop - stretch.start):
                kept.append(Stretch(stretch.start, stretch.start + length, stretch.condition))
                left -= length
        return replace(recording, stretches=tuple(kept))

    visits = zip(cohort.recordings, lengths, strict=True)
    return replace(cohort, recordings=[[cut(r, seconds) for r in own] for own, seconds in visits])


def _with_gaps(features: FullFeatures, visits: slice) -> FullFeatures:
    copy = features.of(np.arange(len(features.power)))
    for view in vars(copy).values():
        view[visits, 0] = np.nan
    return copy


def _cost(people: int, channels: int) -> Row:
    rng = np.random.default_rng(0)
    shapes = feature_shapes(channels, DEFAULTS.spectral)
    features = FullFeatures(
        *(rng.standard_normal((people, 2, *s), np.float32) for s in shapes.values())
    )
    numbers = np.arange(people)
    visits = pd.DataFrame({"subject": numbers.astype(str), "session": "", "label": numbers % 2})
    start = time.process_time()
    predictions(visits.assign(first=True), features)
    seconds = time.process_time() - start
    return Row(f"CPU time of 30 splits, {people} people, {channels} channels", f"{seconds:.1f} s")
