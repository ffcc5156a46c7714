"""Passing large arrays to local workers as memory-mapped files."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any

import numpy as np

from eegstates.runtime.files import PARTIAL_SUFFIX

LARGE_BYTES = 2**22


class SharedArrays:
    """The files of the arrays in use. Through a pipe, every job and worker would hold a copy."""

    def __init__(self) -> None:
        self.folder: Path | None = None  # for the files; else the system's temporary one
        # The array is held, so that no other can take its id.
        self._files: dict[int, tuple[np.ndarray, str]] = {}
        self._paths: list[str] = []
        self._maps = 0

    def reduce(self, array: np.ndarray) -> Any:
        """The pickle reducer for arrays. One that finds no room on the disk is sent whole."""
        if array.nbytes < LARGE_BYTES or array.dtype.hasobject:
            return array.__reduce__()
        try:
            if (shared := self._files.get(id(array))) is None:
                shared = self._files[id(array)] = array, self._write(array)
        except OSError:
            return array.__reduce__()
        return _load_mapped, (shared[1],)

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """One map's jobs. Their arrays may change afterwards, and are then written anew."""
        self._maps += 1
        try:
            yield
        finally:
            self._maps -= 1
            self._files.clear()
            if not self._maps:
                self.clear()

    def clear(self) -> None:
        """Delete the files."""
        while self._paths:
            _remove(self._paths.pop())

    def _write(self, array: np.ndarray) -> str:
        with NamedTemporaryFile(suffix=PARTIAL_SUFFIX, dir=self.folder, delete=False) as file:
            try:
                np.save(file, array)
                file.flush()
            except OSError:
                _remove(file.name)
                raise
        self._paths.append(file.name)
        return file.name


def _load_mapped(path: str) -> np.ndarray:
    """Map an array copy-on-write, so that a job that writes to it changes only its own copy."""
    return np.asarray(np.load(path, mmap_mode="c"))


def _remove(path: str) -> None:
    with suppress(OSError):  # Windows keeps a file that a worker still maps
        Path(path).unlink()
