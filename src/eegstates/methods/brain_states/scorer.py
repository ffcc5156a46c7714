"""The models `bands_states` and `hidden_states` as they are saved."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from eegstates.core.arrays import Dims
from eegstates.core.cohort import Cohort
from eegstates.core.errors import EegstatesError
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.evaluation.loop import everyone
from eegstates.learn.chain import Chain
from eegstates.learn.view_ridge import ViewRidge
from eegstates.methods.brain_states.amplitudes import (
    StateAmplitudes,
    band_levels,
    condition_means,
    fill_conditions,
    measure_visits,
)
from eegstates.methods.brain_states.boosting import Boosting, Trees
from eegstates.methods.brain_states.detection import code_visits
from eegstates.methods.brain_states.hidden.classifier import (
    MODEL,
    fit_classifier,
    hidden_views,
    split_like,
)
from eegstates.methods.brain_states.hidden.cohort import HiddenDecoding, HiddenInput, decode_cohort
from eegstates.methods.brain_states.hidden.markov import HiddenStates
from eegstates.methods.brain_states.settings import (
    FeatureSettings,
    ModellingSettings,
    StateSettings,
)
from eegstates.methods.brain_states.states import KMeansStates
from eegstates.model.familiarity import usual_range
from eegstates.model.scorer import Scorer, VisitScores
from eegstates.sequences.fits import Fits

_UNUSUAL_SPREADS = 5
_LEAST_FACTOR = 2  # no limit lies nearer than this many times the typical distance


@dataclass(frozen=True)
class BandsStatesScorer:
    """The k-means states and the trees.

    Attributes:
        amplitude: The scale from which states are assigned.
        mean: (conditions, measures), and `spread`: of the training people's profiles.
        limit: The distance from `mean`, in spreads, beyond which a profile is unusual.
    """

    states: KMeansStates
    amplitude: str
    features: FeatureSettings
    mean: Annotated[np.ndarray, Dims("conditions", "measures")]
    spread: np.ndarray
    limit: float
    chain: Chain
    trees: Trees

    def score(self, cohort: Cohort, spectral: SpectralSettings, device: str) -> VisitScores:
        visits = [[r for r in visit if r.stretches] for visit in cohort.recordings]
        profiles = np.full((len(visits), *self.mean.shape), np.nan)
        if any(visits):
            coded = code_visits(visits, spectral, device, Fits([], self.states), self.amplitude)
            given = (cohort.conditions, spectral, device, self.features)
            profiles = measure_visits(visits, coded, *given).profiles.everyone
        table = self.chain.transform(fill_conditions(profiles, self.mean), cohort.details)
        far = _distances(profiles, self.mean, self.spread) > self.limit
        unusual = [["unusual amplitudes or states"] if own else [] for own in far]
        return VisitScores(self.trees.scores(table), ~np.isnan(profiles[..., 0]), unusual)


@dataclass(frozen=True)
class HiddenStatesScorer:
    """The hidden states and the ridge. `limits` has the greatest usual distance of each view."""

    states: HiddenStates
    source: HiddenInput
    amplitude: str
    chain: Chain
    ridge: ViewRidge
    limits: tuple[float, ...]

    def score(self, cohort: Cohort, spectral: SpectralSettings, device: str) -> VisitScores:
        visits = [[r for r in visit if r.stretches] for visit in cohort.recordings]
        bands = band_levels(visits, cohort.conditions, spectral, device, self.amplitude)
        use = decode_cohort(visits, Fits([], self.states), self.source, device).use.everyone
        raw = hidden_views(bands, use)
        views = split_like(self.chain.transform(np.hstack(raw), cohort.details), raw)
        words = ("band amplitudes", "time in the hidden states", "moves between hidden states")
        unusual = [
            [f"unusual {what}" for what, far in zip(words, own, strict=True) if far]
            for own in self.ridge.distances(views) > self.limits
        ]
        measured = ~np.isnan(bands[..., 0]) & ~np.isnan(use.occupancy[..., 0])
        return VisitScores(self.ridge.scores(views), measured, unusual)


def headline_scorer(
    cohort: Cohort,
    models: Fits[KMeansStates],
    amplitudes: StateAmplitudes,
    decoding: HiddenDecoding | None,
    states: StateSettings,
    features: FeatureSettings,
    settings: ModellingSettings,
    seed: int,
) -> Scorer | None:
    """The model of `modelling.headline` fitted on everyone, if it is one of this method's."""
    if not models.per_split:
        return None
    if settings.headline == MODEL:
        if decoding is None:
            raise EegstatesError(
                f"modelling.headline is {MODEL}, but there is too little unbroken signal below "
                "30 Hz to fit hidden states. Choose another headline model."
            )
        return _hidden_scorer(cohort, amplitudes, decoding, features)
    if settings.headline != "bands_states":
        return None
    fold, profiles = everyone(cohort, seed), amplitudes.profiles.everyone
    mean = condition_means(profiles[fold.train])
    spread = np.sqrt(condition_means(np.square(profiles[fold.train] - mean)))
    table = fill_conditions(profiles, mean)
    boosting = Boosting(settings.catboost, fold.seed, amplitudes.profile_families)
    trees = boosting.trees(fold.features(table)[0], fold.outcome)
    limit = _limit(_distances(profiles[fold.train], mean, spread))
    return BandsStatesScorer(
        models.everyone, states.amplitude, features, mean, spread, limit, fold.chain(table), trees
    )


def _hidden_scorer(
    cohort: Cohort, amplitudes: StateAmplitudes, decoding: HiddenDecoding, features: FeatureSettings
) -> HiddenStatesScorer:
    fold, raw = everyone(cohort), hidden_views(amplitudes.bands, decoding.use.everyone)
    views = split_like(fold.features(np.hstack(raw))[0], raw)
    ridge = fit_classifier(views, fold.outcome, len(cohort.conditions))
    limits = tuple(map(_limit, ridge.distances(views, trained_on=True).T))
    chain, states = fold.chain(np.hstack(raw)), decoding.models.everyone
    return HiddenStatesScorer(states, decoding.source, features.amplitude, chain, ridge, limits)


def _distances(profiles: np.ndarray, mean: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """(visits,): the root mean square of the standard scores that a visit has."""
    squares = np.square((profiles - mean) / np.where(spread > 0, spread, np.nan))
    known = np.maximum((~np.isnan(squares)).sum(axis=(1, 2)), 1)
    return np.sqrt(np.nansum(squares, axis=(1, 2)) / known)


def _limit(distances: np.ndarray) -> float:
    return usual_range(distances, _UNUSUAL_SPREADS, _LEAST_FACTOR)[1]
