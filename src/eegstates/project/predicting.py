"""Scoring new recordings with a saved model of any method."""

from pathlib import Path

from eegstates.core.errors import EegstatesError
from eegstates.model.files import read_model
from eegstates.model.predict import Prediction, score_study
from eegstates.model.saved import SavedModel
from eegstates.model.scorer import Scorer
from eegstates.project.methods import records
from eegstates.runtime.files import csv_bytes, write_atomic
from eegstates.runtime.parallel import working

_HEADER = b"subject,session,score,note\r\n"


def predict(model: str | Path | SavedModel, study: str | Path) -> Prediction:
    """Score each visit that a study file lists, prepared as the model's training data were.

    Args:
        model: The `model` folder in a study's results.
        study: A study file. With a `target`, the model is also validated on its people.

    Example:
        `predict("results/model", "new_people.yml").table`
    """
    return score_study(model if isinstance(model, SavedModel) else load_model(model), study)


def load_model(path: str | Path) -> SavedModel:
    return read_model(path, _scorer_class)


def _scorer_class(name: str) -> type[Scorer]:
    for method in records().values():
        if name in method.scorers:
            return method.load(method.scorers[name])
    raise EegstatesError(f"This eegstates knows no model called '{name}'. Upgrade eegstates.")


def predict_to_file(model: Path, study: Path, output: Path) -> list[str]:
    """Write the scores, and give the sentences to print. Only earlier scores are overwritten."""
    if output.exists() and not (output.is_file() and output.read_bytes().startswith(_HEADER)):
        raise EegstatesError(f"{output} exists, and holds no earlier scores. Choose another name.")
    with working():
        prediction = predict(model, study)
    write_atomic(output, csv_bytes(prediction.table))
    return prediction.sentences
