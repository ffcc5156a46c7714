"""Opening a recording by what it holds, whatever its extension says."""

import errno
import re
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np

from eegstates.core.errors import EegstatesError
from eegstates.core.study import Signal
from eegstates.io.formats.ant import AntSource
from eegstates.io.formats.brainvision import BrainVisionSource, is_brainvision
from eegstates.io.formats.companions import ANT_START, FIF_START, main_file
from eegstates.io.formats.edf import EdfSource
from eegstates.io.formats.edf_fields import is_edf
from eegstates.io.formats.eeglab import EeglabSource, eeglab_structure
from eegstates.io.formats.fieldtrip import FieldTripSource, fieldtrip_structure
from eegstates.io.formats.headsets import described
from eegstates.io.formats.matlab import is_matlab, read_matlab
from eegstates.io.formats.matrices import load_matrix, matlab_matrix
from eegstates.io.formats.matrix import MatrixSource
from eegstates.io.formats.micromed import MicromedSource
from eegstates.io.formats.nihon_kohden import NIHON_KOHDEN_DEVICES, NihonKohdenSource
from eegstates.io.formats.persyst import PersystSource
from eegstates.io.formats.sidecars import WithSidecars, sidecars
from eegstates.io.formats.source import Source, sibling
from eegstates.io.formats.text_matrix import NotAMatrixError
from eegstates.io.formats.through_mne import MFF_HEADER, MneSource
from eegstates.io.formats.xdf import XdfSource
from eegstates.runtime.cache import Transient

T = TypeVar("T")

# Each format by the extension of the file that stands for a recording.
FORMATS = {
    ".edf": "EDF", ".bdf": "BDF", ".rec": "EDF", ".vhdr": "BrainVision", ".ahdr": "BrainVision",
    ".set": "EEGLAB", ".fif": "FIF", ".eeg": "Nihon Kohden", ".cnt": "Neuroscan or ANT",
    ".gdf": "GDF", ".raw": "EGI", ".mff": "EGI", ".lay": "Persyst", ".cdt": "Curry",
    ".dap": "Curry", ".data": "Nicolet", ".nedf": "NEDF", ".easy": "Enobio", ".xdf": "XDF",
    ".xdfz": "XDF", ".trc": "Micromed",
}  # fmt: skip
_FIRST_BYTES = {
    "FIF": FIF_START,
    "Neuroscan": rb"Version [34].*\x00",
    "GDF": rb"GDF \d\.\d",
    "EGI": rb"\x00\x00\x00[\x02-\x07](\x07.|\x00\x00)\x00",  # the version, then the date
    "NEDF": rb"\s*(<\?xml[^>]*>\s*)?<nedf",
}
_DAMAGE = (0, None, errno.ENOENT, errno.EINVAL)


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
    """Why a file cannot be used, in our words. A library's message could quote the header, and with
    it a name.
    """
    reason = f"The file is damaged, or its format is not supported ({type(error).__name__})."
    reason = str(error) if isinstance(error, EegstatesError) else reason
    cause: BaseException | None = error
    while cause and not isinstance(cause, OSError | MemoryError | ImportError):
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


def _open(path: Path, signal: Signal) -> Source:
    with path.open("rb") as file:
        head = file.read(256)
    suffix = path.suffix.lower()
    if not head:
        raise EegstatesError("The file is empty.")
    if source := _by_content(path, head, signal) or _by_name(path, signal):
        return source
    try:
        return MatrixSource(described(load_matrix(path, signal.variable), path), signal)
    except NotAMatrixError:
        if suffix not in FORMATS:
            raise
    if suffix in (".edf", ".bdf") and is_edf(head, any_version=True):
        source = EdfSource(path, signal.sfreq)
        source.notes.append("The header's version field is wrong; the file was read as EDF.")
        return source
    lacking = {".eeg": "BrainVision header (.vhdr)", ".data": "header (.head)"}.get(suffix)
    missing = f", and has no {lacking} beside it" if lacking else ""
    raise EegstatesError(f"It is not in the {FORMATS[suffix]} format{missing}.")


def _by_content(path: Path, head: bytes, signal: Signal) -> Source | None:
    """The reader that the file's first bytes call for, if any."""
    if path.suffix.lower() == ".data" and sibling(path, ".head"):  # bare samples resemble anything
        return MneSource(path, "Nicolet")
    if path.suffix.lower() in (".cdt", ".dap"):
        return MneSource(path, "Curry")
    for format, start in _FIRST_BYTES.items():
        if re.match(start, head, re.DOTALL):
            return MneSource(path, format)
    if re.match(ANT_START, head, re.DOTALL):
        return AntSource(path)
    if is_edf(head):
        return EdfSource(path, signal.sfreq)
    if is_brainvision(head):
        return BrainVisionSource(path)
    if head.startswith(NIHON_KOHDEN_DEVICES) and 0 in head:
        return NihonKohdenSource(path)
    if head.startswith(b"XDF:"):
        return XdfSource(path, signal.variable)
    if head.startswith(b"* MICROMED"):
        return MicromedSource(path)
    return _from_matlab(path, signal) if is_matlab(path, head) else None


def _by_name(path: Path, signal: Signal) -> Source | None:
    """The reader for a format that only the file's name shows, if any."""
    name = path.name.lower()
    if name.endswith(".set"):
        return _from_matlab(path, signal)
    if name.endswith(".lay"):
        return PersystSource(path)
    if name.endswith((".xdfz", ".xdf.gz")):
        return XdfSource(path, signal.variable)
    if name.endswith((".fif.gz", ".nedf")) or name == MFF_HEADER:
        return MneSource(path, {".gz": "FIF", ".nedf": "NEDF", ".xml": "EGI"}[path.suffix.lower()])
    return None


def _from_matlab(path: Path, signal: Signal) -> Source:
    """The reader of a MATLAB file: for a toolbox's structure, or else for a plain matrix.
    `signal.variable` may name either.
    """
    variables, is_set = read_matlab(path), path.suffix.lower() == ".set"
    name, _, part = ("" if is_set else signal.variable or "").partition(".")
    chosen = variables
    if (name and name not in ("data", "trial")) or isinstance(variables.get(name), dict):
        chosen = {name: variables.get(name)} if part in ("", "data", "trial") else {}
    if eeg := eeglab_structure(chosen):
        # EEGLAB means µV, but a structure in a .mat file may be of the user's own making.
        return EeglabSource(path, eeg, "µV" if is_set or not signal.unit else "")
    if is_set:
        raise EegstatesError("It is not in EEGLAB's format: it holds no single EEG structure.")
    if raw := fieldtrip_structure(chosen):
        return FieldTripSource(raw, signal.sfreq)
    return MatrixSource(matlab_matrix(path, variables, signal.variable), signal)
