"""The model `hidden_states`, and beside it the bands alone under the same classifier."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.outcome import Outcome
from eegstates.evaluation.loop import Fold, Scored, run_splits
from eegstates.evaluation.splits import Split
from eegstates.learn.view_ridge import Layout, ViewRidge, fit_view_ridge
from eegstates.methods.brain_states.hidden.cohort import HiddenDecoding, StateUse

MODEL = "hidden_states"
REFERENCE = "bands_ridge"

_PENALTIES = (0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100)
_CLIP = 3  # standard deviations


def hidden_scores(
    cohort: Cohort,
    splits: list[Split],
    bands: np.ndarray,
    decoding: HiddenDecoding | None,
) -> pd.DataFrame | None:
    """Held-out predictions of `MODEL` and `REFERENCE`. None without splits or hidden states."""
    if not splits or decoding is None:
        return None
    return run_splits(
        _fit_split,
        cohort,
        splits,
        bands,
        per_split=decoding.use.per_split,
        seed=0,  # nothing in the fit is random
        label=f"Fitting '{MODEL}'",
    ).predictions


def hidden_views(bands: np.ndarray, use: StateUse) -> list[np.ndarray]:
    """Bands, occupancy and transitions, each as (visits, features) by condition.

    Square roots give rare and common states a like variance.
    """
    views = (bands, np.sqrt(use.occupancy), np.sqrt(use.transitions))
    return [view.reshape(len(view), -1).astype(float) for view in views]


def split_like(table: np.ndarray, views: Sequence[np.ndarray]) -> list[np.ndarray]:
    """The reverse of `np.hstack(views)`."""
    return np.split(table, np.cumsum([view.shape[1] for view in views])[:-1], axis=1)


def fit_classifier(views: Sequence[np.ndarray], outcome: Outcome, n_conditions: int) -> ViewRidge:
    """Conditions are fitted apart, so that lacking one is no feature."""
    widths = [view.shape[1] // n_conditions for view in views]
    blocks = [[slice(c * w, (c + 1) * w) for w in widths] for c in range(n_conditions)]
    return fit_view_ridge(views, outcome, _PENALTIES, _CLIP, Layout(blocks))


def _fit_split(fold: Fold, use: StateUse, bands: np.ndarray) -> Scored:
    views = hidden_views(bands, use)
    train, test = (split_like(side, views) for side in fold.features(np.hstack(views)))
    return Scored(
        {
            name: fit_classifier(train[:used], fold.outcome, bands.shape[1]).scores(test[:used])
            for name, used in ((REFERENCE, 1), (MODEL, len(views)))
        }
    )
