"""Scoring new recordings with a saved model of any method."""

from collections.abc import Mapping
from contextlib import nullcontext
from multiprocessing import current_process
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from eegstates.core.cohort import Cohort
from eegstates.core.errors import EegstatesError
from eegstates.core.study import Study
from eegstates.io.formats.companions import companions
from eegstates.io.ingest.listing import is_recording
from eegstates.model.files import read_model
from eegstates.model.new_people import read_people, study_of
from eegstates.model.predict import Prediction, score_cohort
from eegstates.model.saved import SavedModel
from eegstates.project.models import saved_class
from eegstates.project.overwriting import model_inputs, study_inputs
from eegstates.project.person_outputs import VALIDATION, PagesFolder, ScoresFile, Scoring
from eegstates.runtime.files import csv_bytes
from eegstates.runtime.parallel import working
from eegstates.runtime.scratch import scratch_folder

_OLDEST = 120
_FEWEST_FOR_WORKERS = 20  # files; outside the command, a worker takes a second to start


def predict(
    model: str | Path | SavedModel,
    study: str | Path,
    *,
    condition: str | None = None,
    covariates: Mapping[str, Any] | None = None,
    report: str | Path | None = None,
    overwrite: bool = False,
) -> Prediction:
    """Score new recordings, prepared as the model's training data were.

    Args:
        model: The `model` folder in a study's results.
        study: A study file, a recording, or a folder of recordings. If a study has a `target`, the
            model is also validated on its people.
        condition: That of a recording or folder, where the files' names do not give it.
        covariates: What is known of the one person in a recording or folder, such as `age`.
        report: A folder for a page per person, and tables of them all. Other people's stay. A
            validation is written there too, as `validation.html`.
        overwrite: Also replace files there that someone has edited, or that are not ours.

    Example:
        >>> predict("results/model", "new_people.yml").table
        >>> predict("results/model", "anna.edf", condition="ec", covariates={"age": 61}).table
    """
    # A worker of the caller's own pool may start no processes.
    with nullcontext() if current_process().daemon else working(fewest_jobs=_FEWEST_FOR_WORKERS):
        return _predict(model, Path(study), None, condition, covariates, report, overwrite)


def predict_to_file(model: Path, study: Path, output: Path, **options: Any) -> list[str]:
    """Write the scores to `output`, and return the sentences to print."""
    # Starting a worker takes longer than scoring one recording.
    with threadpool_limits(1) if is_recording(study.name) else working():
        return _predict(model, study, output, **options).sentences


def _predict(
    model: str | Path | SavedModel,
    path: Path,
    output: Path | None,
    condition: str | None = None,
    covariates: Mapping[str, Any] | None = None,
    report: str | Path | None = None,
    overwrite: bool = False,
) -> Prediction:
    """Read the people, make sure that their outputs may be written, and only then score them."""
    if report is not None:  # before the workers fork, or each would import matplotlib
        from eegstates.report.person.pages import person_pages
    inputs = [path]
    if not isinstance(model, SavedModel):
        inputs += model_inputs(Path(model))
        model = load_model(model)
    with scratch_folder() as scratch:
        study = study_of(path, model.recipe, condition, covariates or {}, scratch)
        study_file = None if study.recordings.is_relative_to(scratch) else path
        inputs += study_inputs(study_file, study)
        if output:
            ScoresFile.check_early(output, overwrite, inputs)
        cohort, reading = read_people(study, model, has_study_file=study_file is not None)
        inputs += _recording_files(study, cohort)
        scoring = Scoring(study_file, study, cohort, inputs, overwrite)
        scores_file = ScoresFile(output, scoring) if output else None
        pages_folder = None if report is None else PagesFolder(Path(report), scoring)
        prediction = score_cohort(model, study, cohort, reading)
        if report is not None and prediction.validation and (people := prediction.new_people):
            from eegstates.report.validation import validation_page

            page = validation_page(
                model, prediction.validation, people, prediction.sentences, study.simulated
            )
            ScoresFile(Path(report, VALIDATION), scoring).write(page)
            prediction.sentences.append(f"Validation: {Path(report, VALIDATION)}")
        if pages_folder and prediction.validation and model.norms is None:
            prediction.sentences.append("The model holds no norms, so nobody gets a page.")
        elif pages_folder:
            pages, tables = person_pages(model, cohort, prediction.table)
            prediction.sentences.extend(pages_folder.write(pages, tables))
    if scores_file:
        scores_file.write(csv_bytes(prediction.table))
    return prediction


def _recording_files(study: Study, cohort: Cohort) -> list[Path]:
    """Every listed recording, usable or not, and the companion files of the usable ones."""
    root = study.recordings if study.recordings.is_dir() else study.recordings.parent
    files = [root / name for name in cohort.account["file"]]
    for path in (Path(recording.path) for recording in cohort.all_recordings):
        files += [path, *companions(path)]
    return files


def load_model(path: str | Path) -> SavedModel:
    return read_model(path, saved_class)


def given_covariates(pairs: list[str], age: float | None) -> dict[str, str]:
    """The covariates from the command's `NAME=VALUE` flags and `--age`."""
    if age is not None and not 0 <= age <= _OLDEST:
        raise EegstatesError(f"--age is {age:g}. Give it in years, from 0 to {_OLDEST}.")
    covariates = {} if age is None else {"age": f"{age:g}"}
    for pair in pairs:
        name, _, value = (part.strip() for part in pair.partition("="))
        if not name or not value:
            raise EegstatesError(f"--covariate is '{pair}'. Write NAME=VALUE, as in sex=F.")
        if name.lower() in map(str.lower, covariates):
            raise EegstatesError(f"'{name}' is given twice. Give each covariate once.")
        covariates[name] = value
    return covariates
