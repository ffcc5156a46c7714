"""Reading a study's files alone, and the account of them."""

from pathlib import Path

from eegstates.core.cohort import Cohort
from eegstates.core.study import Study
from eegstates.io.ingest.entries import are_traces
from eegstates.io.ingest.listing import list_entries
from eegstates.methods.evoked_potentials.report.registry import check_lines
from eegstates.project.running import study_session
from eegstates.report.account import account_lines


def check(path: Path) -> tuple[list[str], str | None]:
    """Write `recordings.csv`. Gives the lines to print, and the method that suits the study.

    That is "" for the default, and None where nobody is left to study.
    """
    method: str | None
    with study_session(path) as session:
        context = session.load_context()
        study = context.config_loader.study
        if _holds_traces(study):
            session.run(pipeline_names=["evoked_potentials"], node_names=["read_evoked_potentials"])
            lines = check_lines(context.catalog.load("evoked_potentials_registry"))
            method = "evoked_potentials"
        else:
            session.run(pipeline_names=["ingestion"])
            cohort = context.catalog.load("cohort")
            lines, method = account_lines(cohort), _method(study, cohort)
    return [*lines, "", f"Every file: {study.output / 'recordings.csv'}"], method


def _method(study: Study, cohort: Cohort) -> str | None:
    if cohort.visits.empty:
        return None
    if study.events:
        return "motor_imagery"
    return "" if study.target or study.time else "microstates"


def _holds_traces(study: Study) -> bool:
    """Evoked potentials rather than EEG."""
    if study.scores or study.signal.start_ms is not None:
        return True
    return are_traces(list_entries(study))
