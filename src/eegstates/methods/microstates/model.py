"""The `microstates` model: logistic regression on measures from each split's own maps."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from eegstates.evaluation.loop import Fold, Scored, run_splits
from eegstates.evaluation.splits import LEAST_TEST, LEAST_TRAINING, Split
from eegstates.learn.logistic import balanced_logistic

MODEL = "microstates"


@dataclass(frozen=True)
class Validated:
    """`predictions.csv`, and `importances.csv`: the mean size of the standardised weights."""

    predictions: pd.DataFrame
    importances: pd.DataFrame


def remaining_splits(splits: list[Split], visits: pd.DataFrame) -> list[Split]:
    """The common splits without the people who are no longer in `visits`.

    A split that is left with too few of a group goes; so do all, if fewer than two remain.
    """
    label = dict(zip(visits["subject"], visits["label"], strict=True))

    def smaller_group(people: tuple[str, ...]) -> int:
        return min(sum(label[person] == group for person in people) for group in (0, 1))

    kept = []
    for split in splits:
        train, test = (tuple(p for p in side if p in label) for side in (split.train, split.test))
        if smaller_group(train) >= LEAST_TRAINING and smaller_group(test) >= LEAST_TEST:
            kept.append(replace(split, train=train, test=test))
    return kept if len(kept) > 1 else []


def validate_model(
    visits: pd.DataFrame,
    splits: list[Split],
    per_split: list[pd.DataFrame],
    penalty: float,
    seed: int,
) -> Validated:
    """Score the held-out people of each split."""
    held_out = run_splits(
        _fit,
        visits,
        splits,
        penalty,
        seed=seed,
        label="Testing the model",
        per_split=per_split,
    )
    weights = pd.DataFrame(held_out.extras).fillna(0).abs().mean()
    ranked = weights.sort_values(ascending=False, kind="stable")
    importances = pd.DataFrame(
        {"model": MODEL, "feature": ranked.index, "importance": ranked.array}
    )
    return Validated(held_out.predictions, importances)


def _fit(fold: Fold, measures: pd.DataFrame, penalty: float) -> Scored:
    measures = measures.loc[:, measures.iloc[fold.train].notna().any()]
    values = measures.to_numpy(dtype=float, copy=True)
    # Amplitudes differ between people by factors.
    amplitude = measures.columns.str.startswith("gfp_")
    values[:, amplitude] = np.log(np.maximum(values[:, amplitude], 1e-12))
    values = np.where(np.isnan(values), np.nanmedian(values[fold.train], axis=0), values)
    scores, weights = balanced_logistic(values[fold.train], fold.labels, values[fold.test], penalty)
    return Scored({MODEL: scores}, dict(zip(measures.columns, weights.tolist(), strict=True)))
