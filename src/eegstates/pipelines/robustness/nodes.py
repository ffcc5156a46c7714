from collections.abc import Mapping
from typing import Any

import pandas as pd
from kedro.pipeline import Pipeline

from eegstates.core.cohort import Cohort
from eegstates.core.errors import EegstatesError
from eegstates.core.parameters.audit import AuditSettings
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.core.results import Results
from eegstates.core.study import Study
from eegstates.evaluation.model import Model, cross_validate
from eegstates.evaluation.robustness.scores import Robustness, check_robustness
from eegstates.evaluation.splits import Split
from eegstates.methods.brain_states.hidden.surrogates import SurrogateTest, compare_with_surrogates
from eegstates.methods.brain_states.report.surrogates import surrogate_parts
from eegstates.pipelines import features, spectral, state_detection
from eegstates.pipelines.models import compute
from eegstates.project.models import headline_models
from eegstates.project.parameters import AllParameters
from eegstates.report.cohort import cohort_report
from eegstates.report.page import render
from eegstates.report.robustness import TITLE, robustness_parts


def rerun_headline(cohort: Cohort, parameters: dict[str, Any]) -> Robustness:
    """Score the headline model under each other defensible analysis."""
    cohort.require_people()
    if not cohort.has_outcome:
        raise EegstatesError(
            "The robustness pipeline checks a score, which needs 'target' in the study file, such "
            "as `target: {column: group, control: HC}`."
        )
    settings = AllParameters.of(parameters)
    model = headline_models()[settings.modelling.headline]

    def predict(changed: Cohort, splits: list[Split], bands: SpectralSettings) -> pd.DataFrame:
        return held_out_predictions(model, changed, splits, parameters | {"spectral": bands})

    return check_robustness(cohort, model.name, predict, settings)


def fit_surrogates(
    cohort: Cohort, splits: list[Split], parameters: dict[str, Any]
) -> SurrogateTest | None:
    return compare_with_surrogates(cohort, splits, AllParameters.of(parameters))


def report_robustness(
    cohort: Cohort,
    scores: Robustness,
    surrogates: SurrogateTest | None,
    study: Study,
    settings: AuditSettings,
) -> Results:
    model = headline_models()[scores.table["model"][0]]
    parts = robustness_parts(scores, settings.confidence, model.title)
    if surrogates:
        parts += surrogate_parts(surrogates)
    return render(cohort_report(TITLE, cohort, study, parts))


def held_out_predictions(
    model: type[Model], cohort: Cohort, splits: list[Split], parameters: Mapping[str, Any]
) -> pd.DataFrame:
    """The model's predictions for any cohort, in memory, through the default study's own nodes."""
    steps = Pipeline([step.create_pipeline() for step in (spectral, state_detection, features)])
    datasets = {"cohort": cohort, "splits": splits}
    inputs = [compute(name, steps, datasets, parameters) for name in model.inputs]
    configured = model.from_parameters(parameters)
    if (measured := configured.measure(cohort, splits, *inputs)) is None:
        raise EegstatesError(f"'{model.name}' cannot be scored: {model.requirement}.")
    return cross_validate(configured, cohort, splits, measured, parameters["seed"]).predictions
