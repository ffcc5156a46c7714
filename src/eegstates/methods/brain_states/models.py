"""The paper's two models and its predictor, each fitted on the training side of every split."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.evaluation.loop import Fold, Scored, mean_per_visit, run_splits
from eegstates.evaluation.splits import Split
from eegstates.methods.brain_states.amplitudes import StateAmplitudes, impute
from eegstates.methods.brain_states.boosting import boost
from eegstates.methods.brain_states.embedding import supervised_embedding
from eegstates.methods.brain_states.settings import CatBoostSettings, UmapSettings


@dataclass(frozen=True)
class Predictor:
    """The first principal axis of the supervised embedding.

    Attributes:
        values: Per visit, the mean over the splits that held it out; NaN if none did.
        example: The first split's embedding: `side`, `label`, `x` and `y`.
    """

    values: np.ndarray
    example: pd.DataFrame


def boosted_scores(
    cohort: Cohort,
    splits: list[Split],
    amplitudes: StateAmplitudes,
    settings: CatBoostSettings,
    seed: int,
) -> pd.DataFrame | None:
    """Held-out predictions of `bands` and `bands_states`. None without splits."""
    if not splits:
        return None
    return run_splits(
        score_with_catboost,
        cohort.visits,
        splits,
        amplitudes.bands,
        settings,
        per_split=amplitudes.by_state.per_split,
        seed=seed,
        label="Fitting CatBoost",
    ).predictions


def held_out_predictor(
    cohort: Cohort,
    splits: list[Split],
    amplitudes: StateAmplitudes,
    settings: UmapSettings,
    seed: int,
) -> Predictor | None:
    """None without splits."""
    if not splits:
        return None
    visits = cohort.visits
    embeddings = run_splits(
        embed_split,
        visits,
        splits,
        settings,
        per_split=amplitudes.by_state.per_split,
        seed=seed,
        label="Embedding with UMAP",
    ).extras
    rows = {"train": splits[0].train_rows(visits), "test": splits[0].test_rows(visits)}
    example = pd.concat(
        pd.DataFrame(getattr(embeddings[0], side), columns=["x", "y"])
        .assign(side=side, label=visits["label"].to_numpy(int)[rows[side]])
        .loc[visits["first"].to_numpy(bool)[rows[side]]]
        for side in rows
    )
    values = mean_per_visit(visits, splits, [embedding.test[:, 0] for embedding in embeddings])
    return Predictor(values, example.reset_index(drop=True))


def score_with_catboost(
    fold: Fold, by_state: np.ndarray, bands: np.ndarray, settings: CatBoostSettings
) -> Scored:
    tables = {"bands": bands, "bands_states": by_state}
    return Scored({name: boost_fold(fold, table, settings) for name, table in tables.items()})


def boost_fold(fold: Fold, values: np.ndarray, settings: CatBoostSettings) -> np.ndarray:
    """Scores of the fold's test rows, from (visits, conditions, ...) features."""
    table = impute(values, fold.train)
    return boost(table[fold.train], fold.labels, table[fold.test], settings, fold.seed)


def embed_split(fold: Fold, by_state: np.ndarray, settings: UmapSettings) -> Scored:
    table = impute(by_state, fold.train)
    embedding = supervised_embedding(
        table[fold.train], fold.labels, table[fold.test], settings, fold.seed
    )
    return Scored({"predictor": 1 / (1 + np.exp(-embedding.test[:, 0]))}, embedding)
