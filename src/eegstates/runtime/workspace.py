"""An output folder in use: locked, with its cache and its workers."""

import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from eegstates.core.parameters.execution import ExecutionSettings
from eegstates.runtime.cache import caching_in, code_version
from eegstates.runtime.files import PARTIAL_SUFFIX
from eegstates.runtime.parallel import working
from eegstates.runtime.publishing import PRIVATE


@contextmanager
def workspace(output: Path, execution: ExecutionSettings) -> Iterator[None]:
    """Take `output` for one run. A second run waits for the first."""
    cache = output / PRIVATE / "cache"
    cache.mkdir(parents=True, exist_ok=True)
    with _locked(output), caching_in(cache), working(execution.workers, execution.scheduler):
        _clear_leftovers(cache)
        yield


@contextmanager
def _locked(output: Path) -> Iterator[None]:
    lock = FileLock(output / PRIVATE / "lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        print(f"Another run is using {output}. Waiting for it to end.", file=sys.stderr)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def _clear_leftovers(cache: Path) -> None:
    """Entries of other code versions, and writes that a kill cut short."""
    for folder in cache.iterdir():
        if folder.name != code_version() and re.fullmatch("[0-9a-f]{16}", folder.name):
            shutil.rmtree(folder, ignore_errors=True)
    for partial in cache.rglob(f"*{PARTIAL_SUFFIX}"):
        with suppress(OSError):
            partial.unlink()
