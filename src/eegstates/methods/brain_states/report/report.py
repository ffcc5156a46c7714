"""The report of the brain-states study."""

from dataclasses import replace

from eegstates.core.cohort import Cohort
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.methods.brain_states.amplitudes import feature_names
from eegstates.methods.brain_states.models import BandsStates
from eegstates.methods.brain_states.overview import StateComparison, StateDescription
from eegstates.methods.brain_states.report.groups import (
    artefact_parts,
    bands_section,
    classifier_methods,
    embedding_section,
    leading_features_section,
)
from eegstates.methods.brain_states.report.paper import leakage_parts, steps_that_saw_test_people
from eegstates.methods.brain_states.report.states import (
    kmeans_state_names,
    measure_units,
    states_parts,
)
from eegstates.methods.brain_states.report.unlabelled import unlabelled_parts
from eegstates.methods.brain_states.settings import BrainStatesParameters
from eegstates.report.audit.clinical import (
    clinical_parts,
    clinical_summary,
    missed_section,
)
from eegstates.report.audit.names import quoted
from eegstates.report.over_time import over_time_parts
from eegstates.report.page import Title
from eegstates.report.paper import Paper
from eegstates.report.parts import Parts

TITLE = Title("Brain states", "Mórocz and others (2025)")
_MODEL = quoted(BandsStates.title)
_OVER_TIME = Paper(
    question="How does the EEG change over visits?",
    objective=["To describe the EEG's markers and brain states, and their change over time."],
    design=["Each measure was followed over the visits with a linear mixed model."],
    not_ruled_out=["ageing, treatment and habituation as causes of a change"],
    conclusion=["This describes the cohort, and predicts nothing."],
)


def brain_states_parts(
    cohort: Cohort,
    description: StateDescription,
    comparison: StateComparison | None,
    parameters: BrainStatesParameters,
) -> Parts:
    """The report's parts on the k-means states. Without an outcome there is no `comparison`."""
    names = kmeans_state_names(cohort, description, parameters)
    stability = comparison.stability if comparison else None
    parts = states_parts(cohort, description, stability, names, parameters)
    parts += over_time_parts(description.over_time, measure_units(parameters))
    if description.people:
        rate, is_followed = parameters.audit.false_discovery_rate, bool(description.over_time)
        parts += Parts(paper=_OVER_TIME) if is_followed else Parts()
        parts += unlabelled_parts(cohort, description.people, rate, is_followed)
    if comparison is None:
        return parts
    groups, features = comparison.groups, description.features
    results = [
        leading_features_section(cohort, groups, features, names, parameters),
        embedding_section(cohort, groups, comparison.predictor),
    ]
    return (
        parts
        + leakage_parts(parameters.states)
        + classifier_methods(cohort, parameters)
        + Parts(
            sections=[bands_section(cohort, features, parameters)], paper=Paper(sections=results)
        )
        + artefact_parts(cohort, groups.artefacts, parameters)
        + clinical_parts(comparison.clinical)
        + _model_parts(cohort, comparison, parameters)
    )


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
    is_headline = parameters.modelling.headline == BandsStates.name  # whose list the audit has
    return Parts(
        sections=[] if is_headline else [missed_section(comparison.clinical, _MODEL)],
        tables={"importances": comparison.groups.importances, "predictor": predictor},
        summary={
            "clinical": clinical_summary(comparison.clinical),
            "brain_states": {
                "state_agreement": comparison.stability.by_split["agreement"].mean(),
                "steps_that_saw_test_people": steps_that_saw_test_people(parameters.states),
            },
        },
    )
