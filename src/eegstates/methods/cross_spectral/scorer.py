"""The `full` model as it is saved: its ridge, and the range of the features that trained it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.errors import EegstatesError
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.learn.chain import Chain
from eegstates.learn.view_ridge import ViewRidge
from eegstates.methods.cross_spectral.features import (
    EDITION,
    VIEWS,
    FullFeatures,
    describe_recordings,
)
from eegstates.methods.cross_spectral.settings import FullSettings
from eegstates.model.familiarity import usual_range
from eegstates.model.scorer import VisitScores

_VIEW_WORDS = {"power": "spectrum", "in_phase": "in-phase coupling", "lagged": "lagged coupling"}
# No range is narrower than this factor either way, however alike the training visits are.
_LEAST_FACTOR = {**dict.fromkeys(VIEWS, 1.25), "structure": 1.3}


@dataclass(frozen=True)
class FullScorer:
    """`ranges` has a low and a high limit for each view's distance, and for `structure`."""

    ridge: ViewRidge
    shrinkage: float
    ranges: dict[str, tuple[float, float]]
    edition: int
    chain: Chain

    def score(self, cohort: Cohort, spectral: SpectralSettings, device: str) -> VisitScores:
        features = describe_recordings(
            cohort.recordings, cohort.conditions, spectral, self.shrinkage, device, self.edition
        )
        views = features.views()
        if [view.shape[1] for view in views] != [len(view.mean) for view in self.ridge.views]:
            raise EegstatesError("The model's arrays do not fit its recipe. Rerun its study.")
        views = through_chain(self.chain, views, cohort.details)
        measures = _measures(cohort, features, views, self.ridge, trained_on=False)
        unusual = [self._phrases(own) for own in measures.to_dict("records")]
        return VisitScores(self.ridge.scores(views), features.measured, unusual)

    def _phrases(self, own: dict) -> list[str]:
        phrases = [f"unusual {w}" for v, w in _VIEW_WORDS.items() if own[v] > self.ranges[v][1]]
        low, high = self.ranges["structure"]
        if own["structure"] < low or own["structure"] > high:
            alike = "less" if own["structure"] < low else "more"
            phrases.append(f"channels {alike} related to each other than usual")
        return phrases


def full_scorer(
    cohort: Cohort, features: FullFeatures, chain: Chain, ridge: ViewRidge, settings: FullSettings
) -> FullScorer:
    """`ridge` was fitted on the first visits of `cohort`."""
    views = through_chain(chain, features.views(), cohort.details)
    measures = _measures(cohort, features, views, ridge, trained_on=True)
    ranges = {
        name: usual_range(measures[name].to_numpy(), settings.unusual_spreads, least)
        for name, least in _LEAST_FACTOR.items()
    }
    return FullScorer(ridge, settings.shrinkage, ranges, EDITION, chain)


def through_chain(chain: Chain, views: list[np.ndarray], details: pd.DataFrame) -> list[np.ndarray]:
    """The views after transformers that were fitted on all their columns side by side."""
    if not chain.steps:
        return views
    edges = np.cumsum([values.shape[1] for values in views])[:-1]
    return np.hsplit(chain.transform(np.hstack(views), details), edges)


def _measures(
    cohort: Cohort,
    features: FullFeatures,
    views: list[np.ndarray],
    ridge: ViewRidge,
    trained_on: bool,
) -> pd.DataFrame:
    """Of the first visits if `trained_on`, and otherwise of all."""
    rows = np.flatnonzero(cohort.visits["first"] | (not trained_on))
    # Noise lies no farther from the mean than a varied cohort's own people do, but its channels
    # are unrelated, so its log cross-spectra are near zero.
    common = pd.DataFrame(np.square(features.in_phase[rows, :, -1]).reshape(len(rows), -1))
    # Interpolation hides the strongest links, so it leaves that measure unknown.
    interpolated = [any(r.interpolated for r in cohort.recordings[row]) for row in rows]
    chosen = views if len(rows) == len(views[0]) else [values[rows] for values in views]
    distances = pd.DataFrame(ridge.distances(chosen, trained_on), columns=list(VIEWS))
    return distances.assign(structure=np.sqrt(common.mean(axis=1).mask(interpolated).astype(float)))
