"""Reading a study's files alone, and the account of them."""

from pathlib import Path

from eegstates.core.study import Study
from eegstates.io.entries import fields_table
from eegstates.io.listing import list_entries
from eegstates.io.tables import find_column
from eegstates.project.running import study_session
from eegstates.report.account import account_lines
from eegstates.report.evoked.registry import check_lines


def check(path: Path) -> list[str]:
    """Write `recordings.csv`, and give the lines to print."""
    with study_session(path) as session:
        context = session.load_context()
        study = context.config_loader.study
        if _holds_traces(study):
            session.run(pipeline_names=["evoked_potentials"], node_names=["read_evoked_potentials"])
            lines = check_lines(context.catalog.load("evoked_potentials_registry"))
        else:
            session.run(pipeline_names=["ingestion"])
            lines = account_lines(context.catalog.load("cohort"))
    return [*lines, "", f"Every file: {study.output / 'recordings.csv'}"]


def _holds_traces(study: Study) -> bool:
    """Evoked potentials rather than EEG."""
    if study.scores or study.signal.start_ms is not None:
        return True
    return bool(find_column(fields_table(list_entries(study)), "muscle"))
