"""Any scikit-learn estimator as a model of any kind of outcome."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, softmax

from eegstates.core.cohort import Cohort
from eegstates.core.errors import EegstatesError
from eegstates.core.outcome import Groups, Outcome, TimeToEvent
from eegstates.evaluation.loop import Fold, make_folds, prediction_table
from eegstates.evaluation.splits import Split
from eegstates.runtime.progress import progress_bar

_TAKEN = re.compile(
    r"bands(_states\w*|_ridge)?|hidden_states|full|own|\w*covariates|acquisition|mean|first_score"
)


@dataclass(frozen=True)
class GivenScores:
    """Rows of `predictions.csv`, and each estimator as it prints."""

    predictions: pd.DataFrame
    estimators: dict[str, str]


def require_estimators(models: Any) -> None:
    """Before the study starts."""
    from sklearn.base import clone

    if not isinstance(models, Mapping):
        raise EegstatesError('Give models by name, as in models={"mine": LogisticRegression()}.')
    for name, model in models.items():
        if not isinstance(name, str) or not re.fullmatch(r"\w[\w -]{0,39}", name):
            raise EegstatesError(f"Name the model {name!r} with up to 40 letters, digits, _ or -.")
        if _TAKEN.fullmatch(name):
            raise EegstatesError(f"'{name}' is a model of eegstates. Give yours another name.")
        try:
            _ = clone(model).fit
        except (AttributeError, RuntimeError, TypeError) as error:
            raise EegstatesError(
                f"The model '{name}' must be an instance of a scikit-learn estimator: {error}"
            ) from None


def given_scores(
    models: Mapping[str, Any],
    cohort: Cohort,
    splits: list[Split],
    features: Callable[[Fold], pd.DataFrame],
    seed: int,
) -> GivenScores:
    """Fit a clone of each model on each split's `features`, which have a row per visit.

    This runs here and is never cached: a worker may not know the user's classes, and no key could
    cover their code.
    """
    folds = make_folds(cohort, splits, seed)
    scores: list[dict[str, np.ndarray]] = []
    with progress_bar("Fitting your models", len(folds)) as advance:
        for fold in folds:
            sides = _sides(fold, features(fold))
            scores.append({name: _checked(name, m, fold, *sides) for name, m in models.items()})
            advance()
    printed = {name: " ".join(repr(model).split())[:300] for name, model in models.items()}
    return GivenScores(prediction_table(cohort, folds, scores), printed)


def _sides(fold: Fold, table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The training and the test rows, adjusted, with the training median in each gap."""
    values = fold.features(table.to_numpy(dtype=float))
    train, test = (pd.DataFrame(side, columns=table.columns) for side in values)
    typical = train.dropna(axis=1, how="all").median().reindex(train.columns)
    # A feature that no training person has can teach nothing, so it is the same for everyone.
    test.loc[:, typical.isna()] = np.nan
    return train.fillna(typical.fillna(0)), test.fillna(typical.fillna(0))


def _checked(
    name: str, model: Any, fold: Fold, train: pd.DataFrame, test: pd.DataFrame
) -> np.ndarray:
    try:
        scores = _scores(_seeded(model, fold.seed), fold.outcome, train.copy(), test.copy())
        if len(scores) != len(test) or not fold.outcome.valid(scores):
            raise ValueError("it must give each person finite scores, or probabilities from 0 to 1")
    except Exception as error:
        reason = str(error).strip().rstrip(".") or type(error).__name__
        raise EegstatesError(
            f"Your model '{name}' failed in split {fold.index}: {reason}."
        ) from error
    return scores


def _seeded(model: Any, seed: int) -> Any:
    """A clone, whose random states that the user left open follow the study's seed."""
    from sklearn.base import clone

    fresh = clone(model)
    unset = [k for k, v in fresh.get_params().items() if k.endswith("random_state") and v is None]
    return fresh.set_params(**dict.fromkeys(unset, seed)) if unset else fresh


def _scores(model: Any, outcome: Outcome, train: pd.DataFrame, test: pd.DataFrame) -> np.ndarray:
    from sklearn.base import is_classifier, is_regressor

    has_tags = hasattr(model, "__sklearn_tags__")
    if not isinstance(outcome, Groups):
        if hasattr(model, "predict_proba") or (has_tags and is_classifier(model)):
            raise ValueError(f"it is a classifier, but {outcome.noun} needs a regressor")
        is_event = isinstance(outcome, TimeToEvent)
        model.fit(train, outcome.targets()[:, 0] if is_event else outcome.values)
        return np.asarray(model.predict(test), dtype=float).reshape(len(test))
    if has_tags and is_regressor(model):
        raise ValueError("it is a regressor, but groups need a classifier")
    model.fit(train, outcome.labels)
    probabilities = np.zeros((len(test), len(outcome.names)))
    seen = np.asarray(getattr(model, "classes_", np.unique(outcome.labels)), dtype=int)
    probabilities[:, seen] = _probabilities(model, test, seen)
    return probabilities[:, 1] if len(outcome.names) == 2 else probabilities


def _probabilities(model: Any, test: pd.DataFrame, classes: np.ndarray) -> np.ndarray:
    """(rows, classes). A decision function keeps its order and its threshold, uncalibrated."""
    if hasattr(model, "predict_proba"):
        return np.asarray(model.predict_proba(test), dtype=float)
    if not hasattr(model, "decision_function"):
        return np.asarray(model.predict(test)).reshape(-1, 1) == classes
    # Squeezed first, or large decisions would all round to 0 or 1 and tie.
    decisions = np.arcsinh(np.asarray(model.decision_function(test), dtype=float))
    return (
        softmax(decisions, axis=1) if decisions.ndim == 2 else expit(np.outer(decisions, [-1, 1]))
    )
