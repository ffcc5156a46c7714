"""The report of the brain-states study."""

from dataclasses import dataclass

import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.parameters import Parameters
from eegstates.core.study import Study
from eegstates.evaluation.audit.checks import Audit
from eegstates.evaluation.audit.clinical import ClinicalRelations
from eegstates.evaluation.longitudinal.over_time import OverTime
from eegstates.methods.brain_states.amplitudes import StateAmplitudes
from eegstates.methods.brain_states.artefact_bands import artefact_bands
from eegstates.methods.brain_states.description import GroupDescription, Stability
from eegstates.methods.brain_states.detection import CodedRecording
from eegstates.methods.brain_states.models import Predictor
from eegstates.methods.brain_states.report.groups import (
    artefact_section,
    classifier_methods,
    differences_section,
    embedding_section,
)
from eegstates.methods.brain_states.report.states import (
    measure_units,
    search_section,
    state_methods,
    states_section,
)
from eegstates.methods.brain_states.search import MODEL as TUNED
from eegstates.methods.brain_states.search import StateSearch
from eegstates.methods.brain_states.states import StateModel
from eegstates.methods.cross_spectral.model import NAME as FULL
from eegstates.methods.cross_spectral.model import FullResult
from eegstates.methods.cross_spectral.report import full_methods, patterns_section
from eegstates.report.audit.clinical import clinical_section, clinical_summary
from eegstates.report.audit.report import audited_report
from eegstates.report.cohort import cohort_report
from eegstates.report.over_time import over_time_headline, over_time_methods, over_time_sections
from eegstates.report.page import Report, Title

_TITLE = Title("Brain states", "Mórocz and others (2025)")
_MODELS = {
    "bands": "The amplitude of each band: the paper's simpler model",
    "bands_states": "The amplitude of each band within each brain state: the paper's main model",
    TUNED: "The same, with window length and number of states chosen on the training people",
    FULL: "Power at each channel, and coupling between channels: our own model, which is saved",
}


@dataclass(frozen=True)
class Described:
    """What any cohort gets, with or without groups."""

    cohort: Cohort
    model: StateModel
    coded: list[list[CodedRecording]]
    amplitudes: StateAmplitudes
    features: pd.DataFrame
    over_time: OverTime | None


@dataclass(frozen=True)
class Compared:
    """What comparing patients with controls adds."""

    audit: Audit
    full: FullResult
    predictor: Predictor
    clinical: ClinicalRelations
    description: GroupDescription
    stability: Stability
    search: StateSearch | None


def brain_states_report(
    study: Study, parameters: Parameters, described: Described, compared: Compared | None
) -> Report:
    cohort, features, over_time = described.cohort, described.features, described.over_time
    stability = compared.stability if compared else None
    states = states_section(
        cohort,
        described.model,
        described.coded,
        described.amplitudes,
        features,
        stability,
        parameters,
    )
    methods = state_methods(parameters, int(described.model.groups.max()) + 1)
    tables = {"features": features, **(over_time.tables if over_time else {})}
    findings = over_time.findings if over_time else []
    followed = over_time_sections(over_time, measure_units(parameters))
    if compared is None:
        return cohort_report(
            _TITLE,
            cohort,
            study,
            headline=[*over_time_headline(over_time), "Without a target, no groups were compared."],
            findings=findings,
            sections=[*followed, states],
            methods=[*methods, *over_time_methods(over_time)],
            tables=tables,
        )
    measures = artefact_bands(cohort, described.amplitudes, parameters.spectral.bands)
    artefacts, artefact_findings = artefact_section(cohort, measures, parameters)
    predictor = cohort.visits[["subject", "session"]].assign(predictor=compared.predictor.values)
    return audited_report(
        _TITLE,
        cohort,
        study,
        compared.audit,
        _MODELS,
        sections=[
            patterns_section(compared.full.explanation, cohort.group_names),
            search_section(compared.search),
            embedding_section(cohort, compared.description, compared.predictor),
            clinical_section(compared.clinical),
            *followed,
            differences_section(cohort, compared.description, features, parameters),
            artefacts,
            states,
        ],
        methods=[
            *methods,
            *classifier_methods(parameters),
            *full_methods(parameters.spectral, parameters.full, len(cohort.channels)),
            *over_time_methods(over_time),
        ],
        packages=["catboost"],
        headline=over_time_headline(over_time),
        findings=[*compared.clinical.findings, *findings, *artefact_findings],
        tables={
            "importances": pd.concat([compared.description.importances, compared.full.importances]),
            "predictor": predictor,
            **tables,
        },
        summary={
            "clinical": clinical_summary(compared.clinical),
            "brain_states": {"state_agreement": compared.stability.by_split["agreement"].mean()},
        },
    )
