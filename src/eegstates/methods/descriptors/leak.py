"""The paper's leaky protocol, with folds over frames, beside the same with folds over people."""

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.outcome import TwoGroups
from eegstates.learn.folds import inner_folds
from eegstates.learn.scaling import standardised
from eegstates.methods.descriptors.models import MODELS, TrainingRows
from eegstates.methods.descriptors.settings import DescriptorSettings
from eegstates.methods.descriptors.table import SingleFrames
from eegstates.runtime.parallel import cached_map
from eegstates.stats.scoring import all_metrics


def score_frames(
    cohort: Cohort,
    frames: SingleFrames,
    settings: DescriptorSettings,
    seed: int,
) -> pd.DataFrame | None:
    """Classify single frames under folds over frames, which leak, and under folds over people.

    The two differ in nothing else, so the gap between them is the leak. There is a row per
    `folds_over` and `model`, with scores over all frames. None if the demonstration is off.
    """
    if not len(frames.visit):
        return None
    labels = cohort.visits["label"].to_numpy().astype(int)[frames.visit]
    units = {"frames": np.arange(len(labels)), "people": frames.visit}
    folds = [
        (name, train, test)
        for name, unit in units.items()
        for train, test in inner_folds(unit, labels, settings.leaky.n_folds, seed)
    ]
    shared = (frames.values, labels, frames.spectral, settings, seed)
    jobs = [(train, test, units[name], *shared) for name, train, test in folds]
    decisions = {name: np.empty((len(MODELS), len(labels))) for name in units}
    results = cached_map(_fit_frames, jobs, "Demonstrating the leak")
    for (name, _, test), result in zip(folds, results, strict=True):
        decisions[name][:, test] = result
    return pd.DataFrame(
        {"folds_over": name, "model": model.name, **_frame_metrics(labels, values)}
        for name in units
        for model, values in zip(MODELS, decisions[name], strict=True)
    )


def _fit_frames(
    train: np.ndarray,
    test: np.ndarray,
    units: np.ndarray,
    values: np.ndarray,
    labels: np.ndarray,
    spectral: np.ndarray,
    settings: DescriptorSettings,
    seed: int,
) -> np.ndarray:
    """Each model's decisions (models, test frames)."""
    scaled_train, scaled_test = standardised(values[train], values[test], settings.clip)
    folds = inner_folds(units[train], labels[train], settings.inner_folds, seed)
    rows = TrainingRows(scaled_train, labels[train], spectral, folds, seed)
    return np.array([model.fit_svm(rows, settings).decisions(scaled_test) for model in MODELS])


def _frame_metrics(labels: np.ndarray, decisions: np.ndarray) -> dict[str, float]:
    metrics = all_metrics(TwoGroups(labels), decisions, 0.0)
    # Recall, weighted by the size of each group, is accuracy.
    counts = {"frames": len(labels), "accuracy": metrics["recall"]}
    names = ("balanced_accuracy", "sensitivity", "specificity", "roc_auc")
    return counts | {name: metrics[name] for name in names}
