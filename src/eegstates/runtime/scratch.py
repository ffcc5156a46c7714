"""Temporary folders for signal and spectra, which do not outlast a killed process for long."""

import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from eegstates.runtime.cache import cache_folder, caching_in

_PREFIX = "eegstates-scratch-"


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A private temporary folder that also holds the cache, unless there is one already.

    Its process holds a lock beside it, which the system releases if the process is killed. So a
    folder with a free lock is abandoned, and is deleted here.
    """
    temporary = Path(tempfile.gettempdir())
    for other in temporary.glob(f"{_PREFIX}*[0-9a-f]"):
        with suppress(OSError), _deleted_afterwards(other):  # in use, or another user's
            pass
    folder = temporary / f"{_PREFIX}{uuid.uuid4().hex}"
    with _deleted_afterwards(folder):
        folder.mkdir(mode=0o700)
        with caching_in(cache_folder() or folder / "cache"):
            yield folder


@contextmanager
def _deleted_afterwards(folder: Path) -> Iterator[None]:
    """Hold the folder's lock, and then delete both. Raises `TimeoutError` where it is in use."""
    lock_file = folder.with_suffix(".lock")
    lock = FileLock(lock_file, mode=0o600)
    lock.acquire(blocking=False)
    try:
        yield
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        lock.release()
        with suppress(OSError):
            lock_file.unlink()
