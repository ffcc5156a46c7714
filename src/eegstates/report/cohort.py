"""The report of any method that reads a cohort of EEG."""

from eegstates.core.cohort import Cohort
from eegstates.core.study import Study
from eegstates.report.account import account_section
from eegstates.report.methods import methods_section
from eegstates.report.page import Report, Title
from eegstates.report.participants import participants_section
from eegstates.report.parts import Parts


def cohort_report(title: Title, cohort: Cohort, study: Study, parts: Parts) -> Report:
    """The method's own parts, and after them who took part, the files and the methods paragraph."""
    has_groups = cohort.visits["label"].nunique() == 2
    return Report(
        title,
        headline=parts.headline,
        findings=[*parts.findings, *cohort.findings],
        sections=[
            *parts.sections,
            *([participants_section(cohort, study)] if has_groups else []),
            account_section(cohort),
            methods_section(parts.methods, ["mne", *parts.packages]),
        ],
        tables={"recordings": cohort.account, **parts.tables},
        summary=parts.summary,
        simulated=study.simulated,
    )
