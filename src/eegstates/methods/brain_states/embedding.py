"""Two-dimensional embeddings of people, and the predictor that the supervised one gives."""

import warnings
from dataclasses import dataclass

import numpy as np

from eegstates.methods.brain_states.settings import UmapSettings


@dataclass(frozen=True)
class Embedding:
    """Positions on the principal axes of the training people. The first axis is the predictor."""

    train: np.ndarray
    test: np.ndarray


def supervised_embedding(
    train: np.ndarray, labels: np.ndarray, test: np.ndarray, settings: UmapSettings, seed: int
) -> Embedding:
    """Embed the training people with their labels, then project the test people without theirs.

    `train` and `test` are (people, features), and the positions (people, 2). The predictor
    (Mórocz and others 2025, figure 3) has mean 0 and standard deviation 1 on the training people,
    and rises with `labels`, which are the codes of groups.
    """
    placed, projected = embed(train, labels, test, settings, seed)
    middle = placed.mean(axis=0)
    axes = np.linalg.svd(placed - middle, full_matrices=False)[2].T
    first = (placed - middle) @ axes[:, 0]
    axes = axes * (1 if first @ labels >= 0 else -1) / max(first.std(), 1e-12)
    return Embedding((placed - middle) @ axes, (projected - middle) @ axes)


def embed(
    train: np.ndarray,
    labels: np.ndarray | None,
    test: np.ndarray,
    settings: UmapSettings,
    seed: int,
) -> tuple[np.ndarray, np.ndarray]:
    """UMAP of standardised features: positions of the `train` rows, and of the `test` rows."""
    middle, spread = train.mean(axis=0), np.maximum(train.std(axis=0), 1e-9)
    train, test = (train - middle) / spread, (test - middle) / spread
    k = min(settings.n_neighbors, len(train) - 1)
    if settings.engine == "umap-learn":
        return _with_library(train, labels, test, k, settings, seed)
    from eegstates.methods.brain_states import umap

    options = (settings.min_dist, settings.epochs, seed)
    placed = umap.lay_out(umap.neighbour_graph(train, k, labels), *options)
    return placed, umap.project(test, train, placed, k, *options) if len(test) else placed[:0]


def _with_library(
    train: np.ndarray,
    labels: np.ndarray | None,
    test: np.ndarray,
    k: int,
    settings: UmapSettings,
    seed: int,
) -> tuple[np.ndarray, np.ndarray]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from umap import UMAP

        model = UMAP(
            n_neighbors=k,
            min_dist=settings.min_dist,
            n_epochs=settings.epochs,
            compatibility_layout=True,
            random_state=seed,
            n_jobs=1,
        ).fit(train, labels)
        placed = model.embedding_.astype(float)
        return placed, model.transform(test).astype(float) if len(test) else placed[:0]
