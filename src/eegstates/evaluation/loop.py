"""The loop over splits, and the table of held-out predictions that it makes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from eegstates.core.arrays import ratio
from eegstates.evaluation.fold import Fold, make_folds
from eegstates.evaluation.splits import Rows, Split, visits_and_outcome
from eegstates.runtime.parallel import cached_map


@dataclass(frozen=True)
class Scored:
    """One split's result: each model's scores for `Fold.test`, and any `extras` to keep.

    `calibrated` says whether scores of two groups are probabilities in a mix like the training's.
    """

    scores: dict[str, np.ndarray]
    extras: Any = None
    calibrated: bool = False


@dataclass(frozen=True)
class HeldOut:
    """The rows of `predictions.csv`, and the extras of each split."""

    predictions: pd.DataFrame
    extras: list[Any]


def run_splits(
    fit: Callable[..., Scored],
    cohort: Rows,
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
    folds = make_folds(cohort, splits, seed, every_visit)
    arguments = [()] * len(folds) if per_split is None else [(data,) for data in per_split]
    work = list(zip(folds, arguments, strict=True))
    size = math.ceil(len(work) / batches)
    jobs = [(fit, work[start : start + size], shared) for start in range(0, len(work), size)]
    results = [scored for batch in cached_map(_fit_batch, jobs, label) for scored in batch]
    return collect_splits(cohort, folds, results)


def collect_splits(cohort: Rows, folds: Sequence[Fold], results: Sequence[Scored]) -> HeldOut:
    """The results of all folds, joined."""
    table = prediction_table(cohort, folds, [r.scores for r in results], results[0].calibrated)
    return HeldOut(table, [scored.extras for scored in results])


def prediction_table(
    cohort: Rows,
    folds: Sequence[Fold],
    scores: Sequence[dict[str, np.ndarray]],
    calibrated: bool = True,
) -> pd.DataFrame:
    """The table `predictions.csv`, ordered by model, then split, then as `visits` is.

    With two groups, each row has the `threshold` of its split's training people.
    """
    visits, outcome = visits_and_outcome(cohort)
    rows = np.concatenate([fold.test for fold in folds])
    who = visits[["subject", "session"]].iloc[rows].reset_index(drop=True)
    tested = pd.concat([who, outcome[rows].table()], axis=1)
    tested.insert(0, "split", np.repeat([f.index for f in folds], [len(f.test) for f in folds]))
    tables = []
    for model in scores[0]:
        values = np.concatenate([by_model[model] for by_model in scores]).astype(float)
        if len(values) != len(rows) or not outcome.valid(values):
            raise ValueError(
                f"The model '{model}' gave scores that do not suit {outcome.noun}: each person "
                "needs finite ones, and probabilities must lie between 0 and 1."
            )
        tables.append(tested.assign(**outcome.score_columns(values)))
        tables[-1].insert(0, "model", model)
    table = pd.concat(tables, ignore_index=True)
    if outcome.is_binary:
        thresholds = {fold.index: fold.outcome.threshold(calibrated) for fold in folds}
        table["threshold"] = table["split"].map(thresholds)
    return table


def mean_per_visit(
    visits: pd.DataFrame, splits: Sequence[Split], values: Sequence[np.ndarray]
) -> np.ndarray:
    """Average a value given per split and test row. NaN for a visit that was never held out."""
    rows = np.concatenate([split.test_rows(visits) for split in splits])
    counts = np.bincount(rows, minlength=len(visits))
    return ratio(np.bincount(rows, np.concatenate(values), len(visits)), counts, np.nan)


def mean_scores(cohort: Rows, predictions: pd.DataFrame, model: str) -> np.ndarray:
    """Each visit's mean held-out `Outcome.severity`. NaN for a visit that was never held out."""
    visits, outcome = visits_and_outcome(cohort)
    keys, rows = ["subject", "session"], predictions[predictions["model"] == model]
    means = (
        rows.assign(score=outcome.severity(outcome.scores_in(rows))).groupby(keys)["score"].mean()
    )
    return means.reindex(pd.MultiIndex.from_frame(visits[keys])).to_numpy(dtype=float)


def _fit_batch(
    fit: Callable[..., Scored], work: list[tuple[Fold, tuple]], shared: tuple
) -> list[Scored]:
    return [fit(fold, *arguments, *shared) for fold, arguments in work]
