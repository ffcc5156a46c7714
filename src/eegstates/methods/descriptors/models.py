"""The five descriptor models on the common splits, and the paper's leaky protocol beside them."""

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.outcome import TwoGroups
from eegstates.evaluation.loop import Fold, HeldOut, Scored, run_splits
from eegstates.evaluation.metrics import confusion
from eegstates.evaluation.splits import Split
from eegstates.learn.folds import Folds, inner_folds
from eegstates.learn.linear import fit_linear
from eegstates.methods.descriptors.frames import nan_mean
from eegstates.methods.descriptors.grasshopper import decision_scores
from eegstates.methods.descriptors.settings import DescriptorSettings
from eegstates.methods.descriptors.svm_ladder import ALL_FEATURES, FEATURE_SETS, MODELS, fit_five
from eegstates.methods.descriptors.table import DescriptorTable, SingleFrames
from eegstates.runtime.parallel import cached_map
from eegstates.stats.auc import roc_auc


def score_people(
    cohort: Cohort,
    table: DescriptorTable,
    splits: list[Split],
    settings: DescriptorSettings,
    seed: int,
) -> HeldOut | None:
    """A score per model, split and held-out visit.

    With two groups the extras are each split's `Choices`. The searches and their support vector
    machines know no other outcome, which gets a linear model of each set of features instead.
    """
    if not splits:
        return None
    if not isinstance(cohort.outcome, TwoGroups):
        sets = (table.per_visit().to_numpy(), table.spectral)
        return run_splits(fit_feature_sets, cohort, splits, *sets, seed=seed, label="Fitting")
    shared = (table.rows, table.spectral, settings)
    return run_splits(fit_split, cohort, splits, *shared, seed=seed, label="Selecting and tuning")


def fit_split(
    fold: Fold, rows: np.ndarray, spectral: np.ndarray, settings: DescriptorSettings
) -> Scored:
    """Train on every row of the training people. A visit's score is from its mean decision."""
    train, labels, test, folds = split_rows(fold, rows, settings)
    decisions, choices = fit_five(train, labels, test, spectral, folds, settings, fold.seed)
    return Scored(visit_scores(decisions, rows.shape[1]), choices)


def split_rows(
    fold: Fold, rows: np.ndarray, settings: DescriptorSettings
) -> tuple[np.ndarray, np.ndarray, np.ndarray, Folds]:
    """Of (visits, rows, features): the training rows, their labels, test rows and inner folds."""
    _, per_visit, width = rows.shape
    labels, people = np.repeat(fold.labels, per_visit), np.repeat(fold.subjects, per_visit)
    if fold.adjust:  # a visit's rows move together, by what adjustment takes off their mean
        means = nan_mean(rows.swapaxes(0, 1))
        rows = rows + (fold.chain(means).transform(means, fold.covariates) - means)[:, None]
    train, test = (rows[side].reshape(-1, width) for side in (fold.train, fold.test))
    return train, labels, test, inner_folds(people, labels, settings.inner_folds, fold.seed)


def visit_scores(decisions: dict[str, np.ndarray], per_visit: int) -> dict[str, np.ndarray]:
    return {
        model: decision_scores(values.reshape(-1, per_visit).mean(1))
        for model, values in decisions.items()
    }


def fit_feature_sets(fold: Fold, features: np.ndarray, spectral: np.ndarray) -> Scored:
    """The extras are each feature's importance in the model that sees them all."""
    train, test = fold.features(features)
    sets = dict(zip(FEATURE_SETS, (~spectral, spectral, np.ones_like(spectral)), strict=True))
    fits = {name: fit_linear(train[:, columns], fold.outcome) for name, columns in sets.items()}
    scores = {name: fit.scores(test[:, sets[name]]) for name, fit in fits.items()}
    return Scored(scores, fits[ALL_FEATURES].importances)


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
        {"folds_over": name, "model": model, **_frame_metrics(labels, values)}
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
    train_labels = labels[train]
    folds = inner_folds(units[train], train_labels, settings.inner_folds, seed)
    decisions, _ = fit_five(
        values[train], train_labels, values[test], spectral, folds, settings, seed
    )
    return np.array(list(decisions.values()))


def _frame_metrics(labels: np.ndarray, decisions: np.ndarray) -> dict[str, float]:
    counts = confusion(labels, decisions, 0.0)
    specificity, sensitivity = counts.diagonal() / counts.sum(1)
    return {
        "frames": len(labels),
        "accuracy": counts.trace() / len(labels),
        "balanced_accuracy": (sensitivity + specificity) / 2,
        "sensitivity": sensitivity,
        "specificity": specificity,
        "roc_auc": float(roc_auc(labels, decisions)),
    }
