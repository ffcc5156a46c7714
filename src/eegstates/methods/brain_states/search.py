"""A nested search over window length and number of states.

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
from eegstates.evaluation.loop import Fold, Scored, make_folds, prediction_table, run_splits
from eegstates.evaluation.splits import Split
from eegstates.learn.folds import Folds, inner_folds
from eegstates.markers.cohort_spectra import CohortSpectra, measure_spectra
from eegstates.methods.brain_states.amplitudes import measure_amplitudes
from eegstates.methods.brain_states.detection import code_recordings, fit_state_models
from eegstates.methods.brain_states.models import boost_fold
from eegstates.methods.brain_states.settings import (
    CatBoostSettings,
    FeatureSettings,
    ModellingSettings,
    StateSettings,
)
from eegstates.sequences.fits import Fits
from eegstates.stats.scoring import concordance

MODEL = "bands_states_tuned"


@dataclass(frozen=True)
class StateSearch:
    """`candidates` has `window_seconds`, `n_states`, `inner_concordance` and `times_chosen`."""

    predictions: pd.DataFrame
    candidates: pd.DataFrame


def search_states(
    cohort: Cohort,
    spectra: CohortSpectra,
    splits: list[Split],
    states: StateSettings,
    features: FeatureSettings,
    settings: ModellingSettings,
    seed: int,
) -> StateSearch | None:
    """None unless the settings list something to try."""
    search = settings.search
    if not splits or not (search.window_seconds or search.n_states):
        return None
    windows = search.window_seconds or [spectra.settings.window_seconds]
    candidates = list(product(windows, search.n_states or [states.n_states]))
    folds = make_folds(cohort, splits, seed)
    inner = [inner_folds(f.subjects, f.outcome.strata(), search.inner_folds, f.seed) for f in folds]
    # For each split: the training rows of its inner folds, and last its own.
    training = [
        [*(fold.train[rows] for rows, _ in parts), fold.train]
        for fold, parts in zip(folds, inner, strict=True)
    ]
    fits = Fits([rows for s in training for rows in s], np.flatnonzero(cohort.visits["first"]))
    outcomes = []
    for window, n_states in candidates:
        given = spectra.settings.model_dump() | {"window_seconds": window}
        windowed = measure_spectra(
            cohort, validated(SpectralSettings, given, "modelling.search"), spectra.device
        )
        tried = states.model_copy(update={"n_states": n_states})
        coded = code_recordings(windowed, fit_state_models(windowed, fits, tried, seed), tried)
        amplitudes = measure_amplitudes(windowed, coded, features)
        profiles = np.asarray(amplitudes.profiles.per_split)
        tables = np.split(profiles, np.cumsum([len(sets) for sets in training])[:-1])
        held_out = run_splits(
            try_candidate,
            cohort,
            splits,
            amplitudes.profile_families,
            settings.catboost,
            per_split=list(zip(inner, tables, strict=True)),
            seed=seed,
            label=f"Trying {window:g} s, {n_states} states",
        )
        outcomes.append(held_out.extras)
    merit = np.array([[inner for inner, _ in by_split] for by_split in outcomes])
    chosen = merit.argmax(axis=0)
    scores = [{MODEL: outcomes[best][split][1]} for split, best in enumerate(chosen)]
    table = pd.DataFrame(candidates, columns=["window_seconds", "n_states"]).assign(
        inner_concordance=merit.mean(axis=1), times_chosen=np.bincount(chosen, minlength=len(merit))
    )
    return StateSearch(prediction_table(cohort, folds, scores), table)


def try_candidate(
    fold: Fold,
    own: tuple[Folds, np.ndarray],
    families: np.ndarray,
    settings: CatBoostSettings,
) -> Scored:
    """The candidate's test scores, and beside them its mean concordance on the inner folds."""
    inner, tables = own
    merits = []
    for (fit, held), table in zip(inner, tables[:-1], strict=True):
        scores = boost_fold(fold.inner(fit, held), table, families, settings)
        merits.append(concordance(fold.outcome[held], scores))
    merits = [merit for merit in merits if not np.isnan(merit)] or [0.5]
    scores = boost_fold(fold, tables[-1], families, settings)
    return Scored({MODEL: scores}, (float(np.mean(merits)), scores))
