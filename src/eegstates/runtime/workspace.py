"""An output folder during a run: its lock, its cache and its workers."""

import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from eegstates.core.parameters.execution import ExecutionSettings
from eegstates.runtime.cache import caching_in
from eegstates.runtime.code import all_versions, code_version
from eegstates.runtime.files import PARTIAL_SUFFIX
from eegstates.runtime.parallel import working
from eegstates.runtime.publishing import PRIVATE


@contextmanager
def workspace(output: Path, execution: ExecutionSettings) -> Iterator[bool]:
    """Take `output` for one run, and yield whether it had a cache. A second run waits."""
    cache = output / PRIVATE / "cache"
    cache.mkdir(parents=True, exist_ok=True)
    with _locked(output), caching_in(cache), working(execution.workers, execution.scheduler):
        had_cache = any(cache.iterdir())
        # Searching a large cache takes seconds, so a run that ends in order leaves a marker.
        clean_marker = cache / f"tidy-{code_version()}"
        if not clean_marker.exists():
            _clear_leftovers(cache)
        clean_marker.unlink(missing_ok=True)
        yield had_cache
        clean_marker.touch()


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
    """Delete the entries of other code versions, and writes that a kill cut short."""
    current = all_versions()
    for path in cache.iterdir():
        if path.name.startswith("tidy-"):
            path.unlink()
        elif path.name not in current and re.fullmatch("[0-9a-f]{16}", path.name):
            shutil.rmtree(path, ignore_errors=True)
    for partial in cache.rglob(f"*{PARTIAL_SUFFIX}"):
        with suppress(OSError):
            partial.unlink()
