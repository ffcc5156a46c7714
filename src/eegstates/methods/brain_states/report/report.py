"""The report of the brain-states study."""

from dataclasses import replace

from eegstates.core.cohort import Cohort
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.methods.brain_states.amplitudes import feature_names
from eegstates.methods.brain_states.overview import StateComparison, StateDescription
from eegstates.methods.brain_states.report.groups import (
    artefact_section,
    classifier_methods,
    differences_section,
    embedding_section,
)
from eegstates.methods.brain_states.report.paper import leakage_parts, steps_that_saw_test_people
from eegstates.methods.brain_states.report.states import (
    measure_units,
    not_rest_findings,
    state_methods,
    states_section,
)
from eegstates.methods.brain_states.settings import BrainStatesParameters
from eegstates.report.audit.clinical import clinical_section, clinical_summary
from eegstates.report.over_time import over_time_parts
from eegstates.report.page import Title
from eegstates.report.parts import Parts

TITLE = Title("Brain states", "Mórocz and others (2025)")


def brain_states_parts(
    cohort: Cohort,
    description: StateDescription,
    comparison: StateComparison | None,
    parameters: BrainStatesParameters,
) -> Parts:
    """The report's parts on the k-means states. Without an outcome there is no `comparison`."""
    features, stability = description.features, comparison.stability if comparison else None
    states = states_section(cohort, description, stability, parameters)
    before = Parts(methods=state_methods(parameters, int(description.states.groups.max()) + 1))
    over_time = over_time_parts(description.over_time, measure_units(parameters))
    after = Parts(
        sections=[states], findings=not_rest_findings(description), tables={"features": features}
    )
    if comparison is None:
        return before + over_time + Parts(["Without a target, no groups were compared."]) + after
    artefacts, findings = artefact_section(cohort, comparison.groups.artefacts, parameters)
    differences = differences_section(cohort, comparison.groups, features, parameters)
    groups = Parts(sections=[differences, artefacts], findings=findings)
    before += leakage_parts(parameters.states)
    return before + _model_parts(cohort, comparison, parameters) + over_time + groups + after


def with_lost_bands(
    parts: Parts, cohort: Cohort, asked: SpectralSettings, parameters: BrainStatesParameters
) -> Parts:
    """The parts with empty columns in `features.csv` for bands outside the cohort's pass band."""
    lost = [name for name in asked.bands if name not in parameters.spectral.bands]
    names = feature_names(lost, cohort.conditions)
    names += feature_names(lost, cohort.conditions, parameters.states.n_states)
    features = parts.tables["features"]
    tables = {"features": features.reindex(columns=[*features.columns, *names])}
    return replace(parts, tables=dict(parts.tables) | tables)


def _model_parts(
    cohort: Cohort, comparison: StateComparison, parameters: BrainStatesParameters
) -> Parts:
    predictor = cohort.visits[["subject", "session"]].assign(predictor=comparison.predictor.values)
    return Parts(
        sections=[
            embedding_section(cohort, comparison.groups, comparison.predictor),
            clinical_section(comparison.clinical),
        ],
        methods=classifier_methods(cohort.outcome, parameters),
        packages=["catboost"],
        findings=comparison.clinical.findings,
        tables={"importances": comparison.groups.importances, "predictor": predictor},
        summary={
            "clinical": clinical_summary(comparison.clinical),
            "brain_states": {
                "state_agreement": comparison.stability.by_split["agreement"].mean(),
                "steps_that_saw_test_people": steps_that_saw_test_people(parameters.states),
            },
        },
    )
