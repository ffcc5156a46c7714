"""The report of any method that reads a cohort of EEG."""

from eegstates.core.cohort import Cohort
from eegstates.core.study import Study
from eegstates.core.unused_keys import READ_INTO_COHORT, unused_keys
from eegstates.report.cohort_methods import cohort_paragraphs
from eegstates.report.flow import flow_figure
from eegstates.report.inclusion_log import recordings_section
from eegstates.report.methods import methods_section
from eegstates.report.page import Report, Section, Title
from eegstates.report.participants import participants_section
from eegstates.report.parts import Parts


def cohort_report(title: Title, cohort: Cohort, study: Study, parts: Parts) -> Report:
    """A report of the method's own parts, then the participants, recordings and Methods."""
    described = participants_section(cohort, study).blocks if cohort.has_outcome else []
    sections = [
        *parts.sections,
        Section("Participants", [*described, flow_figure(cohort)]),
        recordings_section(cohort),
        methods_section(
            parts.methods,
            ["mne", *parts.packages],
            cohort_paragraphs(cohort, study),
            cohort_paragraphs(cohort, study, is_public=True),
        ),
    ]
    return Report(
        title,
        headline=parts.headline,
        findings=[
            *parts.findings,
            *cohort.findings,
            *unused_keys(study, READ_INTO_COHORT + parts.uses),
        ],
        sections=sections,
        tables=cohort.file_tables | parts.tables,
        summary=parts.summary,
        simulated=study.simulated,
    )
