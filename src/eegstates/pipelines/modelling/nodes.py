"""The nodes that audit the models and follow people over time.

Without a target there are no splits, and the nodes that compare groups give None.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.errors import EegstatesError
from eegstates.core.parameters.audit import AuditSettings
from eegstates.core.parameters.longitudinal import LongitudinalSettings
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.core.recording import pass_band_of
from eegstates.core.study import Study
from eegstates.evaluation.audit.checks import Audit
from eegstates.evaluation.audit.clinical import ClinicalRelations, relate_to_clinical
from eegstates.evaluation.longitudinal.over_time import HEADLINE, OverTime, follow_over_time
from eegstates.evaluation.loop import mean_scores
from eegstates.evaluation.model import Evaluation, Refittable
from eegstates.evaluation.splits import Split
from eegstates.markers.cohort import CohortMarkers
from eegstates.methods.brain_states.amplitudes import (
    StateAmplitudes,
    amplitude_table,
    feature_names,
)
from eegstates.methods.brain_states.predictor import Predictor
from eegstates.methods.own.measures import beside
from eegstates.pipelines.auditing import audit_evaluations
from eegstates.project.models import headline_models


def collect_evaluations(
    users: list[Evaluation], *registered: Evaluation | None
) -> dict[str, Evaluation]:
    """The models that apply to the study, by name."""
    return {model.name: model for model in (*registered, *users) if model}


def audit_models(
    cohort: Cohort,
    splits: list[Split],
    evaluations: dict[str, Evaluation],
    amplitudes: StateAmplitudes,
    own_features: pd.DataFrame,
    parameters: dict,
    **refit_inputs: Any,
) -> Audit | None:
    """Audit all models together, above all the headline model.

    `refit_inputs` holds the inputs of the models that are `Refittable`, by dataset.
    """
    if not splits:
        return None
    headline = headline_models()[parameters["modelling"].headline].from_parameters(parameters)
    if headline.name not in evaluations:
        raise EegstatesError(
            f"modelling.headline is {headline.name}, but {headline.requirement}. Choose another "
            "headline model."
        )
    refit = None
    if isinstance(headline, Refittable):
        inputs = (refit_inputs[name] for name in headline.inputs)
        refit = partial(type(headline).refit, headline, headline.measure(cohort, splits, *inputs))
    described = amplitude_table(amplitudes, amplitudes.band_names, cohort.conditions)
    return audit_evaluations(
        cohort,
        parameters["study"],
        splits,
        evaluations.values(),
        headline.name,
        pd.DataFrame(amplitudes.by_channel.reshape(len(cohort.visits), -1)),
        parameters["audit"],
        parameters["seed"],
        described=beside(described, own_features),
        refit=refit,
    )


def relate_predictor(
    cohort: Cohort,
    predictor: Predictor | None,
    bands_states: Evaluation,
    study: Study,
    settings: AuditSettings,
) -> ClinicalRelations | None:
    """Relate the paper's predictor to the study's clinical columns."""
    if predictor is None:
        return None
    scores = mean_scores(cohort, bands_states.predictions, bands_states.name)
    relations = relate_to_clinical(cohort, study, predictor.values, scores, settings)
    return replace(relations, missed=pd.DataFrame())  # the paper's section has a list of its own


def follow_people(
    cohort: Cohort,
    features: pd.DataFrame,
    predictor: Predictor | None,
    audit: Audit | None,
    markers: CohortMarkers,
    study: Study,
    spectral: SpectralSettings,
    settings: LongitudinalSettings,
) -> OverTime | None:
    """The change over visits of the scores, main markers, bands, entropies and occupancies."""
    bands = spectral.within(pass_band_of(cohort.all_recordings)).bands
    names = feature_names([*bands, "entropy", "entropy_rate"], cohort.conditions)
    measures = features.filter([*names, *features.filter(regex="^occupancy_")])
    if audit:
        measures[HEADLINE] = mean_scores(cohort, audit.predictions, audit.headline)
    if predictor:
        measures = measures.assign(predictor=predictor.values)
    return follow_over_time(cohort, study, measures, settings, markers=markers)
