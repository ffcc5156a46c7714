"""The default study's report and saved model, put together from the parts of each analysis."""

from collections.abc import Callable
from dataclasses import replace

from eegstates.core.cohort import Cohort
from eegstates.core.recording import pass_band_of
from eegstates.core.results import Results
from eegstates.evaluation.audit.checks import Audit
from eegstates.evaluation.markers.relations import MarkerRelations
from eegstates.evaluation.model import Evaluation
from eegstates.evaluation.robustness.scores import Robustness
from eegstates.markers.cohort import CohortMarkers
from eegstates.methods.brain_states.overview import StateComparison, StateDescription
from eegstates.methods.brain_states.report.gain import gain_parts
from eegstates.methods.brain_states.report.hidden import hidden_parts
from eegstates.methods.brain_states.report.paper import paper_parts
from eegstates.methods.brain_states.report.report import TITLE, brain_states_parts, with_lost_bands
from eegstates.methods.brain_states.report.states import search_parts
from eegstates.methods.brain_states.search import TunedStates
from eegstates.methods.cross_spectral.joint import FullWithCovariates
from eegstates.methods.cross_spectral.model import Full
from eegstates.methods.cross_spectral.report import full_parts, joint_parts
from eegstates.methods.own.models import OwnModels
from eegstates.methods.own.report import own_parts, with_own_columns
from eegstates.pipelines.saving import with_saved_model
from eegstates.project.parameters import AllParameters
from eegstates.report.audit.report import audited_report
from eegstates.report.cohort import cohort_report
from eegstates.report.markers.report import markers_parts
from eegstates.report.page import render
from eegstates.report.parts import Parts, listed_models
from eegstates.report.robustness import robustness_results
from eegstates.stats.unlisted import REMEDY

# For the models that have more to show than their scores.
MODEL_PARTS: dict[str, Callable[[Evaluation, Cohort, AllParameters], Parts]] = {
    TunedStates.name: search_parts,
    Full.name: full_parts,
    FullWithCovariates.name: joint_parts,
}


def write_report(
    cohort: Cohort,
    evaluations: dict[str, Evaluation],
    audit: Audit | None,
    description: StateDescription,
    comparison: StateComparison | None,
    markers: CohortMarkers,
    relations: MarkerRelations,
    own_models: OwnModels,
    robustness: Robustness | None,
    parameters: dict,
) -> Results:
    study, settings = (
        parameters["study"],
        AllParameters.of(parameters).within(pass_band_of(cohort.all_recordings)),
    )
    states = brain_states_parts(cohort, description, comparison, settings)
    states = with_lost_bands(states, cohort, parameters["spectral"], settings)
    hidden = hidden_parts(cohort, description.hidden, settings)
    marker_parts, users = markers_parts(cohort, markers, relations, audit), own_parts(own_models)
    if audit is None or comparison is None:
        report = cohort_report(TITLE, cohort, study, marker_parts + states + hidden + users)
        return render(with_own_columns(report, own_models))

    parts = [
        listed_models(evaluations.values()),
        marker_parts,
        gain_parts(comparison.gains, audit),
        paper_parts(cohort, study, audit, comparison.predictor, settings.modelling),
        users,
        states,
        hidden,
        *(
            MODEL_PARTS[name](evaluation, cohort, settings)
            for name, evaluation in evaluations.items()
            if name in MODEL_PARTS
        ),
    ]
    if robustness:
        parts.append(
            robustness_results(
                robustness, audit.settings.confidence, evaluations[audit.headline].title
            )
        )
    report = audited_report(TITLE, cohort, study, audit, sum(parts, Parts()))
    report = with_saved_model(
        report, evaluations[audit.headline], cohort, markers, audit, parameters
    )
    if robustness:  # the advice to run it has been followed
        findings = [
            replace(f, sentence=f.sentence.replace(f" {REMEDY}", "")) for f in report.findings
        ]
        report = replace(report, findings=findings)
    return render(with_own_columns(report, own_models))
