"""The paper's two models: boosted trees on band amplitudes, overall and within each state."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd

from eegstates.core.arrays import Dims
from eegstates.core.cohort import Cohort
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.evaluation.fold import Fold
from eegstates.evaluation.model import Fitted, Model, Saveable, VisitChecks, setting
from eegstates.evaluation.splits import Split
from eegstates.learn.chain import Chain
from eegstates.learn.imputation import Imputer, fit_imputer
from eegstates.markers.cohort_spectra import spectra_on_demand
from eegstates.methods.brain_states.amplitudes import (
    BandAmplitudes,
    StateAmplitudes,
    feature_names,
    measure_amplitudes,
)
from eegstates.methods.brain_states.boosting import Boosting, Trees
from eegstates.methods.brain_states.detection import code_recordings
from eegstates.methods.brain_states.settings import CatBoostSettings, FeatureSettings
from eegstates.methods.brain_states.states import KMeansStates
from eegstates.model.training_range import distance_limit
from eegstates.sequences.fits import Fits


@dataclass(frozen=True)
class Profiles:
    """The features of the boosted trees.

    Attributes:
        values: NaN stands where a visit lacks a condition.
        families: For each condition and measure, its family in `Boosting`.
        states: The fit of the states within which they were measured, if any.
    """

    values: Annotated[np.ndarray, Dims("visits", "conditions", "measures")]
    families: np.ndarray | None = None
    states: KMeansStates | None = None


@dataclass(frozen=True)
class FittedTrees(Fitted):
    """Boosted trees. `mean`, of the training people's profiles, fills a missing condition."""

    mean: Annotated[np.ndarray, Dims("conditions", "measures")]
    chain: Chain
    trees: Trees

    def predict(self, features: Profiles, rows: np.ndarray, covariates: pd.DataFrame) -> np.ndarray:
        table = Imputer(self.mean).transform(features.values[rows])
        return self.trees.scores(self.chain.transform(table, covariates))


def fit_trees(fold: Fold, profiles: Profiles, settings: CatBoostSettings) -> FittedTrees:
    imputer = fold.imputer(profiles.values)
    table = imputer.transform(profiles.values)
    chain = fold.chain(table)
    training = chain.transform(table[fold.train], fold.covariates.reindex(fold.train))
    trees = Boosting(settings, fold.seed, profiles.families).trees(training, fold.outcome)
    return FittedTrees(imputer.averages, chain, trees)


@dataclass(frozen=True)
class FittedBandsStates(FittedTrees, Saveable):
    """The trees, with the k-means states within which they see the amplitudes.

    Attributes:
        amplitude: The scale from which states are assigned.
        spread: The standard deviation of the training people's profiles.
        limit: The distance from `mean`, in spreads, beyond which a profile is unusual.
    """

    states: KMeansStates
    amplitude: str
    features: FeatureSettings
    spread: Annotated[np.ndarray, Dims("conditions", "measures")]
    limit: float

    def measure(self, cohort: Cohort, spectral: SpectralSettings, device: str) -> Profiles:
        spectra = spectra_on_demand(cohort, spectral, device)
        if not any(spectra.recordings):
            return Profiles(np.full((len(spectra.recordings), *self.mean.shape), np.nan))
        coded = code_recordings(spectra, Fits([], self.states), self.amplitude)
        return Profiles(measure_amplitudes(spectra, coded, self.features).profiles.everyone)

    def check(self, cohort: Cohort, features: Profiles) -> VisitChecks:
        outlying = _distances(features.values, self.mean, self.spread) > self.limit
        unusual = [["unusual amplitudes or states"] if is_far else [] for is_far in outlying]
        return VisitChecks(~np.isnan(features.values[..., 0]), unusual)


@dataclass(frozen=True)
class Bands(Model):
    name = "bands"
    title = "Bands"
    description = "The amplitude of each band"
    inputs = ("band_amplitudes",)

    catboost: CatBoostSettings = setting("modelling.catboost")

    def measure(self, cohort: Cohort, splits: list[Split], bands: BandAmplitudes) -> Profiles:
        return Profiles(bands.values)

    def fit(self, fold: Fold, features: Profiles) -> FittedTrees:
        return fit_trees(fold, features, self.catboost)


@dataclass(frozen=True)
class BandsStates(Model):
    name = "bands_states"
    title = "Bands and states"
    description = "The amplitude of each band within each brain state"
    reference = Bands.name
    inputs = ("state_models", "state_amplitudes")
    saved_as = FittedBandsStates

    catboost: CatBoostSettings = setting("modelling.catboost")
    amplitude: str = setting("states.amplitude")
    features: FeatureSettings = setting("features")

    def measure(
        self,
        cohort: Cohort,
        splits: list[Split],
        states: Fits[KMeansStates],
        amplitudes: StateAmplitudes,
    ) -> Fits[Profiles]:
        families, fits = amplitudes.profile_families, zip(amplitudes.profiles, states, strict=True)
        return Fits.of([Profiles(values, families, fit) for values, fit in fits])

    def fit(self, fold: Fold, features: Profiles) -> FittedBandsStates:
        assert features.states is not None
        fitted, training = fit_trees(fold, features, self.catboost), features.values[fold.train]
        spread = np.sqrt(fit_imputer(np.square(training - fitted.mean)).averages)
        return FittedBandsStates(
            **vars(fitted),
            states=features.states,
            amplitude=self.amplitude,
            features=self.features,
            spread=spread,
            limit=distance_limit(_distances(training, fitted.mean, spread)),
        )


def split_features(amplitudes: StateAmplitudes, fold: Fold) -> pd.DataFrame:
    """A row per visit: the bands and that split's profile, imputed from its training people."""
    names = feature_names(amplitudes.band_names, amplitudes.conditions) + amplitudes.profile_names
    parts = (amplitudes.bands, amplitudes.profiles.per_split[fold.index])
    tables = [fold.imputer(part).transform(part) for part in parts]
    return pd.DataFrame(np.hstack(tables), columns=names)


def _distances(profiles: np.ndarray, mean: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """(visits,): the root mean square of the standard scores that a visit has."""
    squares = np.square((profiles - mean) / np.where(spread > 0, spread, np.nan))
    counts = np.maximum((~np.isnan(squares)).sum(axis=(1, 2)), 1)
    return np.sqrt(np.nansum(squares, axis=(1, 2)) / counts)
