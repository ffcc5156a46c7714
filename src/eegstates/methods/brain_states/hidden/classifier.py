"""The model `hidden_states`, and beside it the bands alone under the same ridge regression."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.evaluation.fold import Fold
from eegstates.evaluation.model import Model, Saveable, VisitChecks
from eegstates.evaluation.splits import Split
from eegstates.learn.chain import Chain
from eegstates.learn.view_ridge import Layout, ViewRidge, fit_view_ridge
from eegstates.markers.cohort_spectra import spectra_on_demand
from eegstates.methods.brain_states.amplitudes import BandAmplitudes, measure_bands
from eegstates.methods.brain_states.hidden.cohort import (
    HiddenDecoding,
    HiddenInput,
    StateUse,
    decode_cohort,
)
from eegstates.methods.brain_states.hidden.markov import HiddenStates
from eegstates.model.training_range import distance_limit
from eegstates.sequences.fits import Fits

_PENALTIES = (0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100)
_CLIP = 3  # standard deviations
_VIEW_WORDS = ("band amplitudes", "time in the hidden states", "moves between hidden states")


@dataclass(frozen=True)
class HiddenFeatures:
    """Each visit's band amplitudes, and its use of one fit of the hidden states."""

    bands: BandAmplitudes
    use: StateUse
    states: HiddenStates
    source: HiddenInput

    def views(self, rows: np.ndarray | slice = slice(None)) -> list[np.ndarray]:
        """Bands, occupancy and transitions, each as (rows, features) by condition.

        Square roots give rare and common states a like variance.
        """
        views = (self.bands.values, np.sqrt(self.use.occupancy), np.sqrt(self.use.transitions))
        return [view.reshape(len(view), -1)[rows].astype(float) for view in views]


@dataclass(frozen=True)
class FittedHiddenStates(Saveable):
    """The hidden states and the ridge. `limits` has the greatest usual distance of each view."""

    states: HiddenStates
    source: HiddenInput
    amplitude: str
    chain: Chain
    ridge: ViewRidge
    limits: tuple[float, ...]

    def predict(
        self, features: HiddenFeatures, rows: np.ndarray, covariates: pd.DataFrame
    ) -> np.ndarray:
        views = self.chain.transform_views(features.views(rows), covariates)
        return self.ridge.scores(views[: len(self.ridge.views)])

    def measure(self, cohort: Cohort, spectral: SpectralSettings, device: str) -> HiddenFeatures:
        spectra = spectra_on_demand(cohort, spectral, device)
        bands = measure_bands(spectra, self.amplitude)
        decoding = decode_cohort(spectra.recordings, Fits([], self.states), self.source, device)
        return HiddenFeatures(bands, decoding.use.everyone, self.states, self.source)

    def check(self, cohort: Cohort, features: HiddenFeatures) -> VisitChecks:
        views = self.chain.transform_views(features.views(), cohort.details)
        unusual = [
            [f"unusual {words}" for words, is_far in zip(_VIEW_WORDS, row, strict=True) if is_far]
            for row in self.ridge.distances(views) > self.limits
        ]
        missing = np.isnan(features.bands.values[..., 0]) | np.isnan(features.use.occupancy[..., 0])
        return VisitChecks(~missing, unusual)


@dataclass(frozen=True)
class BandsRidge(Model):
    """The reference of `hidden_states`, which it matches in all but the views that it uses."""

    name = "bands_ridge"
    title = "Bands, by ridge"
    description = "The amplitude of each band, under ridge regression"
    inputs = ("band_amplitudes", "hidden_decoding")
    n_views = 1

    def measure(
        self,
        cohort: Cohort,
        splits: list[Split],
        bands: BandAmplitudes,
        decoding: HiddenDecoding | None,
    ) -> Fits[HiddenFeatures] | None:
        if decoding is None:
            return None
        fits = zip(decoding.use, decoding.models, strict=True)
        return Fits.of([HiddenFeatures(bands, *fit, decoding.source) for fit in fits])

    def fit(self, fold: Fold, features: HiddenFeatures) -> FittedHiddenStates:
        chain, covariates = fold.chain(np.hstack(features.views())), fold.covariates
        views = chain.transform_views(features.views(fold.train), covariates.reindex(fold.train))
        views, n_conditions = views[: self.n_views], len(features.source.conditions)
        # Conditions are fitted apart, so that lacking one is no feature.
        widths = [view.shape[1] // n_conditions for view in views]
        blocks = [[slice(c * w, (c + 1) * w) for w in widths] for c in range(n_conditions)]
        ridge = fit_view_ridge(views, fold.outcome, _PENALTIES, _CLIP, Layout(blocks))
        limits = tuple(map(distance_limit, ridge.distances(views, trained_on=True).T))
        return FittedHiddenStates(
            features.states, features.source, features.bands.scale, chain, ridge, limits
        )


@dataclass(frozen=True)
class HiddenStatesModel(BandsRidge):
    name = "hidden_states"
    title = "Hidden states"
    description = "The bands, the time in hidden states and the moves between them, by ridge"
    reference = BandsRidge.name
    saved_as = FittedHiddenStates
    requirement = "there is too little unbroken signal below 30 Hz to fit hidden states"
    n_views = len(_VIEW_WORDS)


MODEL, REFERENCE = HiddenStatesModel.name, BandsRidge.name
