"""The paper's five models, from a plain SVM on one domain of descriptors to `aco_goa`.

The searches and their support vector machines know only two groups. For any other outcome, each of
the three sets of features gets a ridge regression instead.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from eegstates.core.cohort import Cohort
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.evaluation.fold import Fold
from eegstates.evaluation.model import Model, Saveable, VisitChecks, setting
from eegstates.evaluation.splits import Split
from eegstates.learn.chain import Chain
from eegstates.learn.folds import Folds, inner_folds
from eegstates.learn.information import information_gain
from eegstates.learn.linear import Linear, fit_linear
from eegstates.learn.scaling import Scaler, fit_scaler
from eegstates.methods.descriptors.frames import FrameRecipe, nan_mean
from eegstates.methods.descriptors.settings import DescriptorSettings
from eegstates.methods.descriptors.svm_ladder import (
    Choices,
    Svm,
    fit_plain_svm,
    fit_searched_svm,
    most_informative,
)
from eegstates.methods.descriptors.table import DescriptorTable, describe_new_people, visit_means
from eegstates.model.feature_range import FeatureRange, fit_feature_range


@dataclass(frozen=True)
class TrainingRows:
    """Standardised rows with their labels and inner folds. `spectral` marks features by domain."""

    values: np.ndarray
    labels: np.ndarray
    spectral: np.ndarray
    folds: Folds
    seed: int


@dataclass(frozen=True)
class RowClassifier:
    """An SVM of each of a visit's rows. The visit's score comes from their mean decision."""

    scaler: Scaler
    clip: float
    svm: Svm

    def scores(self, rows: np.ndarray, chain: Chain, covariates: pd.DataFrame) -> np.ndarray:
        values = flat_rows(rows, chain, covariates).astype(np.float32)
        return visit_scores(self.svm.decisions(self.scaler.transform(values, self.clip)), len(rows))

    def summary(self) -> Choices | None:
        return self.svm.choices


@dataclass(frozen=True)
class MeanRegression:
    """A ridge regression on some `columns` of the mean of a visit's rows."""

    columns: np.ndarray
    ridge: Linear

    def scores(self, rows: np.ndarray, chain: Chain, covariates: pd.DataFrame) -> np.ndarray:
        return self.ridge.scores(chain.transform(visit_means(rows), covariates)[:, self.columns])

    def summary(self) -> np.ndarray:
        return self.ridge.importances


@dataclass(frozen=True)
class FittedDescriptors(Saveable):
    """A fitted descriptor model, with the `recipe` by which new recordings are described."""

    recipe: FrameRecipe
    chain: Chain
    learner: RowClassifier | MeanRegression
    feature_range: FeatureRange | None = None

    def uses_average_reference(self, spectral: SpectralSettings, n_channels: int) -> bool:
        return False

    def is_calibrated(self) -> bool:
        return isinstance(self.learner, MeanRegression)

    def predict(
        self, features: DescriptorTable, rows: np.ndarray, covariates: pd.DataFrame
    ) -> np.ndarray:
        return self.learner.scores(features.rows[rows], self.chain, covariates)

    def summary(self) -> Choices | np.ndarray | None:
        return self.learner.summary()

    def measure(self, cohort: Cohort, spectral: SpectralSettings, device: str) -> DescriptorTable:
        return describe_new_people(cohort, self.recipe)

    def check(self, cohort: Cohort, features: DescriptorTable) -> VisitChecks:
        assert self.feature_range is not None
        outside = self.feature_range.exceeded_by(visit_means(features.rows))
        unusual = [["unusual descriptors"] if flagged else [] for flagged in outside]
        return VisitChecks(features.n_frames > 0, unusual)


