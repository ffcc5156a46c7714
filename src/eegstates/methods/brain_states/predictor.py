"""The paper's predictor: a supervised embedding, fitted on the training side of every split."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd

from eegstates.core.arrays import Dims
from eegstates.core.cohort import Cohort
from eegstates.core.grouping import grouping_of
from eegstates.evaluation.fold import Fold, make_folds
from eegstates.evaluation.loop import mean_per_visit
from eegstates.evaluation.splits import Split
from eegstates.methods.brain_states.amplitudes import StateAmplitudes
from eegstates.methods.brain_states.embedding import Embedding, supervised_embedding
from eegstates.methods.brain_states.settings import UmapSettings
from eegstates.runtime.parallel import cached_map


@dataclass(frozen=True)
class Predictor:
    """The first principal axis of the supervised embedding.

    Attributes:
        values: Per visit, the mean over the splits that held it out; NaN if none did.
        example: The first split's embedding: `side`, `label` (of `groups`), `x` and `y`.
    """

    values: Annotated[np.ndarray, Dims("visits")]
    example: pd.DataFrame


def held_out_predictor(
    cohort: Cohort,
    splits: list[Split],
    amplitudes: StateAmplitudes,
    settings: UmapSettings,
    seed: int,
) -> Predictor | None:
    """Each visit's mean position on the predictor when it was held out. None without splits."""
    if not splits:
        return None
    visits = cohort.visits
    folds = zip(make_folds(cohort, splits, seed), amplitudes.profiles.per_split, strict=True)
    embeddings = cached_map(
        embed_split, [(*pair, settings) for pair in folds], "Embedding with UMAP"
    )
    codes = grouping_of(cohort).codes
    rows = {"train": splits[0].train_rows(visits), "test": splits[0].test_rows(visits)}
    example = pd.concat(
        pd.DataFrame(getattr(embeddings[0], side), columns=["x", "y"])
        .assign(side=side, label=codes[rows[side]])
        .loc[visits["first"].to_numpy(bool)[rows[side]]]
        for side in rows
    )
    values = mean_per_visit(visits, splits, [embedding.test[:, 0] for embedding in embeddings])
    return Predictor(values, example.reset_index(drop=True))


def embed_split(fold: Fold, profiles: np.ndarray, settings: UmapSettings) -> Embedding:
    """The outcome's `groups` guide the embedding: for a number, its lower and upper half."""
    train, test = fold.features(profiles, impute="mean")
    return supervised_embedding(train, fold.outcome.groups()[0], test, settings, fold.seed)
