"""Large arrays on their way to local workers, as files that all of them map."""

from contextlib import suppress
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any

import numpy as np

from eegstates.runtime.files import PARTIAL_SUFFIX

LARGE_BYTES = 2**22


class SharedArrays:
    """Through a pipe, each waiting job and each worker would hold a copy of its own."""

    def __init__(self) -> None:
        self.folder: Path | None = None  # for the files; else the system's temporary one
        # The array is held, so that no other can take its id.
        self._files: dict[int, tuple[np.ndarray, str]] = {}

    def reduce(self, array: np.ndarray) -> Any:
        """How `array` is sent. One that finds no room on the disk goes through the pipe."""
        if array.nbytes < LARGE_BYTES or array.dtype.hasobject:
            return array.__reduce__()
        try:
            if id(array) not in self._files:
                self._files[id(array)] = array, self._written(array)
        except OSError:
            return array.__reduce__()
        return _mapped, (self._files[id(array)][1],)

    def clear(self) -> None:
        """Call it once the jobs are done, since their arrays may change afterwards."""
        while self._files:
            _remove(self._files.popitem()[1][1])

    def _written(self, array: np.ndarray) -> str:
        with NamedTemporaryFile(suffix=PARTIAL_SUFFIX, dir=self.folder, delete=False) as file:
            try:
                np.save(file, array)
                file.flush()
            except OSError:
                _remove(file.name)
                raise
        return file.name


def _mapped(path: str) -> np.ndarray:
    """A job that writes to it changes only its own copy."""
    return np.asarray(np.load(path, mmap_mode="c"))


def _remove(path: str) -> None:
    with suppress(OSError):  # Windows keeps a file that a worker still maps
        Path(path).unlink()
