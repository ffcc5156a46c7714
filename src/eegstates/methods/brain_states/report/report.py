"""The report of the brain-states study."""

from dataclasses import dataclass

import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.evaluation.audit.clinical import ClinicalRelations
from eegstates.evaluation.longitudinal.over_time import OverTime
from eegstates.methods.brain_states.amplitudes import StateAmplitudes
from eegstates.methods.brain_states.description import GroupDescription, Stability
from eegstates.methods.brain_states.detection import CodedRecording
from eegstates.methods.brain_states.models import Predictor
from eegstates.methods.brain_states.report.groups import (
    artefact_section,
    classifier_methods,
    differences_section,
    embedding_section,
)
from eegstates.methods.brain_states.report.paper import exposure_parts, steps_that_saw_test_people
from eegstates.methods.brain_states.report.states import (
    measure_units,
    search_section,
    state_methods,
    states_section,
)
from eegstates.methods.brain_states.search import MODEL as TUNED
from eegstates.methods.brain_states.search import StateSearch
from eegstates.methods.brain_states.settings import BrainStatesParameters
from eegstates.methods.brain_states.states import KMeansStates
from eegstates.report.audit.clinical import clinical_section, clinical_summary
from eegstates.report.over_time import over_time_parts
from eegstates.report.page import Title
from eegstates.report.parts import Parts

TITLE = Title("Brain states", "Mórocz and others (2025)")
_MODELS = {
    "bands": "The amplitude of each band: the paper's simpler model",
    "bands_states": "The amplitude of each band within each brain state, and the time in it: the "
    "paper's main model",
    TUNED: "The same, with window length and number of states chosen on the training people",
}


@dataclass(frozen=True)
class Described:
    """What any cohort gets, with or without an outcome."""

    cohort: Cohort
    model: KMeansStates
    coded: list[list[CodedRecording]]
    amplitudes: StateAmplitudes
    features: pd.DataFrame
    over_time: OverTime | None


@dataclass(frozen=True)
class Compared:
    """What an outcome adds."""

    predictor: Predictor
    clinical: ClinicalRelations
    description: GroupDescription
    stability: Stability
    search: StateSearch | None


def brain_states_parts(
    parameters: BrainStatesParameters, described: Described, compared: Compared | None
) -> Parts:
    cohort, features = described.cohort, described.features
    states = states_section(
        cohort,
        described.model,
        described.coded,
        described.amplitudes,
        features,
        compared.stability if compared else None,
        parameters,
    )
    before = Parts(methods=state_methods(parameters, int(described.model.groups.max()) + 1))
    over_time = over_time_parts(described.over_time, measure_units(parameters))
    after = Parts(sections=[states], tables={"features": features})
    if compared is None:
        return before + over_time + Parts(["Without a target, no groups were compared."]) + after
    description = compared.description
    artefacts, artefact_findings = artefact_section(cohort, description.artefacts, parameters)
    differences = differences_section(cohort, description, features, parameters)
    groups = Parts(sections=[differences, artefacts], findings=artefact_findings)
    before += exposure_parts(parameters.states)
    return before + _model_parts(cohort, compared, parameters) + over_time + groups + after


def _model_parts(cohort: Cohort, compared: Compared, parameters: BrainStatesParameters) -> Parts:
    predictor = cohort.visits[["subject", "session"]].assign(predictor=compared.predictor.values)
    return Parts(
        models=_MODELS,
        sections=[
            search_section(compared.search),
            embedding_section(cohort, compared.description, compared.predictor),
            clinical_section(compared.clinical),
        ],
        methods=classifier_methods(cohort.outcome, parameters),
        packages=["catboost"],
        findings=compared.clinical.findings,
        tables={"importances": compared.description.importances, "predictor": predictor},
        summary={
            "clinical": clinical_summary(compared.clinical),
            "brain_states": {
                "state_agreement": compared.stability.by_split["agreement"].mean(),
                "steps_that_saw_test_people": steps_that_saw_test_people(parameters.states),
            },
        },
    )
