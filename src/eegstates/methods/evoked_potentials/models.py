"""The models of progression in one split: hands and feet apart, with and without waveforms."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Annotated

import numpy as np
import pandas as pd

from eegstates.core.arrays import Dims
from eegstates.evaluation.fold import Fold
from eegstates.evaluation.loop import Scored
from eegstates.learn.folds import inner_folds
from eegstates.learn.imputation import fit_imputer
from eegstates.learn.logistic import fit_logistic
from eegstates.learn.terms import learn_terms, term_matrix
from eegstates.methods.evoked_potentials.forest import Forest
from eegstates.methods.evoked_potentials.selection_chain import rank_features, summed_sides
from eegstates.methods.evoked_potentials.settings import EvokedPotentialSettings
from eegstates.stats.auc import roc_auc

CLASSIFIERS = ("forest", "logistic")
EXTENDED = "_extended"  # a model that also knows the amplitudes, sex and type of disease


@dataclass(frozen=True)
class LimbPair:
    """The measurements of both hands, or of both feet, at each visit."""

    latency_ms: Annotated[np.ndarray, Dims("visits", "2")]  # NaN where the response is absent
    # That of the noise where the response is absent
    amplitude_uv: Annotated[np.ndarray, Dims("visits", "2")]
    features: Annotated[np.ndarray, Dims("visits", "2", "features")]


@dataclass(frozen=True)
class Choice:
    """The features ranked for one pair of limbs, and how many of them each classifier took."""

    columns: np.ndarray
    importances: np.ndarray
    counts: dict[str, int]


@dataclass(frozen=True)
class _Predictors:
    """The predictors of all visits, scaled and ranked on the `train` rows."""

    baseline: np.ndarray
    added: np.ndarray  # the ranked waveform features
    columns: np.ndarray
    importances: np.ndarray
    train: np.ndarray
    labels: np.ndarray
    forest: Forest
    seed: int

    def scores(self, classifier: str, count: int, test: np.ndarray) -> np.ndarray:
        values = np.hstack([self.baseline, self.added[:, :count]])
        if classifier == "forest":
            return self.forest.scores(values[self.train], self.labels, values[test], self.seed)
        return fit_logistic(values[self.train], self.labels).scores(values[test])


def score_split(
    fold: Fold,
    limbs: dict[str, LimbPair],
    clinical: np.ndarray,
    categories: pd.DataFrame,
    settings: EvokedPotentialSettings,
) -> Scored:
    """Score the test visits with each model. The extras are each pair of limbs' `Choice`.

    The extended models add the amplitudes and `categories`, and take the same waveform features.
    """
    terms = term_matrix(learn_terms(categories.iloc[fold.train]), categories)
    scores: dict[str, list[np.ndarray]] = {}
    choices = {}
    for name, pair in limbs.items():
        prepared = _prepare(pair, clinical, fold.train, fold.labels, settings, fold.seed)
        counts = _best_counts(pair, clinical, fold, len(prepared.columns), settings)
        choices[name] = Choice(prepared.columns, prepared.importances, counts)
        extended = np.hstack([prepared.baseline, np.log1p(pair.amplitude_uv), terms])
        fits = {"": prepared, EXTENDED: replace(prepared, baseline=extended)}
        for (kind, fit), classifier in product(fits.items(), CLASSIFIERS):
            for added, count in (("", 0), ("_waveform", counts[classifier])):
                test_scores = fit.scores(classifier, count, fold.test)
                scores.setdefault(classifier + kind + added, []).append(test_scores)
    return Scored({model: np.mean(by_limb, axis=0) for model, by_limb in scores.items()}, choices)


def _prepare(
    pair: LimbPair,
    clinical: np.ndarray,
    train: np.ndarray,
    labels: np.ndarray,
    settings: EvokedPotentialSettings,
    seed: int,
) -> _Predictors:
    forest = Forest(settings.trees, settings.min_split)
    baseline = baseline_predictors(pair.latency_ms, clinical, train)
    values = summed_sides(pair.features, train)
    columns, importances = rank_features(
        values[train], baseline[train], labels, forest, settings.selection, seed
    )
    return _Predictors(
        baseline, values[:, columns], columns, importances, train, labels, forest, seed
    )


def baseline_predictors(
    latency_ms: np.ndarray, clinical: np.ndarray, train: np.ndarray
) -> np.ndarray:
    """Predictors without waveforms: latencies, number of absent responses, clinical columns.

    An absent response takes the longest latency in training; a missing age, the training median.
    """
    absent = np.isnan(latency_ms)
    longest = np.max(latency_ms[train], where=~absent[train], initial=0)
    imputer = fit_imputer(clinical[train], "median")
    clinical = imputer.transform(clinical)[:, ~np.isnan(imputer.averages)]
    return np.column_stack([np.where(absent, longest, latency_ms), absent.sum(axis=1), clinical])


def _best_counts(
    pair: LimbPair,
    clinical: np.ndarray,
    fold: Fold,
    max_count: int,
    settings: EvokedPotentialSettings,
) -> dict[str, int]:
    """The best number of ranked features for each classifier, by inner cross-validation.

    Each inner fold ranks the features afresh. Features ranked on all the training patients would
    look good on every one of them, and the most would always win.
    """
    aucs = np.zeros((len(CLASSIFIERS), max_count + 1))
    folds = inner_folds(fold.subjects, fold.labels, settings.selection.inner_folds, fold.seed)
    for fit, validation in folds if max_count else []:
        if np.ptp(fold.labels[fit]) == 0 or np.ptp(fold.labels[validation]) == 0:
            continue
        inner = _prepare(pair, clinical, fold.train[fit], fold.labels[fit], settings, fold.seed)
        tried = min(max_count, len(inner.columns))
        for row, classifier in enumerate(CLASSIFIERS):
            scores = [inner.scores(classifier, n, fold.train[validation]) for n in range(tried + 1)]
            aucs[row] += roc_auc(fold.labels[validation], scores)[
                np.minimum(range(max_count + 1), tried)
            ]
    return dict(zip(CLASSIFIERS, aucs.argmax(axis=1).tolist(), strict=True))
