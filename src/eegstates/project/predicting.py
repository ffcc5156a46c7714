"""Scoring new recordings with a saved model of any method."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from eegstates.core.errors import EegstatesError
from eegstates.io.ingest.listing import is_recording
from eegstates.model.files import read_model
from eegstates.model.predict import Prediction, cautions, score_path, scratch_folder
from eegstates.model.saved import SavedModel
from eegstates.model.scorer import Scorer
from eegstates.project.methods import records
from eegstates.runtime.files import csv_bytes, write_atomic
from eegstates.runtime.parallel import working
from eegstates.runtime.publishing import publish_one, require_ours

_HEADER = b"subject,session,score,note"
_OLDEST = 120


def predict(
    model: str | Path | SavedModel,
    study: str | Path,
    *,
    condition: str | None = None,
    covariates: Mapping[str, Any] | None = None,
    report: str | Path | None = None,
) -> Prediction:
    """Score new recordings, prepared as the model's training data were.

    Args:
        model: The `model` folder in a study's results.
        study: A study file, a recording, or a folder of recordings. If a study has a `target`, the
            model is also validated on its people.
        condition: That of a recording or folder, where the files' names do not give it.
        covariates: What is known of the one person in a recording or folder, such as `age`.
        report: A folder for a page per person, and `deviations.csv`.

    Example:
        >>> predict("results/model", "new_people.yml").table
        >>> predict("results/model", "anna.edf", condition="ec", covariates={"age": 61}).table
    """
    model = model if isinstance(model, SavedModel) else load_model(model)
    with scratch_folder() as scratch:
        prediction, cohort = score_path(model, Path(study), condition, covariates or {}, scratch)
        if report is not None:
            from eegstates.report.person.pages import person_files

            _write(Path(report), person_files(model, cohort, prediction.table, cautions(model)))
    return prediction


def _write(folder: Path, files: dict[str, bytes]) -> None:
    """Only earlier pages are overwritten."""
    if folder.is_file():
        raise EegstatesError(f"{folder} is a file. Give a folder for the report.")
    try:
        require_ours(folder, files)
    except EegstatesError:
        raise EegstatesError(
            f"The report would replace files in {folder} that eegstates did not write. Choose "
            "another folder."
        ) from None
    for name, content in files.items():
        publish_one(folder, name, content)


def load_model(path: str | Path) -> SavedModel:
    return read_model(path, _scorer_class)


def _scorer_class(name: str) -> type[Scorer]:
    for method in records().values():
        if name in method.scorers:
            return method.load(method.scorers[name])
    raise EegstatesError(f"This eegstates knows no model called '{name}'. Upgrade eegstates.")


def given_covariates(pairs: list[str], age: float | None) -> dict[str, str]:
    """From the command's `NAME=VALUE` flags and `--age`."""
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


def predict_to_file(model: Path, study: Path, output: Path, **options: Any) -> list[str]:
    """Write the scores, and give the sentences to print. Only earlier scores are overwritten."""
    if output.exists() and not (output.is_file() and output.read_bytes().startswith(_HEADER)):
        raise EegstatesError(f"{output} exists, and holds no earlier scores. Choose another name.")
    # Starting a worker takes longer than scoring one recording.
    with threadpool_limits(1) if is_recording(study.name) else working():
        prediction = predict(model, study, **options)
    write_atomic(output, csv_bytes(prediction.table))
    return prediction.sentences
