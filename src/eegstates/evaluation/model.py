"""The interface of every model, and its evaluation on a study's splits.

A `Model` measures features and fits them on a fold. The `Fitted` object scores rows of features.
One that is also `Saveable` is written to the `model` folder, and scores new people.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import reduce
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.parameters import Parameters
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.evaluation.fold import Fold, everyone, make_folds
from eegstates.evaluation.loop import HeldOut, Scored, collect_splits, run_splits
from eegstates.evaluation.splits import Rows, Split
from eegstates.runtime.parallel import parallel_map
from eegstates.runtime.processes import is_large
from eegstates.runtime.progress import progress_bar
from eegstates.sequences.fits import Fits


class Fitted(ABC):
    """A model that was fitted on one fold's training people."""

    @abstractmethod
    def predict(self, features: Any, rows: np.ndarray, covariates: pd.DataFrame) -> np.ndarray:
        """Scores for these `rows` of the features, in the shape that the kind of outcome has.

        `covariates` has a row for each of `rows`, with the columns that the study adjusts for.
        """

    def summary(self) -> Any:
        """The little that `Model.explain` needs of each split's fit, such as its weights."""
        return None

    def is_calibrated(self) -> bool:
        """False for a score of two groups that only ranks people, with 0.5 on the boundary."""
        return True


@dataclass(frozen=True)
class VisitChecks:
    """What a saved model can tell of each new visit, apart from its score.

    Attributes:
        measured: (visits, conditions): whether the visit had usable signal in the condition.
        unusual: For each visit, phrases that say how its features lie outside the training range.
        problems: For each visit, the model's own reason for losing signal, if it has one.
    """

    measured: np.ndarray
    unusual: list[list[str]]
    problems: Sequence[str] = ()


class Saveable(Fitted):
    """A fitted model that is saved for `predict`. It must be a frozen dataclass.

    Its fields may hold JSON values, numeric arrays, `Settings`, and lists or dataclasses of these.
    Their names are part of the saved format, so a later field needs a default under which earlier
    models keep their scores.
    """

    @abstractmethod
    def measure(self, cohort: Cohort, spectral: SpectralSettings, device: str) -> Any:
        """The features of new people, for `predict`.

        `cohort` has the channels, conditions and preparation of the training data. A recording may
        have no stretches, and any features will do for a visit that has none at all.
        """

    def check(self, cohort: Cohort, features: Any) -> VisitChecks:
        """By default any signal in a condition counts as measured, and nothing as unusual."""
        present = [{s.condition for r in visit for s in r.stretches} for visit in cohort.recordings]
        measured = [[name in names for name in cohort.conditions] for names in present]
        return VisitChecks(np.array(measured), [[] for _ in present])

    def uses_average_reference(self, spectral: SpectralSettings, n_channels: int) -> bool:
        """Whether its features are the same under any recorded reference."""
        return spectral.uses_average_reference(n_channels)


def setting(key: str) -> Any:
    """A field of a `Model` that takes the parameter with this dotted key."""
    return field(metadata={"parameter": key})


@dataclass(frozen=True)
class Model(ABC):
    """A way to predict the outcome: a frozen dataclass, whose fields are its `setting`s.

    Attributes:
        name: Its name in tables, in MLflow and in `modelling.headline`.
        title: Its label in figures.
        description: What it sees, for the report's list of models.
        requirement: Why `measure` gives None, as a clause, for a user who asked for the model.
        reference: The model that it is compared with, besides the headline model.
        inputs: The datasets of the catalog that `measure` takes after the cohort and the splits.
        saved_as: The class that `fit` returns, if the model can be saved.
        cached: Whether its fits may run in other processes and be kept between runs.
    """

    name = ""
    title = ""
    description = ""
    requirement = "it does not apply to this study"
    reference: ClassVar[str | None] = None
    inputs: ClassVar[tuple[str, ...]] = ()
    saved_as: ClassVar[type[Saveable] | None] = None
    cached: ClassVar[bool] = True

    @abstractmethod
    def measure(self, cohort: Cohort, splits: list[Split], /, *inputs: Any, **named: Any) -> Any:
        """The features of every visit, or None where the model does not apply to the study.

        Features that were learned across people come as `Fits`, and each fold gets only its own.
        """

    @abstractmethod
    def fit(self, fold: Fold, features: Any) -> Fitted:
        """Learn from the rows `fold.train` of the features, whose outcome is `fold.outcome`."""

    def with_training_range(self, fitted: Any, cohort: Cohort, features: Any) -> Any:
        """The fit on everyone, with whatever its `check` compares new people with."""
        return fitted

    def explain(self, cohort: Cohort, features: Any, fitted: Any, summaries: list[Any]) -> Any:
        """What the model's part of the report shows.

        `features` and `fitted` are those of the fit on everyone, which only a model that can be
        saved has. `summaries` holds the `Fitted.summary` of each split.
        """
        return None

    @classmethod
    def parameter_keys(cls) -> list[str]:
        """The key of each field, in order."""
        return [attribute.metadata["parameter"] for attribute in fields(cls)]

    @classmethod
    def from_parameters(cls, parameters: Parameters | Mapping[str, Any]) -> Self:
        return cls(*(parameter_value(parameters, key) for key in cls.parameter_keys()))


