"""Opening a recording by what it holds, whatever its extension says."""

import errno
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np

from eegstates.core.errors import EegstatesError
from eegstates.core.study import Signal
from eegstates.io.formats.brainvision import BrainVisionSource, brainvision_parts, is_brainvision
from eegstates.io.formats.edf import EdfSource, is_edf
from eegstates.io.formats.eeglab import EeglabSource
from eegstates.io.formats.matrices import NotAMatrixError
from eegstates.io.formats.matrix import MatrixSource
from eegstates.io.formats.sidecars import WithSidecars, sidecars
from eegstates.io.formats.source import Source, sibling
from eegstates.io.formats.through_mne import MneSource
from eegstates.runtime.cache import Transient

T = TypeVar("T")

_FIRST_BYTES = {
    "FIF": (b"\x00\x00\x00\x64\x00\x00\x00\x1f",),
    "Nihon Kohden": (b"EEG-1", b"EEG-2", b"QI-403", b"DAE-2"),
    "Neuroscan": (b"Version 3", b"Version 4"),
}
_NAMED_FORMATS = {
    ".edf": "EDF",
    ".bdf": "BDF",
    ".vhdr": "BrainVision",
    ".fif": "FIF",
    ".eeg": "Nihon Kohden",
    ".cnt": "Neuroscan",
}
_HEADERS = {".eeg": ".vhdr", ".dat": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}
_HEADERS |= dict.fromkeys((".21e", ".log", ".pnt"), ".eeg")
_DAMAGE = (0, None, errno.ENOENT, errno.EINVAL)
_COMPANIONS = {".set": (".fdt",), ".eeg": (".21e", ".log", ".pnt")}


def open_source(path: Path, signal: Signal) -> Source:
    source = _open(main_file(path), signal)
    return WithSidecars(source, files) if (files := sidecars(path)) else source


def attempt(action: Callable[[Source], T], path: Path, signal: Signal) -> T | str:
    """`action` on the opened file, or else the reason why the file cannot be used."""
    try:
        with np.errstate(all="ignore"):
            return action(open_source(path, signal))
    except Exception as error:
        return _reason(error)


def _reason(error: BaseException) -> str:
    """A reader's own message is never shown: it could quote the header, and with it a name."""
    reason = f"The file is damaged, or its format is not supported ({type(error).__name__})."
    reason = str(error) if isinstance(error, EegstatesError) else reason
    cause: BaseException | None = error
    while cause and not isinstance(cause, OSError | MemoryError):
        cause = cause.__context__
    # Libraries also raise OSError for damage, or for a part that is missing.
    if (
        cause is error
        or isinstance(cause, MemoryError)
        or getattr(cause, "errno", 0) not in _DAMAGE
    ):
        why = (
            "too little memory"
            if isinstance(cause, MemoryError)
            else getattr(cause, "strerror", "")
        )
        reason = f"The file could not be read this time ({why or 'a failed read'}). Run again."
    return Transient(reason) if cause else reason


def main_file(path: Path) -> Path:
    """The header, where a table lists the data file that goes with it."""
    suffix = _HEADERS.get(path.suffix.lower())
    return (sibling(path, suffix) if suffix else None) or path


def companions(path: Path) -> list[Path]:
    """The other files that reading this one depends on."""
    main = main_file(path)
    suffix = main.suffix.lower()
    found = [main, *(sibling(main, other) for other in _COMPANIONS.get(suffix, ()))]
    if suffix == ".vhdr":
        found += brainvision_parts(main)
    return [file for file in (*found, *sidecars(path).values()) if file and file != path]


def _open(path: Path, signal: Signal) -> Source:
    with path.open("rb") as file:
        head = file.read(256)
    suffix = path.suffix.lower()
    if not head:
        raise EegstatesError("The file is empty.")
    if is_edf(head):
        return EdfSource(path, signal.sfreq)
    if is_brainvision(head):
        return BrainVisionSource(path)
    if suffix == ".set":
        return EeglabSource(path)
    for format, starts in _FIRST_BYTES.items():
        if head.startswith(starts) and 0 in head:
            return MneSource(path, format)
    if path.name.lower().endswith(".fif.gz"):
        return MneSource(path, "FIF")
    try:
        return MatrixSource(path, signal)
    except NotAMatrixError:
        if suffix not in _NAMED_FORMATS:
            raise
    if suffix in (".edf", ".bdf") and is_edf(head, any_version=True):
        source = EdfSource(path, signal.sfreq)
        source.notes.append("The header's version field is wrong; the file was read as EDF.")
        return source
    missing = ", and has no BrainVision header (.vhdr) beside it" if suffix == ".eeg" else ""
    raise EegstatesError(f"It is not in the {_NAMED_FORMATS[suffix]} format{missing}.")