@dataclass(frozen=True)
class DescriptorModel(Model):
    """A model of all the descriptors, or of those that a subclass's `columns` picks."""

    settings: DescriptorSettings = setting("descriptors")
    seed: int = setting("seed")

    inputs = ("descriptors_table",)
    needs_two_groups = False

    @staticmethod
    def columns(spectral: np.ndarray) -> np.ndarray:
        """The positions of the model's features, given which are of the frequency domain."""
        return np.arange(len(spectral))

    @classmethod
    def fit_svm(cls, rows: TrainingRows, settings: DescriptorSettings) -> Svm:
        return fit_plain_svm(rows.values, rows.labels, cls.columns(rows.spectral), settings.plain_c)

    def measure(
        self, cohort: Cohort, splits: list[Split], table: DescriptorTable
    ) -> DescriptorTable | None:
        return None if self.needs_two_groups and not cohort.outcome.is_binary else table

    def fit(self, fold: Fold, features: DescriptorTable) -> FittedDescriptors:
        settings = self.settings
        recipe = FrameRecipe.of(features.framing, settings, self.seed)
        if not fold.outcome.is_binary:
            means, columns = visit_means(features.rows), self.columns(features.spectral)
            chain = fold.chain(means)
            train = chain.transform(means, fold.covariates)[np.ix_(fold.train, columns)]
            regression = MeanRegression(columns, fit_linear(train, fold.outcome))
            return FittedDescriptors(recipe, chain, regression)
        chain, train, labels, folds = training_side(fold, features.rows, settings)
        scaler = fit_scaler(train := train.astype(np.float32))
        scaled = scaler.transform(train, settings.clip)
        rows = TrainingRows(scaled, labels, features.spectral, folds, fold.seed)
        classifier = RowClassifier(scaler, settings.clip, self.fit_svm(rows, settings))
        return FittedDescriptors(recipe, chain, classifier)

    def with_training_range(
        self, fitted: FittedDescriptors, cohort: Cohort, features: DescriptorTable
    ) -> FittedDescriptors:
        means = visit_means(features.rows[cohort.visits["first"]])
        return replace(fitted, feature_range=fit_feature_range(means))

    def explain(self, cohort: Cohort, features: Any, fitted: Any, summaries: list) -> list:
        """Each split's `Choices` of the searches, or its importances of a ridge regression."""
        return summaries


class TimeDomain(DescriptorModel):
    name = "time"
    title = "Time"
    description = "The descriptors measured on the waveform"

    @staticmethod
    def columns(spectral: np.ndarray) -> np.ndarray:
        return np.flatnonzero(~spectral)


class FrequencyDomain(DescriptorModel):
    name = "frequency"
    title = "Frequency"
    description = "The descriptors measured on the spectrum"

    @staticmethod
    def columns(spectral: np.ndarray) -> np.ndarray:
        return np.flatnonzero(spectral)


class AllDescriptors(DescriptorModel):
    name = "time_frequency"
    title = "Time–frequency"
    description = "All the descriptors"
    saved_as = FittedDescriptors


class SimpleSelection(DescriptorModel):
    name = "simple_selection"
    title = "Simple selection"
    description = "The descriptors with the most information gain"
    needs_two_groups = True

    @classmethod
    def fit_svm(cls, rows: TrainingRows, settings: DescriptorSettings) -> Svm:
        columns = most_informative(information_gain(rows.values, rows.labels), settings)
        return fit_plain_svm(rows.values, rows.labels, columns, settings.plain_c)


class AntsAndGrasshoppers(DescriptorModel):
    name = "aco_goa"
    title = "Ants and grasshoppers"
    description = (
        "The descriptors chosen by the ant colony, with the SVM tuned by grasshoppers. It is the "
        "published final model, and so the headline: picking the best of the five afterwards would "
        "flatter its score"
    )
    reference = AllDescriptors.name
    saved_as = FittedDescriptors
    needs_two_groups = True

    @classmethod
    def fit_svm(cls, rows: TrainingRows, settings: DescriptorSettings) -> Svm:
        return fit_searched_svm(rows.values, rows.labels, rows.folds, settings, rows.seed)


MODELS = (TimeDomain, FrequencyDomain, AllDescriptors, SimpleSelection, AntsAndGrasshoppers)
FINAL_MODEL, ALL_FEATURES = AntsAndGrasshoppers.name, AllDescriptors.name


def training_side(
    fold: Fold, rows: np.ndarray, settings: DescriptorSettings
) -> tuple[Chain, np.ndarray, np.ndarray, Folds]:
    """The fold's chain, and the training people's adjusted rows with labels and inner folds.

    `rows` is (visits, rows per visit, features).
    """
    labels, people = (np.repeat(values, rows.shape[1]) for values in (fold.labels, fold.subjects))
    chain = fold.chain(nan_mean(rows.swapaxes(0, 1))) if fold.adjust else Chain()
    train = flat_rows(rows[fold.train], chain, fold.covariates.reindex(fold.train))
    return chain, train, labels, inner_folds(people, labels, settings.inner_folds, fold.seed)


def flat_rows(rows: np.ndarray, chain: Chain, covariates: pd.DataFrame) -> np.ndarray:
    """The visits' rows one below another, each moved by what adjustment takes off their mean."""
    if chain.steps:
        means = nan_mean(rows.swapaxes(0, 1))
        rows = rows + (chain.transform(means, covariates) - means)[:, None]
    return rows.reshape(-1, rows.shape[-1])


def visit_scores(decisions: np.ndarray, n_visits: int) -> np.ndarray:
    """Each visit's score between 0 and 1, from its mean SVM decision; not calibrated."""
    return expit(2 * decisions.reshape(n_visits, -1).mean(axis=1))
