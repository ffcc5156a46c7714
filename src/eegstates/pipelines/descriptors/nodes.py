import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.parameters.audit import AuditSettings
from eegstates.core.results import Results
from eegstates.core.study import Study
from eegstates.evaluation.audit.checks import Audit
from eegstates.evaluation.model import Evaluation
from eegstates.evaluation.splits import Split
from eegstates.markers.cohort import measure_markers
from eegstates.methods.descriptors.comparisons import Comparisons
from eegstates.methods.descriptors.models import ALL_FEATURES, FINAL_MODEL
from eegstates.methods.descriptors.report.report import descriptors_report
from eegstates.methods.descriptors.table import DescriptorTable
from eegstates.pipelines.auditing import audit_evaluations
from eegstates.pipelines.saving import with_saved_model
from eegstates.report.page import render


def collect_evaluations(*evaluations: Evaluation | None) -> dict[str, Evaluation]:
    """The models that apply to the study, by name."""
    return {model.name: model for model in evaluations if model}


def audit_descriptors(
    cohort: Cohort,
    study: Study,
    table: DescriptorTable,
    evaluations: dict[str, Evaluation],
    splits: list[Split],
    settings: AuditSettings,
    seed: int,
) -> Audit | None:
    if not (models := evaluations.values()):
        return None
    headline = FINAL_MODEL if FINAL_MODEL in evaluations else ALL_FEATURES
    return audit_evaluations(
        cohort, study, splits, models, headline, table.per_visit(), settings, seed
    )


def report_descriptors(
    cohort: Cohort,
    table: DescriptorTable,
    evaluations: dict[str, Evaluation],
    leak: pd.DataFrame | None,
    compared: Comparisons | None,
    audited: Audit | None,
    parameters: dict,
) -> Results:
    study, settings = parameters["study"], parameters["descriptors"]
    report = descriptors_report(
        cohort, study, table, evaluations, leak, compared, audited, settings
    )
    if audited:
        headline = evaluations[audited.headline]
        markers = measure_markers(cohort, parameters["spectral"])
        report = with_saved_model(report, headline, cohort, markers, audited, parameters)
    return render(report)
