"""The model `full`: ridge regression on views of each visit's cross-spectra and states."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.errors import EegstatesError
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.core.recording import pass_band_of
from eegstates.evaluation.fold import Fold, everyone
from eegstates.evaluation.model import Refittable, Saveable, VisitChecks, setting
from eegstates.evaluation.splits import Split
from eegstates.learn.chain import Chain
from eegstates.learn.view_ridge import TrainingViews, ViewRidge
from eegstates.methods.cross_spectral.features import (
    EDITION,
    VIEWS,
    FullFeatures,
    Measuring,
    describe_recordings,
)
from eegstates.methods.cross_spectral.patterns import Explanation, site_patterns
from eegstates.methods.cross_spectral.settings import FullSettings
from eegstates.methods.cross_spectral.states import WindowStates, fit_window_states
from eegstates.model.training_range import robust_range
from eegstates.runtime.cache import cached

_VIEW_WORDS = {"power": "spectrum", "in_phase": "in-phase coupling", "lagged": "lagged coupling"}
# No range is narrower than this factor either way, however alike the training visits are.
_LEAST_FACTOR = {**dict.fromkeys(_VIEW_WORDS, 1.25), "structure": 1.3}


@dataclass(frozen=True)
class FittedFull(Saveable):
    """`ranges` has a low and a high limit for each column of `departures`."""

    ridge: ViewRidge
    shrinkage: float
    ranges: dict[str, tuple[float, float]]
    edition: int
    chain: Chain
    states: WindowStates | None = None

    def predict(
        self, features: FullFeatures, rows: np.ndarray, covariates: pd.DataFrame
    ) -> np.ndarray:
        return self.ridge.scores(self.views(features, rows, covariates))

    def views(
        self, features: FullFeatures, rows: np.ndarray, covariates: pd.DataFrame
    ) -> list[np.ndarray]:
        return self.chain.transform_views(features.views(rows, self.states), covariates)

    def summary(self) -> np.ndarray:
        """The share of each of `VIEWS`."""
        return np.pad(self.ridge.shares, (0, len(VIEWS) - len(self.ridge.shares)))

    def measure(self, cohort: Cohort, spectral: SpectralSettings, device: str) -> FullFeatures:
        measuring = Measuring(
            cohort.channels, cohort.conditions, spectral, self.shrinkage, self.edition, 0
        )
        features = describe_recordings(cohort.recordings, measuring, device)
        widths = [view.shape[1] for view in features.views(slice(1), self.states)]
        if widths != [len(view.mean) for view in self.ridge.views]:
            raise EegstatesError("The model's arrays do not fit its recipe. Rerun its study.")
        return features

    def check(self, cohort: Cohort, features: FullFeatures) -> VisitChecks:
        visits = self.departures(cohort, features, trained_on=False).to_dict("records")
        return VisitChecks(features.measured, [self._phrases(visit) for visit in visits])

    def departures(self, cohort: Cohort, features: FullFeatures, trained_on: bool) -> pd.DataFrame:
        """Each view's distance from the training mean, and the `structure` between channels.

        There is a row for each first visit if the model was `trained_on` them, else for each visit.
        """
        rows = np.flatnonzero(cohort.visits["first"] | (not trained_on))
        views = self.views(features, rows, cohort.details.iloc[rows])
        distances = pd.DataFrame(
            dict(zip(_VIEW_WORDS, self.ridge.distances(views, trained_on).T, strict=False))
        )
        # Noise lies no farther from the mean than a varied cohort's own people do, but its channels
        # are unrelated, so its log cross-spectra are near zero.
        squares = pd.DataFrame(np.square(features.in_phase[rows, :, -1]).reshape(len(rows), -1))
        # Interpolation hides the strongest links, so it leaves that measure unknown.
        interpolated = [any(r.interpolated for r in cohort.recordings[row]) for row in rows]
        structure = np.sqrt(squares.mean(axis=1).mask(interpolated).astype(float))
        return distances.assign(structure=structure)

    def _phrases(self, visit: dict) -> list[str]:
        phrases = [f"unusual {w}" for v, w in _VIEW_WORDS.items() if visit[v] > self.ranges[v][1]]
        low, high = self.ranges["structure"]
        if visit["structure"] < low or visit["structure"] > high:
            alike = "less" if visit["structure"] < low else "more"
            phrases.append(f"channels {alike} related to each other than usual")
        return phrases


@dataclass(frozen=True)
class Full(Refittable):
    name = "full"
    title = "Full EEG"
    description = "Power at each channel, coupling between channels, and states"
    inputs = ("full_features",)
    saved_as = FittedFull

    settings: FullSettings = setting("full")
    spectral: SpectralSettings = setting("spectral")

    def measure(self, cohort: Cohort, splits: list[Split], features: FullFeatures) -> FullFeatures:
        return features

    def fit(self, fold: Fold, features: FullFeatures) -> FittedFull:
        chain, states, training = training_views(fold, features, self.settings)
        ridge = training.fit(fold.outcome)
        return FittedFull(ridge, self.settings.shrinkage, {}, EDITION, chain, states)

    def refit(self, features: FullFeatures, fold: Fold, targets: np.ndarray) -> np.ndarray:
        chain, states, training = training_views(fold, features, self.settings)
        test = features.views(fold.test, states)
        return training.refit(
            chain.transform_views(test, fold.covariates.reindex(fold.test)), targets
        )

    def with_training_range(
        self, fitted: FittedFull, cohort: Cohort, features: FullFeatures
    ) -> FittedFull:
        departures = fitted.departures(cohort, features, trained_on=True)
        ranges = {
            name: robust_range(departures[name].to_numpy(), self.settings.unusual_spreads, least)
            for name, least in _LEAST_FACTOR.items()
        }
        return replace(fitted, ranges=ranges)

    def explain(
        self,
        cohort: Cohort,
        features: FullFeatures,
        fitted: FittedFull,
        summaries: list[np.ndarray],
    ) -> Explanation:
        fold, ridge = everyone(cohort), fitted.ridge
        first = features if len(fold.train) == len(fold.test) else features.of(fold.train)
        covariates = fold.covariates.iloc[fold.train]
        decisions = ridge.decisions(fitted.views(features, fold.train, covariates))
        several = decisions.shape[1] > 1
        output = fold.outcome.severity(ridge.link.scores(decisions)) if several else decisions[:, 0]
        spectral = self.spectral.within(pass_band_of(cohort.all_recordings))
        return Explanation(
            site_patterns(first, output, cohort.conditions, spectral, cohort.channels),
            dict(zip(VIEWS, fitted.summary().tolist(), strict=True)),
            pd.DataFrame(summaries, columns=list(VIEWS)),
        )


def training_views(
    fold: Fold, features: FullFeatures, settings: FullSettings
) -> tuple[Chain, WindowStates | None, TrainingViews]:
    """The fold's transformers and states, and the training rows after them."""
    # Cached, as the joint model and the learning curve train on the same people.
    states = cached(fit_window_states, features.windows[fold.train])
    views = features.views(fold.train, states)
    chain = fold.training_chain(views)
    views = chain.transform_views(views, fold.covariates.reindex(fold.train))
    layout = features.layout(states, fold.train)
    training = TrainingViews(views, settings.penalties, settings.clip, layout, overwrite=True)
    return chain, states, training
