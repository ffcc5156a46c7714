"""The report of any method that reads a cohort of EEG."""

from eegstates.core.cohort import Cohort
from eegstates.core.study import Study
from eegstates.core.unused_keys import READ_INTO_COHORT, unused_keys
from eegstates.report.blocks import Confidential, Section, Topic
from eegstates.report.cohort_methods import cohort_paragraphs
from eegstates.report.inclusion_log import recordings_section
from eegstates.report.methods import further_methods, software
from eegstates.report.page import Report, Title
from eegstates.report.paper import Paper
from eegstates.report.participants import participants_section
from eegstates.report.parts import Parts


def cohort_report(title: Title, cohort: Cohort, study: Study, parts: Parts) -> Report:
    """A report of the method's own parts, with the participants, recordings and software."""
    private, public = (cohort_paragraphs(cohort, study, is_public=flag) for flag in (False, True))
    opening = [
        Section(heading, [Confidential([text], instead=[public_text])], Topic.METHODS)
        for heading, text, public_text in zip(
            ("Participants and outcome", "Recordings"), private, public, strict=False
        )
    ]
    return Report(
        title,
        headline=parts.headline,
        findings=[
            *parts.findings,
            *cohort.findings,
            *unused_keys(study, READ_INTO_COHORT + parts.uses),
        ],
        sections=[further_methods(parts.methods), recordings_section(cohort), *parts.sections],
        tables=cohort.file_tables | parts.tables,
        summary=parts.summary,
        simulated=study.simulated,
        paper=Paper(sections=[*opening, participants_section(cohort, study)])
        + parts.paper
        + Paper(sections=[software(["mne", *parts.packages])]),
    )
