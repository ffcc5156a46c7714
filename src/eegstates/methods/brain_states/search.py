"""Nested cross-validation over the window length and the number of states.

Inside each split's training side, the states and the classifier are fitted afresh on inner folds.
The best candidate there is the one that scores the test people.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.core.validation import validated
from eegstates.evaluation.fold import Fold, make_folds
from eegstates.evaluation.model import Fitted, Model, score_fold, setting
from eegstates.evaluation.splits import Split
from eegstates.learn.folds import Folds, inner_folds
from eegstates.markers.cohort_spectra import CohortSpectra, measure_spectra
from eegstates.methods.brain_states.amplitudes import measure_amplitudes
from eegstates.methods.brain_states.detection import code_recordings, fit_state_models
from eegstates.methods.brain_states.models import BandsStates, FittedTrees, Profiles, fit_trees
from eegstates.methods.brain_states.settings import (
    CatBoostSettings,
    FeatureSettings,
    SearchSettings,
    StateSettings,
)
from eegstates.sequences.fits import Fits
from eegstates.stats.scoring import concordance

# For each candidate, its profiles under the states of each inner fold, and last of the split.
Candidates = list[list[Profiles]]


@dataclass(frozen=True)
class BestCandidate(Fitted):
    """The trees of the candidate with the highest of the mean inner `concordances`."""

    concordances: list[float]
    trees: FittedTrees

    def predict(
        self, features: Candidates, rows: np.ndarray, covariates: pd.DataFrame
    ) -> np.ndarray:
        return self.trees.predict(features[np.argmax(self.concordances)][-1], rows, covariates)

    def summary(self) -> list[float]:
        return self.concordances


@dataclass(frozen=True)
class TunedStates(Model):
    """It applies only where the settings list something to try."""

    name = "bands_states_tuned"
    title = "Bands and tuned states"
    description = "States whose window length and number were chosen on the training people"
    reference = BandsStates.name
    inputs = ("spectra",)

    search: SearchSettings = setting("modelling.search")
    catboost: CatBoostSettings = setting("modelling.catboost")
    window_seconds: float = setting("spectral.window_seconds")
    states: StateSettings = setting("states")
    features: FeatureSettings = setting("features")
    seed: int = setting("seed")

    def measure(
        self, cohort: Cohort, splits: list[Split], spectra: CohortSpectra
    ) -> Fits[Candidates] | None:
        if not (self.search.window_seconds or self.search.n_states):
            return None
        training_sets = [
            [*(fold.train[rows] for rows, _ in self._inner_folds(fold)), fold.train]
            for fold in make_folds(cohort, splits, self.seed)
        ]
        training = Fits(
            [rows for sets in training_sets for rows in sets],
            np.flatnonzero(cohort.visits["first"]),
        )
        by_split: list[Candidates] = [[] for _ in splits]
        for window, n_states in self._grid():
            changed = spectra.settings.model_dump() | {"window_seconds": window}
            spectral = validated(SpectralSettings, changed, "modelling.search")
            windowed = measure_spectra(cohort, spectral, spectra.device)
            settings = self.states.model_copy(update={"n_states": n_states})
            states = fit_state_models(windowed, training, settings, self.seed)
            coded = code_recordings(windowed, states, settings.amplitude)
            amplitudes = measure_amplitudes(windowed, coded, self.features)
            values, families = iter(amplitudes.profiles.per_split), amplitudes.profile_families
            for candidates, sets in zip(by_split, training_sets, strict=True):
                candidates.append([Profiles(next(values), families) for _ in sets])
        return Fits(by_split, [])

    def fit(self, fold: Fold, features: Candidates) -> BestCandidate:
        concordances = [self._inner_concordance(fold, profiles[:-1]) for profiles in features]
        best = features[np.argmax(concordances)][-1]
        return BestCandidate(concordances, fit_trees(fold, best, self.catboost))

    def explain(
        self, cohort: Cohort, features: Candidates, fitted: None, summaries: list[list[float]]
    ) -> pd.DataFrame:
        """Each candidate's `window_seconds`, `n_states`, `inner_concordance` and `times_chosen`."""
        table = pd.DataFrame(self._grid(), columns=["window_seconds", "n_states"])
        return table.assign(
            inner_concordance=np.mean(summaries, axis=0),
            times_chosen=np.bincount(np.argmax(summaries, axis=1), minlength=len(table)),
        )

    def _grid(self) -> list[tuple[float, int]]:
        windows = self.search.window_seconds or [self.window_seconds]
        return list(product(windows, self.search.n_states or [self.states.n_states]))

    def _inner_folds(self, fold: Fold) -> Folds:
        return inner_folds(fold.subjects, fold.outcome.strata(), self.search.inner_folds, fold.seed)

    def _inner_concordance(self, fold: Fold, by_inner_fold: list[Profiles]) -> float:
        values = []
        for (train, test), profiles in zip(self._inner_folds(fold), by_inner_fold, strict=True):
            inner = fold.inner(train, test)
            scores = score_fold(fit_trees(inner, profiles, self.catboost), inner, profiles)
            values.append(concordance(fold.outcome[test], scores))
        return float(np.mean([value for value in values if not np.isnan(value)] or [0.5]))