class Refittable(Model):
    """A model that is quick enough for a permutation test and a learning curve of its own."""

    @abstractmethod
    def refit(self, features: Any, fold: Fold, targets: np.ndarray) -> np.ndarray:
        """Decisions (shuffles, test people, columns) from targets (shuffles, people, columns)."""


@dataclass(frozen=True)
class Evaluation:
    """All that the audit, the report and the saved model take from one model.

    Attributes:
        predictions: Its rows of `predictions.csv`, all held out.
        fitted: Its fit on everyone's first visit, if it can be saved. This never gives a score.
        explanation: The result of `Model.explain`.
    """

    name: str
    title: str
    description: str
    reference: str | None
    predictions: pd.DataFrame
    fitted: Saveable | None
    explanation: Any


def evaluate(
    model: Model, cohort: Cohort, splits: list[Split], *inputs: Any, seed: int
) -> Evaluation | None:
    """Score each split's test people, and fit on everyone. None if the model does not apply."""
    features = model.measure(cohort, splits, *inputs) if splits else None
    if features is None:
        return None
    held_out = cross_validate(model, cohort, splits, features, seed)
    features = features.everyone if isinstance(features, Fits) else features
    fitted: Any = None
    if model.saved_as:
        job = everyone(cohort, seed), features
        # Workers have the model's library loaded, but would need their own copy of large features.
        is_sent = model.cached and not is_large()
        fitted = (
            parallel_map(model.fit, [job], "Fitting on everyone")[0] if is_sent else model.fit(*job)
        )
        fitted = model.with_training_range(fitted, cohort, features)
    return Evaluation(
        model.name,
        model.title,
        model.description,
        model.reference,
        held_out.predictions,
        fitted,
        model.explain(cohort, features, fitted, held_out.extras),
    )


def cross_validate(
    model: Model, cohort: Rows, splits: Sequence[Split], features: Any, seed: int
) -> HeldOut:
    """The held-out predictions from measured features, and each split's `Fitted.summary`."""
    label = f"Fitting '{model.name}'"
    per_split = features.per_split if isinstance(features, Fits) else None
    if model.cached:
        shared = (features, model) if per_split is None else (model,)
        return run_splits(
            _fit_and_score, cohort, splits, *shared, seed=seed, label=label, per_split=per_split
        )
    folds, results = make_folds(cohort, splits, seed), []
    with progress_bar(label, len(folds)) as advance:
        for fold in folds:
            fold_features = features if per_split is None else per_split[fold.index]
            results.append(_fit_and_score(fold, fold_features, model))
            advance()
    return collect_splits(cohort, folds, results)


def score_fold(fitted: Fitted, fold: Fold, features: Any) -> np.ndarray:
    """The scores of the fold's test rows."""
    return fitted.predict(features, fold.test, fold.covariates.reindex(fold.test))


def parameter_value(parameters: Parameters | Mapping[str, Any], key: str) -> Any:
    """The value under a dotted key, such as `modelling.catboost`."""
    group, *names = key.split(".")
    return reduce(getattr, names, dict(parameters)[group])


def _fit_and_score(fold: Fold, features: Any, model: Model) -> Scored:
    fitted = model.fit(fold, features)
    scores = {model.name: score_fold(fitted, fold, features)}
    return Scored(scores, fitted.summary(), fitted.is_calibrated())
