"""The paper's predictor: a supervised embedding, fitted on the training side of every split.

The unsupervised embedding is made with it, because each process takes seconds to load UMAP.
"""

import math
from dataclasses import dataclass
from itertools import chain
from typing import Annotated

import numpy as np
import pandas as pd

from eegstates.core.arrays import Dims
from eegstates.core.cohort import Cohort
from eegstates.core.grouping import grouping_of
from eegstates.evaluation.fold import Fold, everyone, make_folds
from eegstates.evaluation.loop import mean_per_visit
from eegstates.evaluation.splits import Split
from eegstates.methods.brain_states.amplitudes import StateAmplitudes
from eegstates.methods.brain_states.embedding import Embedding, embed, supervised_embedding
from eegstates.methods.brain_states.settings import UmapSettings
from eegstates.runtime.parallel import cached_map
from eegstates.runtime.terminal import print_lines

_PEOPLE_PER_JOB = 4000  # over all splits; fewer would not repay a further worker's loading UMAP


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
) -> tuple[Predictor | None, np.ndarray | None]:
    """Each visit's mean position on the predictor when it was held out, and the (people, 2)
    unsupervised embedding of the first visits. None without splits.
    """
    if not splits:
        return None, None
    print_lines(["  Loading UMAP. The first run after installing compiles it: about a minute."])
    visits, profiles = cohort.visits, amplitudes.profiles
    folds = [*make_folds(cohort, splits, seed), everyone(cohort, seed)]
    is_guided = [True] * len(splits) + [False]
    work = list(zip(folds, [*profiles.per_split, profiles.everyone], is_guided, strict=True))
    size = math.ceil(_PEOPLE_PER_JOB / len(visits))
    jobs = [(work[start : start + size], settings) for start in range(0, len(work), size)]
    *embeddings, unsupervised = chain(*cached_map(_embed_folds, jobs, "Embedding with UMAP"))
    codes = grouping_of(cohort).codes
    rows = {"train": splits[0].train_rows(visits), "test": splits[0].test_rows(visits)}
    example = pd.concat(
        pd.DataFrame(getattr(embeddings[0], side), columns=["x", "y"])
        .assign(side=side, label=codes[rows[side]])
        .loc[visits["first"].to_numpy(bool)[rows[side]]]
        for side in rows
    )
    values = mean_per_visit(visits, splits, [embedding.test[:, 0] for embedding in embeddings])
    return Predictor(values, example.reset_index(drop=True)), unsupervised.train


def _embed_folds(
    work: list[tuple[Fold, np.ndarray, bool]], settings: UmapSettings
) -> list[Embedding]:
    """The outcome's `groups` guide an embedding: for a number, its lower and upper half."""
    embeddings = []
    for fold, profiles, is_guided in work:
        train, test = fold.features(profiles, impute="mean")
        embeddings.append(
            supervised_embedding(train, fold.outcome.groups()[0], test, settings, fold.seed)
            if is_guided
            else Embedding(*embed(train, None, test[:0], settings, fold.seed))
        )
    return embeddings
