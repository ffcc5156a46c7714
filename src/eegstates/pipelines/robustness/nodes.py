from functools import partial
from typing import Any

import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.errors import EegstatesError
from eegstates.core.parameters.audit import AuditSettings
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.core.results import Results
from eegstates.core.study import Study
from eegstates.evaluation.robustness.scores import Robustness, check_robustness
from eegstates.evaluation.splits import Split
from eegstates.markers.cohort_spectra import measure_spectra
from eegstates.methods.brain_states.hidden.surrogates import SurrogateTest, compare_with_surrogates
from eegstates.methods.brain_states.reanalysis import held_out_predictions
from eegstates.methods.brain_states.report.surrogates import surrogate_parts
from eegstates.methods.brain_states.settings import BrainStatesParameters
from eegstates.methods.cross_spectral.features import full_features
from eegstates.methods.cross_spectral.model import NAME as FULL
from eegstates.methods.cross_spectral.model import held_out_full
from eegstates.methods.cross_spectral.settings import FullSettings
from eegstates.report.cohort import cohort_report
from eegstates.report.page import render
from eegstates.report.robustness import TITLE, robustness_parts


def rerun_headline(cohort: Cohort, parameters: dict[str, Any]) -> Robustness:
    cohort.require_people()
    if not cohort.has_outcome:
        raise EegstatesError(
            "The robustness pipeline checks a score, which needs 'target' in the study file, such "
            "as `target: {column: group, control: HC}`."
        )
    settings = _validated(parameters)
    predict = partial(_predict, settings, parameters["full"])
    return check_robustness(cohort, settings.modelling.headline, predict, settings)


def fit_surrogates(
    cohort: Cohort, splits: list[Split], parameters: dict[str, Any]
) -> SurrogateTest | None:
    return compare_with_surrogates(cohort, splits, _validated(parameters))


def report_robustness(
    cohort: Cohort,
    scores: Robustness,
    surrogates: SurrogateTest | None,
    study: Study,
    settings: AuditSettings,
) -> Results:
    parts = robustness_parts(scores, settings.confidence)
    if surrogates:
        parts += surrogate_parts(surrogates)
    return render(cohort_report(TITLE, cohort, study, parts))


def _validated(parameters: dict[str, Any]) -> BrainStatesParameters:
    return BrainStatesParameters(
        **{key: parameters[key] for key in BrainStatesParameters.model_fields}
    )


def _predict(
    parameters: BrainStatesParameters,
    full: FullSettings,
    cohort: Cohort,
    splits: list[Split],
    spectral: SpectralSettings,
) -> pd.DataFrame:
    model = parameters.modelling.headline
    if model != FULL:
        changed = parameters.model_copy(update={"spectral": spectral})
        return held_out_predictions(model, cohort, splits, changed)
    features = full_features(measure_spectra(cohort, spectral, parameters.device), full)
    predictions = held_out_full(cohort, splits, features, full).predictions
    return predictions[predictions["model"] == FULL]
