from eegstates.core.cohort import Cohort
from eegstates.core.parameters.audit import AuditSettings
from eegstates.core.results import Results
from eegstates.core.study import Study
from eegstates.evaluation.audit.checks import Audit
from eegstates.evaluation.model import Evaluation
from eegstates.evaluation.splits import Split, remaining_splits
from eegstates.markers.cohort import measure_markers
from eegstates.methods.microstates.analysis import Analysis
from eegstates.methods.microstates.cohort import (
    Features,
    Screened,
)
from eegstates.methods.microstates.maps import Maps
from eegstates.methods.microstates.report.report import microstate_report
from eegstates.pipelines.auditing import audit_evaluations
from eegstates.pipelines.saving import with_saved_model
from eegstates.report.page import render
from eegstates.sequences.fits import Fits


def narrow_splits(screened: Screened, splits: list[Split]) -> tuple[Cohort, list[Split]]:
    """The people whom cleaning left, and the common splits without the others."""
    return screened.cohort, remaining_splits(splits, screened.cohort) if splits else []


def audit_model(
    cohort: Cohort,
    splits: list[Split],
    features: Features,
    model: Evaluation | None,
    study: Study,
    settings: AuditSettings,
    seed: int,
) -> Audit | None:
    if model is None:
        return None
    headline = (model.name, features.fixed, settings, seed)
    return audit_evaluations(cohort, study, splits, [model], *headline, described=features.measures)


def write_report(
    screened: Screened,
    map_sets: Fits[Maps],
    features: Features,
    model: Evaluation | None,
    audited: Audit | None,
    analysis: Analysis,
    parameters: dict,
) -> Results:
    study, settings, cohort = parameters["study"], parameters["microstates"], screened.cohort
    report = microstate_report(
        screened, map_sets.everyone, features, model, audited, analysis, study, settings
    )
    if model and audited:
        markers = measure_markers(cohort, parameters["spectral"])
        report = with_saved_model(report, model, cohort, markers, audited, parameters)
    return render(report)
