import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.parameters.audit import AuditSettings
from eegstates.core.results import Results
from eegstates.core.study import Study
from eegstates.evaluation.audit.checks import Audit, audit
from eegstates.evaluation.audit.clinical import relate_to_clinical
from eegstates.evaluation.loop import HeldOut, mean_scores
from eegstates.evaluation.splits import Split
from eegstates.methods.descriptors.report.report import descriptors_report, unlabelled_report
from eegstates.methods.descriptors.settings import DescriptorSettings
from eegstates.methods.descriptors.svm_ladder import FINAL_MODEL
from eegstates.methods.descriptors.table import DescriptorTable
from eegstates.report.page import render


def audit_descriptors(
    cohort: Cohort,
    study: Study,
    table: DescriptorTable,
    scores: HeldOut | None,
    splits: list[Split],
    settings: AuditSettings,
    seed: int,
) -> Audit | None:
    if scores is None:
        return None
    held_out = (splits, scores.predictions, FINAL_MODEL)
    pairs = [(FINAL_MODEL, "time_frequency")]
    return audit(cohort, study, *held_out, table.per_visit(), settings, seed, pairs=pairs)


def report_descriptors(
    cohort: Cohort,
    study: Study,
    table: DescriptorTable,
    scores: HeldOut | None,
    leak: pd.DataFrame | None,
    audited: Audit | None,
    settings: DescriptorSettings,
) -> Results:
    if scores is None or audited is None:
        return render(unlabelled_report(cohort, study, table, settings))
    means = mean_scores(cohort.visits, scores.predictions, FINAL_MODEL)
    clinical = relate_to_clinical(cohort, study, means, means, audited.settings)
    return render(
        descriptors_report(cohort, study, table, scores.extras, leak, audited, clinical, settings)
    )
