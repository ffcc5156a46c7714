"""The `microstates` model: a linear one on the measures from each split's own maps."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.evaluation.loop import Fold, Scored, run_splits
from eegstates.evaluation.splits import Split
from eegstates.learn.linear import fit_logistic_or_ridge

MODEL = "microstates"


@dataclass(frozen=True)
class Validated:
    """`predictions.csv`, and `importances.csv`: the mean size of the standardised weights."""

    predictions: pd.DataFrame
    importances: pd.DataFrame


def validate_model(
    cohort: Cohort,
    splits: list[Split],
    per_split: list[pd.DataFrame],
    penalty: float,
    seed: int,
) -> Validated:
    """Score the held-out people of each split."""
    held_out = run_splits(
        _fit,
        cohort,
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
    train, test = fold.features(values)
    learner = fit_logistic_or_ridge(train, fold.outcome, penalty)
    scores, weights = learner.scores(test), learner.importances
    return Scored({MODEL: scores}, dict(zip(measures.columns, weights.tolist(), strict=True)))
