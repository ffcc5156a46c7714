"""Accuracy and cost of the `full` model, with default settings.

Scores are means over the 30 splits of seeds 0 to 4, with the range of the seeds, on the real
cohorts under EEGSTATES_TEST_DATA. Variants of the model were compared on these cohorts, so the
figures are a little optimistic. The checks repeat seed 0 with one thing changed. Cost is
the CPU time of one split, for random features of two conditions.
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
from benchmarks.peer import peer_auc
from eegstates.core.cohort import Cohort
from eegstates.core.parameters import Parameters
from eegstates.core.parameters.ingestion import study_preparation
from eegstates.core.recording import Stretch, pass_band_of
from eegstates.core.study import Study
from eegstates.evaluation.metrics import split_metrics
from eegstates.evaluation.model import cross_validate
from eegstates.evaluation.splits import Rows, Split, plan_splits
from eegstates.io.ingest.cohort import ingest
from eegstates.methods.cross_spectral.features import (
    FullFeatures,
    Measuring,
    describe_recordings,
    disturbances_for,
    stacked,
)
from eegstates.methods.cross_spectral.model import Full
from eegstates.project.parameters import all_parameters
from eegstates.runtime.cache import caching_in

DEFAULTS = all_parameters()
ADHD_CHANNELS = "Fp1 Fp2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T7 T8 P7 P8 Fz Cz Pz"
SEEDS, SHUFFLES = 5, 20
_CHECKED = ("depression", "adhd", "Alzheimer's")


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
    with threadpool_limits(1), TemporaryDirectory() as cache, caching_in(Path(cache)):
        if given := os.environ.get("EEGSTATES_TEST_DATA"):
            data = Path(given).resolve()
            for name, study in (real_studies(data) | dementia_studies(data)).items():
                rows += _real_rows(name, study)
    sizes = [(88, 19), (400, 19), (4000, 19), (200, 256)]
    with threadpool_limits(1):
        return [*rows, *(_cost(*size) for size in sizes)]


def dementia_studies(data: Path) -> dict[str, Study]:
    def groups(**keys: object) -> Study:
        return dementia_study(data, {"column": "group", **keys})

    mmse = {"column": "mmse"}
    return {
        "Alzheimer's": groups(control="control", case="AD"),
        "FTD": groups(control="control", case="FTD"),
        "Alzheimer's against FTD": groups(control="FTD", case="AD"),
        "three groups": groups(classes=["control", "AD", "FTD"]),
        "MMSE": dementia_study(data, mmse),
        "MMSE among patients": dementia_study(data, mmse, include={"group": ["AD", "FTD"]}),
    }


def prepared(
    study: Study, parameters: Parameters = DEFAULTS, channels: tuple[str, ...] | None = None
) -> Cohort:
    """The cohort as a run prepares it, with its selection of rest and its cleaning."""
    steps = study_preparation(parameters.ingestion, parameters.rest, parameters.cleaning)
    return ingest(study, parameters.ingestion, channels, steps)


def features_of(cohort: Cohort) -> FullFeatures:
    spectral = DEFAULTS.spectral.within(pass_band_of(cohort.all_recordings))
    measuring = Measuring(cohort.channels, cohort.conditions, spectral, DEFAULTS.full.shrinkage)
    return describe_recordings(cohort.recordings, measuring, "cpu")


def mixed(versions: list[FullFeatures], choices: np.ndarray) -> FullFeatures:
    """Each visit's features from the version that `choices` names."""
    arrays = [vars(versions[choice]) for choice in choices]
    return stacked([{name: a[name][row] for name in a} for row, a in enumerate(arrays)])


def held_out_full(visits: Rows, splits: list[Split], features: FullFeatures) -> pd.DataFrame:
    return cross_validate(Full.from_parameters(DEFAULTS), visits, splits, features, 0).predictions


def predictions(visits: Rows, features: FullFeatures, seed: int = 0) -> pd.DataFrame:
    splits = plan_splits(visits, DEFAULTS.splits, seed)
    return held_out_full(visits, splits, features)


def mean_auc(visits: pd.DataFrame, features: FullFeatures, seed: int = 0) -> float:
    return split_metrics(predictions(visits, features, seed), 0.5)["roc_auc"].mean()


def mean_score(cohort: Cohort, features: FullFeatures, seed: int = 0) -> float:
    """The outcome's main metric."""
    table = split_metrics(predictions(cohort, features, seed), 0.5, outcome=cohort.outcome)
    return table[cohort.outcome.metric].mean()


def _real_rows(name: str, study: Study) -> list[Row]:
    cohort = prepared(study)
    features = features_of(cohort)
    scores = [mean_score(cohort, features, seed) for seed in range(SEEDS)]
    shown = f"{np.mean(scores):.3f} ({min(scores):.3f} to {max(scores):.3f})"
    rows = [Row(f"{name}: {cohort.outcome.metric}", shown)]
    if cohort.outcome.kind == "two_groups":
        # The peer reads whole files, so it gets them as they were recorded.
        auc, peer = peer_auc(ingest(study, DEFAULTS.ingestion), predictions(cohort, features))
        rows.append(Row(f"{name}: seed 0, and the peer ({peer})", f"{scores[0]:.3f}, {auc:.3f}"))
    return rows + (_check_rows(name, study, cohort, features) if name in _CHECKED else [])


def _check_rows(name: str, study: Study, cohort: Cohort, features: FullFeatures) -> list[Row]:
    visits, midline = cohort.visits, prepared(study, DEFAULTS, ("Fz", "Cz", "Pz"))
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
        Row(
            f"{name}: sensitivity, specificity at 0.5",
            f"{metrics['sensitivity']:.2f}, {metrics['specificity']:.2f}",
        ),
        Row(
            f"{name}: calibration error, by fifths of the score",
            f"{(bins['score'] - bins['label']).abs().mean():.3f}",
        ),
        *(Row(f"{name}: ROC AUC, {check}", f"{auc:.3f}") for check, auc in checks.items()),
        Row(f"{name}: ROC AUC, {SHUFFLES} shuffles", f"{np.mean(shuffled):.3f}"),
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
            visits = cohort.visits.assign(label=labels)
            aucs.append(mean_auc(visits, mixed(versions, labels), seed))
        label = f"{name}: ROC AUC, random groups with {check}"
        rows.append(Row(label, f"{np.mean(aucs):.3f}"))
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
    shapes = Measuring(range(channels), "ab", DEFAULTS.spectral, 0).shapes()
    width = sum(map(np.prod, shapes.values()))
    count = disturbances_for(people, DEFAULTS.full)
    shapes |= {"windows": (300, 20), "responses": (count, width)}
    features = FullFeatures(
        **{name: rng.standard_normal((people, 2, *s), np.float32) for name, s in shapes.items()}
    )
    numbers = np.arange(people)
    visits = pd.DataFrame({"subject": numbers.astype(str), "session": "", "label": numbers % 2})
    start = time.process_time()
    visits = visits.assign(first=True)
    held_out_full(visits, plan_splits(visits, DEFAULTS.splits, 0)[:3], features)
    seconds = (time.process_time() - start) / 3
    return Row(f"CPU time of a split, {people} people, {channels} channels", f"{seconds:.2g} s")
