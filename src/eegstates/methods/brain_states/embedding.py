"""Two-dimensional embeddings of people, and the predictor that the supervised one gives."""

import warnings
from dataclasses import dataclass

import numpy as np

from eegstates.learn.scaling import standardised
from eegstates.methods.brain_states.settings import UmapSettings

# From 4,096 rows, umap-learn compiles an approximate search, in minutes and 1.5 GB a process.
MOST_FITTED = 4000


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
    """UMAP (McInnes, Healy and Melville 2018) of standardised features, by umap-learn.

    Gives the positions of the `train` rows, and of the `test` rows. Those are placed afterwards, so
    they move no training row. So are the training rows beyond a random sample of `MOST_FITTED`.
    """
    train, test = standardised(train, test, np.inf)
    order = np.random.default_rng(seed).permutation(len(train))
    fitted, others = np.sort(order[:MOST_FITTED]), order[MOST_FITTED:]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of optional libraries, and of small cohorts
        from umap import UMAP  # only in the worker that needs it, as importing compiles it

        model = UMAP(
            n_neighbors=min(settings.n_neighbors, len(fitted) - 1),
            min_dist=settings.min_dist,
            n_epochs=settings.epochs,
            compatibility_layout=True,
            random_state=seed,
            n_jobs=1,
        ).fit(train[fitted], None if labels is None else labels[fitted])
        placed, projected = np.empty((len(train), 2)), np.empty((len(test), 2))
        placed[fitted] = model.embedding_
        if len(others):
            placed[others] = model.transform(train[others])
        if len(test):
            projected[:] = model.transform(test)
    return placed, projected
