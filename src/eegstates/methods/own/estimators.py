"""Any scikit-learn estimator as a model of any kind of outcome."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, softmax

from eegstates.core.cohort import Cohort
from eegstates.core.errors import EegstatesError
from eegstates.core.outcome import Outcome
from eegstates.evaluation.audit.baselines import BASELINES, COVARIATES
from eegstates.evaluation.fold import Fold
from eegstates.evaluation.model import Evaluation, Fitted, Model, evaluate
from eegstates.evaluation.splits import Split
from eegstates.learn.chain import Chain
from eegstates.learn.imputation import Imputer, fit_imputer
from eegstates.sequences.fits import Fits


@dataclass(frozen=True)
class FittedEstimator(Fitted):
    """A user's fitted estimator. Gaps take the training median of the adjusted features."""

    name: str
    split: int
    estimator: Any
    outcome: Outcome
    chain: Chain
    imputer: Imputer

    def predict(
        self, features: pd.DataFrame, rows: np.ndarray, covariates: pd.DataFrame
    ) -> np.ndarray:
        table = _filled(_adjusted(self.chain, features, rows, covariates), self.imputer)
        with _blamed_on(self.name, self.split):
            scores = _scores(self.estimator, self.outcome, table)
            if len(scores) != len(rows) or not self.outcome.valid(scores):
                raise ValueError(
                    "it must give each person finite scores, or probabilities from 0 to 1"
                )
        return scores

    def is_calibrated(self) -> bool:
        """Probabilities are taken to reflect the training mix, unless the classes were weighted."""
        options = self.estimator.get_params().items()
        is_weighted = any(value for key, value in options if key.endswith("class_weight"))
        return hasattr(self.estimator, "predict_proba") and not is_weighted


@dataclass(frozen=True)
class GivenEstimator(Model):
    """A user's estimator, of which each split fits a clone.

    It is never cached: a worker may not know the user's classes, and no key could cover their code.
    """

    cached = False

    name: str
    title: str
    description: str
    estimator: Any = None

    def measure(
        self, cohort: Cohort, splits: list[Split], tables: list[pd.DataFrame]
    ) -> Fits[pd.DataFrame]:
        return Fits(tables, pd.DataFrame())

    def fit(self, fold: Fold, features: pd.DataFrame) -> FittedEstimator:
        chain = fold.chain(features.to_numpy(float))
        training = _adjusted(chain, features, fold.train, fold.covariates.reindex(fold.train))
        imputer = fit_imputer(training.to_numpy(), "median")
        with _blamed_on(self.name, fold.index):
            estimator = _seeded(self.estimator, fold.seed)
            _fit(estimator, fold.outcome, _filled(training, imputer))
        return FittedEstimator(self.name, fold.index, estimator, fold.outcome, chain, imputer)

    def explain(self, cohort: Cohort, features: Any, fitted: None, summaries: list[None]) -> str:
        return _printed(self.estimator)


def require_estimators(models: Any, taken: Collection[str]) -> None:
    """Check the user's models before the study starts. `taken` holds the names of ours."""
    from sklearn.base import clone

    if not isinstance(models, Mapping):
        raise EegstatesError('Give models by name, as in models={"mine": LogisticRegression()}.')
    for name, model in models.items():
        if not isinstance(name, str) or not re.fullmatch(r"\w[\w -]{0,39}", name):
            raise EegstatesError(f"Name the model {name!r} with up to 40 letters, digits, _ or -.")
        if name in (*taken, *BASELINES) or name.endswith(COVARIATES):
            raise EegstatesError(f"'{name}' is a model of eegstates. Give yours another name.")
        try:
            _ = clone(model).fit
        except (AttributeError, RuntimeError, TypeError) as error:
            raise EegstatesError(
                f"The model '{name}' must be an instance of a scikit-learn estimator: {error}"
            ) from None


def evaluate_estimators(
    estimators: Mapping[str, Any],
    cohort: Cohort,
    splits: list[Split],
    tables: list[pd.DataFrame],
    seed: int,
) -> list[Evaluation]:
    """Evaluate each estimator. `tables` has the features of each split, with a row per visit."""
    sees = "on each split's bands and states, and on any features of your own"
    models = [
        GivenEstimator(name, name, f"Your {_printed(estimator)}, {sees}", estimator)
        for name, estimator in estimators.items()
    ]
    return list(filter(None, (evaluate(m, cohort, splits, tables, seed=seed) for m in models)))


def _printed(estimator: Any) -> str:
    return " ".join(repr(estimator).split())[:300]


def _adjusted(
    chain: Chain, features: pd.DataFrame, rows: np.ndarray, covariates: pd.DataFrame
) -> pd.DataFrame:
    values = chain.transform(features.to_numpy(float)[rows], covariates)
    return pd.DataFrame(values, columns=features.columns)


def _filled(table: pd.DataFrame, imputer: Imputer) -> pd.DataFrame:
    return pd.DataFrame(imputer.transform(table.to_numpy()), columns=table.columns)


@contextmanager
def _blamed_on(name: str, split: int) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        reason = str(error).strip().rstrip(".") or type(error).__name__
        raise EegstatesError(f"Your model '{name}' failed in split {split}: {reason}.") from error


def _seeded(model: Any, seed: int) -> Any:
    """A clone of the estimator, whose unset random states follow the study's seed."""
    from sklearn.base import clone

    fresh = clone(model)
    unset = [k for k, v in fresh.get_params().items() if k.endswith("random_state") and v is None]
    return fresh.set_params(**dict.fromkeys(unset, seed)) if unset else fresh


def _fit(model: Any, outcome: Outcome, training: pd.DataFrame) -> None:
    from sklearn.base import is_classifier, is_regressor

    has_tags = hasattr(model, "__sklearn_tags__")
    if outcome.has_groups:
        if has_tags and is_regressor(model):
            raise ValueError("it is a regressor, but groups need a classifier")
    elif hasattr(model, "predict_proba") or (has_tags and is_classifier(model)):
        raise ValueError(f"it is a classifier, but {outcome.noun} needs a regressor")
    model.fit(training, outcome.estimator_labels())


def _scores(model: Any, outcome: Outcome, test: pd.DataFrame) -> np.ndarray:
    """A fitted estimator's scores for the test rows. `outcome` is that of the training people."""
    if not outcome.has_groups:
        return np.asarray(model.predict(test), dtype=float).reshape(len(test))
    probabilities = np.zeros((len(test), len(outcome.group_names)))
    classes = np.asarray(getattr(model, "classes_", np.unique(outcome.labels)), dtype=int)
    probabilities[:, classes] = _probabilities(model, test, classes)
    return probabilities[:, 1] if outcome.is_binary else probabilities


def _probabilities(model: Any, test: pd.DataFrame, classes: np.ndarray) -> np.ndarray:
    """Class probabilities, (rows, classes), from whichever method the estimator has.

    A decision function keeps its order and its threshold, and is not calibrated.
    """
    if hasattr(model, "predict_proba"):
        return np.asarray(model.predict_proba(test), dtype=float)
    if not hasattr(model, "decision_function"):
        return np.asarray(model.predict(test)).reshape(-1, 1) == classes
    # Squeezed first, or large decisions would all round to 0 or 1 and tie.
    decisions = np.arcsinh(np.asarray(model.decision_function(test), dtype=float))
    return (
        softmax(decisions, axis=1) if decisions.ndim == 2 else expit(np.outer(decisions, [-1, 1]))
    )
