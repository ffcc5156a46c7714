"""What `match` leaves of a confound that is planted in real recordings, for the `full` model.

Each child of the ADHD cohort is given a made-up age, which slows 60 s of their EEG in six steps.
The patients are one standard deviation older. They are the real patients, or drawn at random.
"""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks import Row
from benchmarks.accuracy import DEFAULTS, features_of, real_studies
from eegstates.core.cohort import Cohort
from eegstates.core.outcome import TwoGroups
from eegstates.core.study import Study
from eegstates.evaluation.metrics import split_metrics
from eegstates.evaluation.splits import plan_splits
from eegstates.io.ingest.cohort import ingest
from eegstates.io.ingest.matching import match_people
from eegstates.io.signals import read_signal
from eegstates.methods.cross_spectral.features import FullFeatures
from eegstates.methods.cross_spectral.model import held_out_full
from eegstates.runtime.cache import caching_in
from eegstates.signal.filters import butterworth

COHORTS, SECONDS, STEPS = 20, 60, np.arange(-2.5, 3)
SPLITS = DEFAULTS.splits.model_copy(update={"n_splits": 10})


def run() -> list[Row]:
    if not (data := os.environ.get("EEGSTATES_TEST_DATA")):
        return [Row("Matching", "not run: EEGSTATES_TEST_DATA is not set")]
    study = real_studies(Path(data).resolve())["adhd"]
    with TemporaryDirectory() as folder, caching_in(Path(folder, "cache")):
        cohort = ingest(study, DEFAULTS.ingestion)
        aged = [vars(_at_age(cohort, study, Path(folder, str(step)), step)) for step in STEPS]
    features = FullFeatures(
        **{name: np.concatenate([own[name] for own in aged]) for name in aged[0]}
    )
    ill = cohort.visits["label"].to_numpy(float)
    results = []
    for seed in range(COHORTS):
        rng = np.random.default_rng(seed)
        shuffled, own = rng.permutation(ill), rng.normal(size=len(ill))
        null = _before_and_after(features, shuffled, own + shuffled - 0.5)
        real = _before_and_after(features, ill, own + ill - 0.5)
        results.append([*null, *real, _auc(features, ill, own, np.ones(len(ill), bool))])
    before, after, kept, real_before, real_after, _, plain = np.mean(results, axis=0)
    return [
        Row("Only age differs: AUC, matched", f"{after:.3f} ({before:.3f} before)", "0.43 to 0.57"),
        Row(
            "The real diagnosis beside age: AUC, matched",
            f"{real_after:.3f} ({real_before:.3f} before; {plain:.3f} without the confound)",
            "within 0.05",
        ),
        Row("People kept", f"{kept:.0%}"),
    ]


def _at_age(cohort: Cohort, study: Study, folder: Path, step: float) -> FullFeatures:
    """Everyone's features, with the amplitude from 3 to 7 Hz scaled by 28% for each step."""
    folder.mkdir()
    for person, [recording] in enumerate(cohort.recordings):
        stop = min(round(SECONDS * recording.sfreq), recording.stretches[-1].stop)
        values = read_signal(recording, 0, stop).astype(float)
        slow = butterworth(values, recording.sfreq, 3, 7, 2)
        np.save(folder / f"{person}.npy", (values + np.expm1(0.25 * step) * slow).astype("f4"))
    signal = study.signal.model_copy(update={"channels": cohort.channels})
    aged = ingest(Study(recordings=folder, signal=signal), DEFAULTS.ingestion)
    assert len(aged.visits) == len(cohort.visits)
    return features_of(aged)


def _before_and_after(features: FullFeatures, labels: np.ndarray, ages: np.ndarray) -> list[float]:
    kept = match_people(pd.DataFrame({"age": ages}), TwoGroups(labels))
    return [*(_auc(features, labels, ages, own) for own in (np.ones_like(kept), kept)), kept.mean()]


def _auc(features: FullFeatures, labels: np.ndarray, ages: np.ndarray, kept: np.ndarray) -> float:
    people = np.flatnonzero(kept)
    rows = people + len(ages) * np.abs(ages[people, None] - STEPS).argmin(axis=1)
    visits = pd.DataFrame(
        {"subject": people.astype(str), "session": "", "first": True, "label": labels[people]}
    )
    held_out = held_out_full(
        visits, plan_splits(visits, SPLITS, 0), features.of(rows), DEFAULTS.full
    )
    return split_metrics(held_out.predictions, 0.5)["roc_auc"].mean()
