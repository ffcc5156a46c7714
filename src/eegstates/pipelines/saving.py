"""The saved model among the files of a report."""

from dataclasses import replace

from eegstates.core.cohort import Cohort
from eegstates.core.recording import pass_band_of
from eegstates.evaluation.audit.checks import Audit
from eegstates.evaluation.model import Evaluation
from eegstates.markers.cohort import CohortMarkers
from eegstates.model.files import model_files
from eegstates.model.saved import saved_model
from eegstates.project.parameters import AllParameters
from eegstates.report.page import Report


def with_saved_model(
    report: Report,
    headline: Evaluation,
    cohort: Cohort,
    markers: CohortMarkers,
    audit: Audit,
    parameters: dict,
) -> Report:
    """Add the `model` folder: the headline model, with its norms and the report's warnings."""
    settings, study = (
        AllParameters.of(parameters).within(pass_band_of(cohort.all_recordings)),
        parameters["study"],
    )
    saved = saved_model(headline, cohort, study, settings, settings.full.unusual_spreads)
    files = model_files(saved.with_norms(cohort, markers, audit), report.findings, audit)
    return replace(report, files=files)
