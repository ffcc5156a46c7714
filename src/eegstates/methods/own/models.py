"""The model `own`, and an audit of it and of each of the user's estimators."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.parameters.audit import AuditSettings
from eegstates.core.study import Study
from eegstates.evaluation.audit.checks import Audit, audit
from eegstates.evaluation.fold import Fold, everyone
from eegstates.evaluation.model import Evaluation, Fitted, Model
from eegstates.evaluation.splits import Split
from eegstates.learn.chain import Chain
from eegstates.learn.linear import Linear, fit_linear
from eegstates.stats.auc import roc_auc
from eegstates.stats.scoring import concordance

# No measure of the brain orders this many people so nearly without fault.
_NEAR_PERFECT, _LEAST_PEOPLE = 0.99, 12


@dataclass(frozen=True)
class FittedLinear(Fitted):
    chain: Chain
    linear: Linear

    def predict(
        self, features: pd.DataFrame, rows: np.ndarray, covariates: pd.DataFrame
    ) -> np.ndarray:
        return self.linear.scores(self.chain.transform(features.to_numpy(float)[rows], covariates))


@dataclass(frozen=True)
class OwnFeatures(Model):
    """Ridge regression on the user's features, where there are any."""

    name = "own"
    title = "Own features"
    description = "Ridge regression on your own features"
    inputs = ("own_features",)

    def measure(
        self, cohort: Cohort, splits: list[Split], features: pd.DataFrame
    ) -> pd.DataFrame | None:
        return None if features.empty else features

    def fit(self, fold: Fold, features: pd.DataFrame) -> FittedLinear:
        values = features.to_numpy(float)
        chain = fold.chain(values)
        training = chain.transform(values[fold.train], fold.covariates.reindex(fold.train))
        return FittedLinear(chain, fit_linear(training, fold.outcome))

    def explain(
        self, cohort: Cohort, features: pd.DataFrame, fitted: None, summaries: list[None]
    ) -> pd.DataFrame:
        """Its rows of `importances.csv`: shares of 100, from the fit on everyone."""
        sizes = self.fit(everyone(cohort), features).linear.importances
        shares = 100 * sizes / (sizes.sum() or 1)
        table = pd.DataFrame(
            {"model": self.name, "feature": features.columns, "importance": shares}
        )
        return table.sort_values("importance", ascending=False, kind="stable", ignore_index=True)


@dataclass(frozen=True)
class OwnModels:
    """The user's features and the audits of the user's models, all of which may be empty.

    Attributes:
        features: A row per visit.
        estimators: Each of the user's estimators as it prints, by name.
        audits: By model, with that model as the headline.
        restating: The features that alone all but give the outcome.
    """

    features: pd.DataFrame
    estimators: dict[str, str] = field(default_factory=dict)
    audits: dict[str, Audit] = field(default_factory=dict)
    importances: pd.DataFrame | None = None
    restating: list[str] = field(default_factory=list)


def audit_own_models(
    cohort: Cohort,
    splits: list[Split],
    features: pd.DataFrame,
    ridge: Evaluation | None,
    estimators: list[Evaluation],
    study: Study,
    settings: AuditSettings,
    seed: int,
) -> OwnModels:
    """Audit `own`, whose evaluation is `ridge`, and each estimator as if it were the headline."""
    if not (ridge or estimators):
        return OwnModels(features)
    # The audit's ridge model stands in for `own`, but says nothing of a user's estimator.
    no_permutations = settings.model_copy(update={"permutations": 0})
    no_features = pd.DataFrame({"none": np.zeros(len(features))})
    audits = {}
    for model in filter(None, [ridge, *estimators]):
        stand_in = (features, settings) if model is ridge else (no_features, no_permutations)
        audits[model.name] = audit(
            cohort, study, splits, model.predictions, model.name, *stand_in, seed
        )
    return OwnModels(
        features,
        {model.name: model.explanation for model in estimators},
        audits,
        ridge.explanation if ridge else None,
        _restating(everyone(cohort), features),
    )


def _restating(fold: Fold, features: pd.DataFrame) -> list[str]:
    """The features that alone predict the outcome almost perfectly, and may be made from it."""
    names = []
    for name, column in features.iloc[fold.train].items():
        measured = column.notna().to_numpy()
        outcome, values = fold.outcome[measured], column.to_numpy()[measured]
        if len(values) < _LEAST_PEOPLE:
            continue
        if outcome.has_groups:
            members = (outcome.labels == group for group in np.unique(outcome.labels))
            large = (
                group_mask for group_mask in members if 3 <= group_mask.sum() <= len(group_mask) - 3
            )
            concordances = [float(roc_auc(group_mask, values)) for group_mask in large]
        else:
            concordances = [concordance(outcome, values)]
        if any(max(value, 1 - value) >= _NEAR_PERFECT for value in concordances):
            names.append(str(name))
    return names
