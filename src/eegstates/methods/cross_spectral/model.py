"""The model `full`: ridge regression on three views of each visit's cross-spectra."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.errors import EegstatesError
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.evaluation.fold import Fold, everyone
from eegstates.evaluation.model import Refittable, Saveable, VisitChecks, setting
from eegstates.evaluation.splits import Split
from eegstates.learn.chain import Chain
from eegstates.learn.view_ridge import TrainingViews, ViewRidge
from eegstates.methods.cross_spectral.features import (
    EDITION,
    VIEWS,
    FullFeatures,
    describe_recordings,
)
from eegstates.methods.cross_spectral.patterns import Explanation, site_patterns
from eegstates.methods.cross_spectral.settings import FullSettings
from eegstates.model.training_range import robust_range

_VIEW_WORDS = {"power": "spectrum", "in_phase": "in-phase coupling", "lagged": "lagged coupling"}
# No range is narrower than this factor either way, however alike the training visits are.
_LEAST_FACTOR = {**dict.fromkeys(VIEWS, 1.25), "structure": 1.3}


@dataclass(frozen=True)
class FittedFull(Saveable):
    """`ranges` has a low and a high limit for each column of `departures`."""

    ridge: ViewRidge
    shrinkage: float
    ranges: dict[str, tuple[float, float]]
    edition: int
    chain: Chain

    def predict(
        self, features: FullFeatures, rows: np.ndarray, covariates: pd.DataFrame
    ) -> np.ndarray:
        return self.ridge.scores(self.chain.transform_views(features.views(rows), covariates))

    def summary(self) -> np.ndarray:
        return self.ridge.shares

    def measure(self, cohort: Cohort, spectral: SpectralSettings, device: str) -> FullFeatures:
        features = describe_recordings(
            cohort.recordings, cohort.conditions, spectral, self.shrinkage, device, self.edition
        )
        widths = [view.shape[1] for view in features.views(slice(1))]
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
        views = self.chain.transform_views(features.views(rows), cohort.details.iloc[rows])
        distances = pd.DataFrame(self.ridge.distances(views, trained_on), columns=list(VIEWS))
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
    title = "Full model"
    description = "Power at each channel, and coupling between channels: our own model"
    inputs = ("full_features",)
    saved_as = FittedFull

    settings: FullSettings = setting("full")
    spectral: SpectralSettings = setting("spectral")

    def measure(self, cohort: Cohort, splits: list[Split], features: FullFeatures) -> FullFeatures:
        return features

    def fit(self, fold: Fold, features: FullFeatures) -> FittedFull:
        chain, training = training_views(fold, features, self.settings)
        return FittedFull(training.fit(fold.outcome), self.settings.shrinkage, {}, EDITION, chain)

    def refit(self, features: FullFeatures, fold: Fold, targets: np.ndarray) -> np.ndarray:
        chain, training = training_views(fold, features, self.settings)
        test = chain.transform_views(features.views(fold.test), fold.covariates.reindex(fold.test))
        return training.refit(test, targets)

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
        decisions = ridge.decisions(fitted.chain.transform_views(first.views(), covariates))
        several = decisions.shape[1] > 1
        output = fold.outcome.severity(ridge.link.scores(decisions)) if several else decisions[:, 0]
        return Explanation(
            site_patterns(first, output, cohort.conditions, self.spectral, cohort.channels),
            dict(zip(VIEWS, ridge.shares.tolist(), strict=True)),
            pd.DataFrame(summaries, columns=list(VIEWS)),
        )


def training_views(
    fold: Fold, features: FullFeatures, settings: FullSettings
) -> tuple[Chain, TrainingViews]:
    """The fold's transformers, and the training rows after them."""
    chain = fold.chain(np.hstack(features.views())) if fold.adjust else Chain()
    views = chain.transform_views(features.views(fold.train), fold.covariates.reindex(fold.train))
    return chain, TrainingViews(views, settings.penalties, settings.clip, features.layout())
