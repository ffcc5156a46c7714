"""The `full` model of a study: held-out scores on the common splits, and the fit on everyone."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.parameters.ingestion import IngestionSettings
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.core.study import Study
from eegstates.evaluation.fold import Fold, everyone
from eegstates.evaluation.loop import HeldOut, Scored, run_splits
from eegstates.evaluation.splits import Rows, Split
from eegstates.learn.chain import Chain
from eegstates.learn.view_ridge import TrainingViews
from eegstates.methods.cross_spectral.features import VIEWS, FullFeatures
from eegstates.methods.cross_spectral.joint import joint_scores
from eegstates.methods.cross_spectral.patterns import (
    Explanation,
    pattern_importances,
    site_patterns,
)
from eegstates.methods.cross_spectral.scorer import full_scorer, through_chain
from eegstates.methods.cross_spectral.settings import FullSettings
from eegstates.model.saved import SavedModel, saved_model

NAME = "full"
WITH_COVARIATES = "full_covariates"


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
    held_out = held_out_full(cohort, splits, features, settings)
    fold = everyone(cohort)
    first = features if len(fold.train) == len(fold.test) else features.of(fold.train)
    chain = fold.chain(np.hstack(features.views())) if fold.adjust else Chain()
    train = through_chain(chain, first.views(), fold.covariates.iloc[fold.train])
    ridge = _training(train, features, settings).fit(fold.outcome)

    decisions = ridge.decisions(train)
    del train
    several = decisions.shape[1] > 1
    output = fold.outcome.severity(ridge.link.scores(decisions)) if several else decisions[:, 0]
    patterns = site_patterns(first, output, cohort.conditions, spectral, cohort.channels)
    shares = pd.DataFrame(held_out.extras, columns=list(VIEWS))
    explanation = Explanation(
        patterns, dict(zip(VIEWS, ridge.shares.tolist(), strict=True)), shares
    )
    importances = pattern_importances(explanation)
    importances.insert(0, "model", NAME)

    scorer = full_scorer(cohort, features, chain, ridge, settings)
    model = saved_model(NAME, scorer, cohort, study, ingestion, spectral, settings.unusual_spreads)
    return FullResult(held_out.predictions, importances, explanation, settings, model)


def held_out_full(
    cohort: Rows, splits: Sequence[Split], features: FullFeatures, settings: FullSettings
) -> HeldOut:
    """The scores of each split's test people, with the views' shares as its extras.

    Where the study has covariates, the model that sees them too is scored beside `full`.
    """
    # Nothing in the fit is random, so the seed plays no part.
    return run_splits(
        _fit_split, cohort, splits, features, settings, seed=0, label="Fitting 'full'"
    )


def refit_full(
    features: FullFeatures, settings: FullSettings
) -> Callable[[Fold, np.ndarray], np.ndarray]:
    """The audit's `Refit`, for the model's own permutation test and learning curve."""
    return partial(_refit, features, settings)


def _refit(
    features: FullFeatures, settings: FullSettings, fold: Fold, targets: np.ndarray
) -> np.ndarray:
    training, test = _sides(fold, features, settings)
    return training.refit(test, targets)


def _fit_split(fold: Fold, features: FullFeatures, settings: FullSettings) -> Scored:
    training, test = _sides(fold, features, settings)
    ridge = training.fit(fold.outcome)
    scores = {NAME: ridge.scores(test)}
    if len(fold.covariates.columns):
        terms = fold.covariate_terms()
        scores[WITH_COVARIATES] = joint_scores(training, test, *terms, fold.outcome)
    return Scored(scores, ridge.shares)


def _sides(
    fold: Fold, features: FullFeatures, settings: FullSettings
) -> tuple[TrainingViews, list[np.ndarray]]:
    """The views of the training and of the test rows, after the fold's transformers."""
    chain = fold.chain(np.hstack(features.views())) if fold.adjust else Chain()

    def views(rows: np.ndarray) -> list[np.ndarray]:
        details = fold.covariates.iloc[rows] if fold.adjust else fold.covariates
        return through_chain(chain, features.views(rows), details)

    return _training(views(fold.train), features, settings), views(fold.test)


def _training(
    views: list[np.ndarray], features: FullFeatures, settings: FullSettings
) -> TrainingViews:
    return TrainingViews(views, settings.penalties, settings.clip, features.layout())
