"""Reading a study's files alone, and the account of them."""

from pathlib import Path

from eegstates.project.methods import records
from eegstates.project.running import study_session
from eegstates.report.account import account_lines


def check(path: Path, overwrite: bool = False) -> tuple[list[str], str | None]:
    """Write `recordings.csv`. Gives the lines to print, and the method that suits the study.

    That is "" for the default, and None where nobody is left to study.
    """
    with study_session(path, overwrite=overwrite) as session:
        context = session.load_context()
        study = context.config_loader.study
        method = next(each for each in reversed(records().values()) if each.suits(study))
        name: str | None = method.name if method.rank else ""
        if study.treatment and not (method.reader or study.events):
            name = "trial"
        if method.reader:
            dataset, wording = method.reader
            session.run(pipeline_names=[method.name], to_outputs=[dataset])
            lines = method.load(wording)(context.catalog.load(dataset))
        else:
            session.run(pipeline_names=["ingestion"])
            cohort = context.catalog.load("cohort")
            lines, name = account_lines(cohort), None if cohort.visits.empty else name
    return [*lines, "", f"Every file: {study.output / 'recordings.csv'}"], name
