"""The user's own features and estimators, on the default study's splits."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from kedro.pipeline import Node, Pipeline

from eegstates.core.cohort import Cohort
from eegstates.core.errors import EegstatesError
from eegstates.evaluation.loop import Fold
from eegstates.evaluation.splits import Split
from eegstates.methods.brain_states.amplitudes import StateAmplitudes
from eegstates.methods.brain_states.models import split_features
from eegstates.methods.own.estimators import GivenScores, given_scores
from eegstates.methods.own.measures import beside, own_features
from eegstates.methods.own.models import fit_own_models


def own_pipeline() -> Pipeline:
    shared = ["cohort", "splits", "own_features"]
    return Pipeline(
        [
            Node(gather, ["cohort", "raw_features"], "own_features", name="gather_own_features"),
            Node(
                fit_given_models,
                [*shared, "state_amplitudes", "given_models", "params:seed"],
                "given_scores",
                name="fit_given_models",
            ),
            Node(
                fit_own_models,
                [*shared, "given_scores", "params:study", "params:audit", "params:seed"],
                "own_models",
                name="fit_own_models",
            ),
        ]
    )


def gather(cohort: Cohort, _table: Path | None) -> pd.DataFrame:
    """The cohort holds the table's columns. A raw input keeps this step from being skipped."""
    return own_features(cohort)


def fit_given_models(
    cohort: Cohort,
    splits: list[Split],
    own: pd.DataFrame,
    amplitudes: StateAmplitudes,
    models: Mapping[str, Any],
    seed: int,
) -> GivenScores | None:
    """Never on `features.csv`, whose states were fitted on everyone."""
    if not models:
        return None
    if not splits:
        raise EegstatesError("Your models have nothing to predict. Give the study a 'target'.")

    def features(fold: Fold) -> pd.DataFrame:
        return beside(split_features(amplitudes, fold.index, fold), own)

    return given_scores(models, cohort, splits, features, seed)
