"""The model `full_covariates`: a ridge on the covariates, and `full` on that fit's residuals.

Among thousands of features under one penalty, a covariate would be shrunk away. Built on top, the
joint model falls back on the covariates' where the EEG knows nothing more.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.outcome import Outcome
from eegstates.evaluation.fold import Fold, covariates_of
from eegstates.evaluation.model import Fitted, Model, setting
from eegstates.evaluation.splits import Split
from eegstates.learn.calibration import fit_calibrator
from eegstates.learn.chain import Chain
from eegstates.learn.linear import linear_decisions
from eegstates.learn.terms import learn_terms, term_matrix
from eegstates.learn.view_ridge import TrainingViews
from eegstates.methods.cross_spectral.features import FullFeatures
from eegstates.methods.cross_spectral.model import training_views
from eegstates.methods.cross_spectral.settings import FullSettings
from eegstates.methods.cross_spectral.states import WindowStates

# A ridge with the right penalty has a weight of 1. Far more would only inflate a fit to noise.
_LARGEST_EEG_WEIGHT = 1.5


@dataclass(frozen=True)
class FittedJoint(Fitted):
    """The training side, from which `joint_scores` solves both regressions."""

    chain: Chain
    states: WindowStates | None
    views: TrainingViews
    covariates: pd.DataFrame
    outcome: Outcome

    def predict(
        self, features: FullFeatures, rows: np.ndarray, covariates: pd.DataFrame
    ) -> np.ndarray:
        terms = learn_terms(self.covariates)
        return joint_scores(
            self.views,
            lambda: self.chain.transform_views(features.views(rows, self.states), covariates),
            term_matrix(terms, self.covariates),
            term_matrix(terms, covariates),
            self.outcome,
        )


@dataclass(frozen=True)
class FullWithCovariates(Model):
    """It applies only where the study has covariates."""

    name = "full_covariates"
    title = "Full EEG and covariates"
    description = "All of that, and the covariates"
    inputs = ("full_features",)

    settings: FullSettings = setting("full")

    def measure(
        self, cohort: Cohort, splits: list[Split], features: FullFeatures
    ) -> FullFeatures | None:
        return features if len(covariates_of(cohort).columns) else None

    def fit(self, fold: Fold, features: FullFeatures) -> FittedJoint:
        training = training_views(fold, features, self.settings)
        return FittedJoint(*training, fold.covariates.iloc[fold.train], fold.outcome)


def joint_scores(
    views: TrainingViews,
    test_views: Callable[[], Sequence[np.ndarray]],
    terms: np.ndarray,
    test_terms: np.ndarray,
    outcome: Outcome,
) -> np.ndarray:
    """The test rows' scores. `terms` (rows, terms) and `outcome` are of the training rows.

    `test_views` is called after the regression, so that the two do not take memory at once.
    """
    targets = outcome.targets()
    from_covariates, test_from_covariates = linear_decisions(terms, outcome, test_terms)
    residuals = targets - from_covariates
    ridge, left_out = views.regress(residuals, outcome.families)
    # The weight of a left-out person's EEG, by least squares.
    slope = np.sum(left_out * residuals) / max(np.sum(left_out**2), 1e-300)
    weight = np.clip(slope, 0, _LARGEST_EEG_WEIGHT)
    link = fit_calibrator(from_covariates + weight * left_out, outcome)
    return link.scores(test_from_covariates + weight * ridge.decisions(test_views()))
