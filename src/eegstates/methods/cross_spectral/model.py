"""The `full` model of a study: held-out scores on the common splits, and the fit on everyone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.parameters.ingestion import IngestionSettings
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.core.study import Study
from eegstates.evaluation.loop import Fold, HeldOut, Scored, run_splits
from eegstates.evaluation.splits import Split
from eegstates.learn.view_ridge import ViewRidge, fit_view_ridge
from eegstates.methods.cross_spectral.features import VIEWS, FullFeatures
from eegstates.methods.cross_spectral.patterns import (
    Explanation,
    pattern_importances,
    site_patterns,
)
from eegstates.methods.cross_spectral.scorer import full_scorer
from eegstates.methods.cross_spectral.settings import FullSettings
from eegstates.model.saved import SavedModel, saved_model

NAME = "full"


@dataclass(frozen=True)
class FullResult:
    """Only `predictions` are held out. The rest comes from the fit on everyone's first visit."""

    predictions: pd.DataFrame
    importances: pd.DataFrame
    explanation: Explanation
    settings: FullSettings
    model: SavedModel


def fit_full(
    cohort: Cohort,
    study: Study,
    features: FullFeatures,
    splits: Sequence[Split],
    ingestion: IngestionSettings,
    spectral: SpectralSettings,
    settings: FullSettings,
) -> FullResult:
    """Evaluate the model on `splits`, then fit it on everyone to explain and to save."""
    held_out = held_out_full(cohort.visits, splits, features, settings)
    first = features.of(np.flatnonzero(cohort.visits["first"]))
    labels = cohort.visits.loc[cohort.visits["first"], "label"].to_numpy().astype(int)
    ridge = fit_classifier(first, labels, settings)

    patterns = site_patterns(
        first,
        ridge.log_odds(first.views()),
        cohort.conditions,
        list(spectral.bands),
        cohort.channels,
    )
    shares = pd.DataFrame(held_out.extras, columns=list(VIEWS))
    explanation = Explanation(
        patterns, dict(zip(VIEWS, ridge.shares.tolist(), strict=True)), shares
    )
    importances = pattern_importances(explanation)
    importances.insert(0, "model", NAME)

    scorer = full_scorer(cohort, features, ridge, settings)
    model = saved_model(NAME, scorer, cohort, study, ingestion, spectral, settings.unusual_spreads)
    return FullResult(held_out.predictions, importances, explanation, settings, model)


def held_out_full(
    visits: pd.DataFrame, splits: Sequence[Split], features: FullFeatures, settings: FullSettings
) -> HeldOut:
    """The scores of each split's test people, with the views' shares as its extras."""
    # Nothing in the fit is random, so the seed plays no part.
    return run_splits(
        _fit_split, visits, splits, features, settings, seed=0, label="Fitting 'full'"
    )


def fit_classifier(features: FullFeatures, labels: np.ndarray, settings: FullSettings) -> ViewRidge:
    views, blocks = features.views(), features.blocks()
    return fit_view_ridge(views, labels, settings.penalties, settings.clip, blocks)


def _fit_split(fold: Fold, features: FullFeatures, settings: FullSettings) -> Scored:
    ridge = fit_classifier(features.of(fold.train), fold.labels, settings)
    return Scored({NAME: ridge.scores(features.of(fold.test).views())}, ridge.shares)
