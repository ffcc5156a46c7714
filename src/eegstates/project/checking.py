"""`eegstates check`: reading a study's files, and listing who is included and why."""

from pathlib import Path

from eegstates.project.methods import DEFAULT_METHOD, suited_method
from eegstates.project.running import study_session
from eegstates.report.inclusion_log import inclusion_lines
from eegstates.report.marks import mark_lines


def check(path: Path, overwrite: bool = False) -> tuple[list[str], str | None]:
    """Write `recordings.csv`, and return the lines to print and the method that suits the study.

    The method is "" for the default, and None where nobody is left to study.
    """
    with study_session(path, overwrite=overwrite) as session:
        context = session.load_context()
        study = context.config_loader.study
        method = suited_method(study)
        suited_name: str | None = "" if method is DEFAULT_METHOD else method.name
        if study.treatment and not (method.reader or study.events):
            suited_name = "trial"
        if method.reader:
            dataset = method.reader.dataset
            session.run(pipeline_names=[method.name], to_outputs=[dataset])
            lines = method.reader.check_lines(context.catalog.load(dataset))
        else:
            session.run(pipeline_names=["ingestion"])
            cohort = context.catalog.load("cohort")
            lines = inclusion_lines(cohort, mark_lines(study))
            suited_name = None if cohort.visits.empty else suited_name
    return [*lines, "", f"Every file: {study.output / 'recordings.csv'}"], suited_name
