"""The model `own`, and an audit of it and of each of the user's estimators."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.outcome import Groups
from eegstates.core.parameters.audit import AuditSettings
from eegstates.core.study import Study
from eegstates.evaluation.audit.checks import Audit, audit
from eegstates.evaluation.loop import Fold, Scored, everyone, run_splits
from eegstates.evaluation.splits import Split
from eegstates.learn.linear import fit_linear
from eegstates.methods.own.estimators import GivenScores
from eegstates.stats.auc import roc_auc
from eegstates.stats.scoring import concordance

NAME = "own"
# No measure of the brain orders this many people so nearly without fault.
_FAULTLESS, _LEAST_PEOPLE = 0.99, 12


@dataclass(frozen=True)
class OwnModels:
    """All that the user brought, which may be nothing.

    Attributes:
        features: A row per visit.
        audits: By model, with that model as the headline.
        restating: The features that alone all but give the outcome.
    """

    features: pd.DataFrame
    predictions: list[pd.DataFrame] = field(default_factory=list)
    estimators: dict[str, str] = field(default_factory=dict)
    audits: dict[str, Audit] = field(default_factory=dict)
    importances: pd.DataFrame | None = None
    restating: list[str] = field(default_factory=list)


def fit_own_models(
    cohort: Cohort,
    splits: list[Split],
    features: pd.DataFrame,
    given: GivenScores | None,
    study: Study,
    settings: AuditSettings,
    seed: int,
) -> OwnModels:
    if not splits or (features.empty and not given):
        return OwnModels(features)
    values, predictions = features.to_numpy(dtype=float), []
    if values.size:
        held_out = run_splits(_score, cohort, splits, values, seed=seed, label="Fitting 'own'")
        predictions.append(held_out.predictions)
    predictions += [given.predictions] if given else []
    # The audit's ridge model stands in for `own`, but says nothing of a user's estimator.
    untested = settings.model_copy(update={"permutations": 0})
    blank = pd.DataFrame({"none": np.zeros(len(values))})
    audits = {}
    for name, rows in pd.concat(predictions, ignore_index=True).groupby("model", sort=False):
        seen, own = (features, settings) if name == NAME else (blank, untested)
        audits[str(name)] = audit(cohort, study, splits, rows, str(name), seen, own, seed)
    return OwnModels(
        features,
        predictions,
        given.estimators if given else {},
        audits,
        _importances(everyone(cohort), features) if values.size else None,
        _restating(everyone(cohort), features),
    )


def _score(fold: Fold, values: np.ndarray) -> Scored:
    train, test = fold.features(values)
    return Scored({NAME: fit_linear(train, fold.outcome).scores(test)})


def _importances(fold: Fold, features: pd.DataFrame) -> pd.DataFrame:
    """Shares of 100, like the other models', from the fit on everyone."""
    sizes = fit_linear(fold.features(features.to_numpy(dtype=float))[0], fold.outcome).importances
    shares = 100 * sizes / (sizes.sum() or 1)
    table = pd.DataFrame({"model": NAME, "feature": features.columns, "importance": shares})
    return table.sort_values("importance", ascending=False, kind="stable", ignore_index=True)


def _restating(fold: Fold, features: pd.DataFrame) -> list[str]:
    found = []
    for name, column in features.iloc[fold.train].items():
        known = column.notna().to_numpy()
        outcome, values = fold.outcome[known], column.to_numpy()[known]
        if len(values) < _LEAST_PEOPLE:
            continue
        if isinstance(outcome, Groups):
            members = (outcome.labels == group for group in np.unique(outcome.labels))
            large = (own for own in members if 3 <= own.sum() <= len(own) - 3)
            orders = [float(roc_auc(own, values)) for own in large]
        else:
            orders = [concordance(outcome, values)]
        if any(max(order, 1 - order) >= _FAULTLESS for order in orders):
            found.append(str(name))
    return found
