"""Ingestion alone, and its account."""

from pathlib import Path

from eegstates.project.running import study_session
from eegstates.report.account import account_lines


def check(study: Path) -> list[str]:
    """Write `recordings.csv`, and give the lines to print."""
    with study_session(study) as session:
        context = session.load_context()
        session.run(pipeline_names=["ingestion"])
        lines = account_lines(context.catalog.load("cohort"))
        return [*lines, "", f"Every file: {context.params['study'].output / 'recordings.csv'}"]
