"""The one loop over splits, and the prediction table that it makes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from eegstates.core.arrays import ratio
from eegstates.evaluation.splits import Split
from eegstates.runtime.parallel import cached_map


@dataclass(frozen=True)
class Fold:
    """What a model may know of one split. It holds no label of a test person."""

    index: int
    train: np.ndarray  # rows of `visits` to fit on
    test: np.ndarray  # rows of `visits` to score
    labels: np.ndarray  # of the `train` rows
    subjects: np.ndarray  # of the `train` rows, as whole numbers, for inner folds
    seed: int


@dataclass(frozen=True)
class Scored:
    """For each model, a score from 0 to 1 per `Fold.test` row; and anything else to hand back."""

    scores: dict[str, np.ndarray]
    extras: Any = None


@dataclass(frozen=True)
class HeldOut:
    """`predictions.csv`, and the extras of each split."""

    predictions: pd.DataFrame
    extras: list[Any]


def make_folds(
    visits: pd.DataFrame, splits: Sequence[Split], seed: int, every_visit: bool = False
) -> list[Fold]:
    """Each split as rows of `visits`, with a seed of its own."""
    labels = visits["label"].to_numpy().astype(int)
    people = pd.factorize(visits["subject"])[0]
    seeds = np.random.default_rng(seed).integers(2**31 - 1, size=len(splits)).tolist()
    folds = []
    for index, split in enumerate(splits):
        train, test = split.train_rows(visits, every_visit), split.test_rows(visits)
        folds.append(Fold(index, train, test, labels[train], people[train], seeds[index]))
    return folds


def run_splits(
    fit: Callable[..., Scored],
    visits: pd.DataFrame,
    splits: Sequence[Split],
    *shared: Any,
    seed: int,
    label: str,
    per_split: Sequence[Any] | None = None,
    every_visit: bool = False,
    batches: int = 10,
) -> HeldOut:
    """Call `fit(fold, [per_split[fold.index],] *shared)` for each split, in parallel and cached.

    `fit` is a module-level function. Splits travel in `batches`, so that `shared` is hashed and
    copied once per batch and not once per split.
    """
    folds = make_folds(visits, splits, seed, every_visit)
    own = [()] * len(folds) if per_split is None else [(data,) for data in per_split]
    work = list(zip(folds, own, strict=True))
    size = math.ceil(len(work) / batches)
    jobs = [(fit, work[start : start + size], shared) for start in range(0, len(work), size)]
    results = [scored for batch in cached_map(_fit_batch, jobs, label) for scored in batch]
    table = prediction_table(visits, folds, [scored.scores for scored in results])
    return HeldOut(table, [scored.extras for scored in results])


def prediction_table(
    visits: pd.DataFrame, folds: Sequence[Fold], scores: Sequence[dict[str, np.ndarray]]
) -> pd.DataFrame:
    """Rows by model, then split, then in the order of `visits`."""
    rows = np.concatenate([fold.test for fold in folds])
    tested = visits[["subject", "session", "label"]].iloc[rows].astype({"label": int})
    tested.insert(0, "split", np.repeat([f.index for f in folds], [len(f.test) for f in folds]))
    tables = []
    for model in scores[0]:
        values = np.concatenate([by_model[model] for by_model in scores]).astype(float)
        if not ((values >= 0) & (values <= 1)).all():
            raise ValueError(f"The model '{model}' gave scores that are not between 0 and 1.")
        tables.append(tested.assign(score=values))
        tables[-1].insert(0, "model", model)
    return pd.concat(tables, ignore_index=True)


def mean_per_visit(
    visits: pd.DataFrame, splits: Sequence[Split], values: Sequence[np.ndarray]
) -> np.ndarray:
    """Average a value given per split and test row. NaN for a visit that was never held out."""
    rows = np.concatenate([split.test_rows(visits) for split in splits])
    counts = np.bincount(rows, minlength=len(visits))
    return ratio(np.bincount(rows, np.concatenate(values), len(visits)), counts, np.nan)


def mean_scores(visits: pd.DataFrame, predictions: pd.DataFrame, model: str) -> np.ndarray:
    """Each visit's mean held-out score. NaN for a visit that was never held out."""
    keys = ["subject", "session"]
    means = predictions[predictions["model"] == model].groupby(keys)["score"].mean()
    return means.reindex(pd.MultiIndex.from_frame(visits[keys])).to_numpy(dtype=float)


def _fit_batch(
    fit: Callable[..., Scored], work: list[tuple[Fold, tuple]], shared: tuple
) -> list[Scored]:
    return [fit(fold, *own, *shared) for fold, own in work]
