"""Scoring new recordings into a file."""

from pathlib import Path

from eegstates.core.errors import EegstatesError
from eegstates.model.predict import predict
from eegstates.runtime.files import csv_bytes, write_atomic
from eegstates.runtime.parallel import working

_HEADER = b"subject,session,score,note\r\n"


def predict_to_file(model: Path, study: Path, output: Path) -> list[str]:
    """Write the scores, and give the sentences to print. Only earlier scores are overwritten."""
    if output.exists() and not (output.is_file() and output.read_bytes().startswith(_HEADER)):
        raise EegstatesError(f"{output} exists, and holds no earlier scores. Choose another name.")
    with working():
        prediction = predict(model, study)
    write_atomic(output, csv_bytes(prediction.table))
    return prediction.sentences
