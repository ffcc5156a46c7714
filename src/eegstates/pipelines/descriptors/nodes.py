import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.parameters.audit import AuditSettings
from eegstates.core.results import Results
from eegstates.core.study import Study
from eegstates.evaluation.audit.checks import Audit, audit
from eegstates.evaluation.loop import HeldOut
from eegstates.evaluation.splits import Split
from eegstates.methods.descriptors.comparisons import Comparisons
from eegstates.methods.descriptors.report.report import (
    descriptors_report,
    feature_sets_report,
    unlabelled_report,
)
from eegstates.methods.descriptors.settings import DescriptorSettings
from eegstates.methods.descriptors.svm_ladder import ALL_FEATURES, FINAL_MODEL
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
    searched = FINAL_MODEL in set(scores.predictions["model"])
    held_out = (splits, scores.predictions, FINAL_MODEL if searched else ALL_FEATURES)
    pairs = [(FINAL_MODEL, ALL_FEATURES)] if searched else []
    return audit(cohort, study, *held_out, table.per_visit(), settings, seed, pairs=pairs)


def report_descriptors(
    cohort: Cohort,
    study: Study,
    table: DescriptorTable,
    scores: HeldOut | None,
    leak: pd.DataFrame | None,
    compared: Comparisons | None,
    audited: Audit | None,
    settings: DescriptorSettings,
) -> Results:
    if scores is None or audited is None:
        return render(unlabelled_report(cohort, study, table, settings))
    if audited.headline == ALL_FEATURES:
        return render(feature_sets_report(cohort, study, table, scores.extras, audited, settings))
    return render(
        descriptors_report(cohort, study, table, scores.extras, leak, compared, audited, settings)
    )
