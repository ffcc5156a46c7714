"""Opening a recording by what it holds, whatever its extension says."""

from pathlib import Path

from eegstates.core.errors import EegstatesError
from eegstates.core.study import Signal
from eegstates.io.formats.edf import EdfSource, is_edf
from eegstates.io.formats.matrix import MatrixSource
from eegstates.io.formats.source import Source


def open_source(path: Path, signal: Signal) -> Source:
    with path.open("rb") as file:
        head = file.read(256)
    if not head:
        raise EegstatesError("The file is empty.")
    if is_edf(head):
        return EdfSource(path, signal.sfreq)
    return MatrixSource(path, signal)


def companions(path: Path) -> list[Path]:
    """The other files that reading this one depends on."""
    return []
