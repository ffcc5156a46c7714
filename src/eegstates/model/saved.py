"""The `full` model as files: `model.json`, a NumPy array per view, and one of hashes.

The files name no code and hold nobody's data. docs/methods/full.md describes the format. A change
that would alter the scores of a saved model needs a new `FORMAT_VERSION`.
"""

import hashlib
import io
import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from eegstates.core.errors import EegstatesError
from eegstates.core.findings import CONFOUNDS, Finding
from eegstates.core.parameters import load_parameters, merged
from eegstates.core.parameters.ingestion import IngestionSettings
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.core.study import Exclusion
from eegstates.core.validation import Settings, validated
from eegstates.learn.view_ridge import ViewRidge, ViewWeights
from eegstates.methods.cross_spectral.familiarity import Usual
from eegstates.methods.cross_spectral.features import VIEWS, view_widths
from eegstates.methods.cross_spectral.settings import FullParameters, FullSettings

FORMAT_VERSION = 1
FOLDER = "model"
MANIFEST = "model.json"
FILES = (MANIFEST, *(f"{view}.npy" for view in VIEWS), "signatures.npy")
_MEND = "Copy the whole model folder again, or rerun the study that made it."


class Preparation(Settings):
    """How signal becomes features. New recordings go through exactly this."""

    channels: tuple[str, ...]
    conditions: tuple[str, ...]
    exclude: tuple[Exclusion, ...]
    ingestion: IngestionSettings
    spectral: SpectralSettings
    full: FullSettings


class Training(Settings):
    """What a new recording is compared with, and what its reader should know."""

    group_names: tuple[str, str]
    controls: int
    patients: int
    simulated: bool
    confounds: tuple[str, ...]
    usual: Usual


class _Classifier(Settings):
    intercept: float
    penalty: float
    shares: tuple[float, float, float]


class _Manifest(Settings):
    format_version: int
    eegstates_version: str
    preparation: Preparation
    training: Training
    classifier: _Classifier


@dataclass(frozen=True)
class SavedModel:
    """Everything that scoring a new person needs. `signatures` are of `io.duplicates`."""

    preparation: Preparation
    training: Training
    classifier: ViewRidge
    signatures: list[np.ndarray]
    eegstates_version: str


def model_files(model: SavedModel, findings: Iterable[Finding] = ()) -> dict[str, bytes]:
    """The files by their path in the output folder. The audit's confounds travel with them."""
    confounds = tuple(sorted({f.code for f in findings if f.code in CONFOUNDS}))
    ridge = model.classifier
    manifest = _Manifest(
        format_version=FORMAT_VERSION,
        eegstates_version=model.eegstates_version,
        preparation=model.preparation,
        training=model.training.model_copy(update={"confounds": confounds}),
        classifier=_Classifier(
            intercept=ridge.intercept, penalty=ridge.penalty, shares=ridge.shares.tolist()
        ),
    ).model_dump(mode="json", by_alias=True)
    arrays = [_array_bytes(np.array([v.mean, v.scale, v.weights], "<f4")) for v in ridge.views]
    arrays.append(_array_bytes(_numbered(model.signatures)))
    manifest["checksum"] = _checksum(manifest, arrays)
    contents = [(json.dumps(manifest, indent=2) + "\n").encode(), *arrays]
    return {f"{FOLDER}/{name}": content for name, content in zip(FILES, contents, strict=True)}


def load_model(path: str | Path) -> SavedModel:
    """Read a model folder. Its `model.json`, or the output folder that holds it, also serves."""
    folder = _model_folder(Path(path))
    given = _read_manifest(folder / MANIFEST)
    arrays = [_read(folder / name) for name in FILES[1:]]
    if given.pop("checksum", None) != _checksum(given, arrays):
        raise EegstatesError(f"The model in {folder} is damaged or was edited. {_MEND}")
    manifest = validated(
        _Manifest, _with_later_settings(given), f"{folder / MANIFEST} needs a newer eegstates"
    )
    preparation, numbers = manifest.preparation, manifest.classifier
    widths = view_widths(
        len(preparation.channels), len(preparation.conditions), preparation.spectral
    )
    views = [
        ViewWeights(*_array(content, 3, width, folder))
        for content, width in zip(arrays[:-1], widths, strict=True)
    ]
    owners, hashes = _array(arrays[-1], 2, None, folder)
    signatures = np.split(hashes, np.flatnonzero(np.diff(owners)) + 1)
    ridge = ViewRidge(
        views, numbers.intercept, preparation.full.clip, np.array(numbers.shares), numbers.penalty
    )
    return SavedModel(preparation, manifest.training, ridge, signatures, manifest.eegstates_version)


def _model_folder(path: Path) -> Path:
    for folder in (path, path / FOLDER, *([path.parent] if path.name == MANIFEST else [])):
        if (folder / MANIFEST).is_file():
            return folder
    raise EegstatesError(
        f"There is no saved model at {path}: {MANIFEST} is missing. Give the '{FOLDER}' folder "
        "in the results of a finished study."
    )


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise EegstatesError(f"Cannot read {path}: {error.strerror}. {_MEND}") from None


def _read_manifest(path: Path) -> dict[str, Any]:
    try:
        given = json.loads(_read(path))
    except (ValueError, RecursionError):
        given = None
    version = given.get("format_version") if isinstance(given, dict) else None
    if not isinstance(version, int) or version < 1:
        raise EegstatesError(f"{path} is damaged, or is not a model of eegstates. {_MEND}")
    if version > FORMAT_VERSION:
        raise EegstatesError(
            f"{path} has format version {version}, and this eegstates reads up to version "
            f"{FORMAT_VERSION}. Upgrade eegstates."
        )
    return given


def _with_later_settings(given: dict[str, Any]) -> dict[str, Any]:
    """Settings that were added after the model was saved take their defaults."""
    defaults = load_parameters(FullParameters).model_dump(include={"ingestion", "spectral", "full"})
    del defaults["spectral"]["bands"]  # or a band that was removed would come back
    return merged({"preparation": defaults}, given)


def _array(content: bytes, rows: int, columns: int | None, folder: Path) -> np.ndarray:
    try:
        array = np.lib.format.read_array(io.BytesIO(content), allow_pickle=False)
    except (ValueError, MemoryError):
        array = np.empty(0)
    if array.ndim != 2 or len(array) != rows or columns not in (None, array.shape[1]):
        raise EegstatesError(f"The arrays in {folder} do not fit its {MANIFEST}. {_MEND}")
    return array


def _numbered(signatures: list[np.ndarray]) -> np.ndarray:
    """Each hash under the number of its recording."""
    owners = np.repeat(np.arange(len(signatures)), [len(hashes) for hashes in signatures])
    return np.array([owners, np.concatenate(signatures)], "<i8")


def _array_bytes(array: np.ndarray) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, array, allow_pickle=False)
    return buffer.getvalue()


def _checksum(manifest: dict[str, Any], arrays: list[bytes]) -> str:
    """Of the manifest's content, so that changed line endings do no harm, and of the arrays."""
    return hashlib.sha256(b"".join([json.dumps(manifest).encode(), *arrays])).hexdigest()
