"""A saved model as two files: `model.json`, and the NumPy arrays to which it points.

They name no code and hold nobody's data. docs/predict.md describes the format. A change that
would alter the scores of a saved model needs a new `FORMAT_VERSION`.
"""

import hashlib
import io
import json
from collections.abc import Callable, Iterable
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any
from zipfile import BadZipFile

import numpy as np
from pydantic import ConfigDict, create_model

from eegstates.core.errors import EegstatesError
from eegstates.core.findings import Finding
from eegstates.core.validation import Settings, validated
from eegstates.evaluation.markers.norms import StudyNorms
from eegstates.evaluation.model import Saveable
from eegstates.io.vocabulary import is_standard
from eegstates.model import format_1
from eegstates.model.saved import Recipe, SavedModel
from eegstates.model.serialiser import ModelSerialiser
from eegstates.model.training import Training

if TYPE_CHECKING:
    from eegstates.evaluation.audit.checks import Audit

FORMAT_VERSION = 3
FOLDER = "model"
MANIFEST, ARRAYS = FILES = ("model.json", "arrays.npz")
_MEND = "Copy the whole model folder again, or rerun the study that made it."


class _Manifest(Settings):
    model_config = ConfigDict(arbitrary_types_allowed=True, allow_inf_nan=True)

    format_version: int
    eegstates_version: str
    name: str
    recipe: Recipe
    training: Training
    signatures: np.ndarray
    files: np.ndarray
    norms: StudyNorms | None = None


def model_files(
    model: SavedModel, findings: Iterable[Finding] = (), audit: "Audit | None" = None
) -> dict[str, bytes]:
    """The contents of a model's files, by their path in the output folder."""
    serialiser = ModelSerialiser()
    manifest = {"format_version": FORMAT_VERSION}
    parts = vars(model.audited(findings, audit)) | {"signatures": _numbered(model.signatures)}
    manifest |= serialiser.encode(parts)
    contents = _packed(manifest, serialiser.arrays)
    return {f"{FOLDER}/{name}": content for name, content in zip(FILES, contents, strict=True)}


def publishable_model(manifest: bytes, arrays: bytes) -> tuple[bytes, bytes]:
    """A model's two files without the hashes by which it recognises its training recordings.

    Of the marks that its study names, those that could hold a name or a date are replaced.
    """
    kept_manifest = {key: part for key, part in json.loads(manifest).items() if key != "checksum"}
    recipe = kept_manifest["recipe"]
    rules = (rule[end] for rule in recipe["exclude"] for end in ("from", "to"))
    for words in (*recipe["annotations"].values(), *rules):
        words[:] = [word if is_standard(word) else "withheld" for word in words]
    no_marks = {"signatures": np.empty((2, 0), "<i8"), "files": np.empty(0, "<u8")}
    return _packed(kept_manifest, dict(np.load(io.BytesIO(arrays))) | no_marks)


def _packed(manifest: dict[str, Any], arrays: dict[str, Any]) -> tuple[bytes, bytes]:
    """The content of `FILES`, with the checksum that ties them together."""
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    text = json.dumps(manifest | {"checksum": _checksum(manifest, [buffer.getvalue()])}, indent=2)
    return f"{text}\n".encode(), buffer.getvalue()


def read_model(path: str | Path, saved_class: Callable[[str], type[Saveable]]) -> SavedModel:
    """Read a model folder. Its `model.json`, or the output folder that holds it, also serves."""
    folder = _model_folder(Path(path))
    stored = _read_manifest(folder / MANIFEST)
    old = stored["format_version"] == 1
    contents = [_read(folder / name) for name in (format_1.ARRAYS if old else [ARRAYS])]
    damaged = EegstatesError(f"The model in {folder} is damaged or was edited. {_MEND}")
    if stored.pop("checksum", None) != _checksum(stored, contents):
        raise damaged
    try:
        arrays = [np.load(io.BytesIO(content), allow_pickle=False) for content in contents]
        if old:
            stored = format_1.migrated(stored, arrays)
        else:
            stored = ModelSerialiser(arrays[0]).decode(json.dumps(stored))
        name = stored["name"]
    except (ValueError, LookupError, TypeError, EOFError, MemoryError, BadZipFile):
        raise damaged from None
    kind = create_model("Manifest", __base__=_Manifest, scorer=(saved_class(name), ...))
    manifest: Any = validated(kind, stored, f"{folder / MANIFEST} needs a newer eegstates")
    owners, hashes = manifest.signatures
    parts = {field.name: getattr(manifest, field.name) for field in fields(SavedModel)}
    parts["signatures"] = np.split(hashes, np.flatnonzero(np.diff(owners)) + 1)
    return SavedModel(**parts)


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
        manifest = json.loads(_read(path))
    except (ValueError, RecursionError):
        manifest = None
    version = manifest.get("format_version") if isinstance(manifest, dict) else None
    if not isinstance(version, int) or version < 1:
        raise EegstatesError(f"{path} is damaged, or is not a model of eegstates. {_MEND}")
    if version > FORMAT_VERSION:
        raise EegstatesError(
            f"{path} has format version {version}, and this eegstates reads up to version "
            f"{FORMAT_VERSION}. Upgrade eegstates."
        )
    return manifest


def _numbered(signatures: list[np.ndarray]) -> np.ndarray:
    """Each hash under the number of its recording."""
    owners = np.repeat(np.arange(len(signatures)), [len(hashes) for hashes in signatures])
    return np.array([owners, np.concatenate(signatures)], "<i8")


def _checksum(manifest: dict[str, Any], arrays: list[bytes]) -> str:
    """Of the manifest's content, so that changed line endings do no harm, and of the arrays."""
    return hashlib.sha256(b"".join([json.dumps(manifest).encode(), *arrays])).hexdigest()
