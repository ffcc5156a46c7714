"""The user's own features and estimators, on the default study's splits."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from kedro.pipeline import Node, Pipeline

from eegstates.core.cohort import Cohort
from eegstates.core.errors import EegstatesError
from eegstates.evaluation.fold import make_folds
from eegstates.evaluation.model import Evaluation
from eegstates.evaluation.splits import Split
from eegstates.methods.brain_states.amplitudes import StateAmplitudes
from eegstates.methods.brain_states.models import split_features
from eegstates.methods.own.estimators import evaluate_estimators
from eegstates.methods.own.measures import beside, own_features
from eegstates.methods.own.models import OwnFeatures, audit_own_models
from eegstates.pipelines.models import evaluation_dataset


def own_pipeline() -> Pipeline:
    shared = ["cohort", "splits", "own_features"]
    evaluations = [evaluation_dataset(OwnFeatures), "given_evaluations"]
    return Pipeline(
        [
            Node(gather, ["cohort", "raw_features"], "own_features", name="gather_own_features"),
            Node(
                evaluate_given_models,
                [*shared, "state_amplitudes", "given_models", "params:seed"],
                "given_evaluations",
                name="evaluate_given_models",
            ),
            Node(
                audit_own_models,
                [*shared, *evaluations, "params:study", "params:audit", "params:seed"],
                "own_models",
                name="audit_own_models",
            ),
        ]
    )


def gather(cohort: Cohort, _table: Path | None) -> pd.DataFrame:
    """The user's features, which the cohort holds. The raw input makes this node run each time."""
    return own_features(cohort)


def evaluate_given_models(
    cohort: Cohort,
    splits: list[Split],
    users_features: pd.DataFrame,
    amplitudes: StateAmplitudes,
    estimators: Mapping[str, Any],
    seed: int,
) -> list[Evaluation]:
    """Evaluate the user's estimators on each split's bands and states, and on the user's features.

    They never see `features.csv`, whose states were fitted on everyone.
    """
    if not estimators:
        return []
    if not splits:
        raise EegstatesError("Your models have nothing to predict. Give the study a 'target'.")
    folds = make_folds(cohort, splits, seed)
    tables = [beside(split_features(amplitudes, fold), users_features) for fold in folds]
    return evaluate_estimators(estimators, cohort, splits, tables, seed)
