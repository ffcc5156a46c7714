"""Start-up and memory tuning for the processes that eegstates owns: the command and its workers."""

import atexit
import ctypes
import gc
import os
import sys
import threading
from typing import Any

# One thread a process: threads would fight other workers, and sums would depend on their number.
ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
# loky would take a large job for a leak, and restart its worker. It reads this when it is imported.
WORKER_ENVIRONMENT = ONE_THREAD | {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}
_NO_FORK_AFTER = {"catboost", "cupy", "numba"}  # they may hold threads or a GPU
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_LARGE_BYTES, _GROWTH_BYTES = 4 * 10**8, 5 * 10**7
_is_tuned, _trimmed_bytes = False, 0


def tune_process() -> None:
    """Tune threads, garbage collection and memory allocation for the whole of this process.

    Only the command and the workers call it, so that a user's own program keeps its settings.
    """
    global _is_tuned
    _is_tuned = True
    os.environ.update(WORKER_ENVIRONMENT)
    # Imports make millions of lasting objects, which the collector would rescan, and a fork copy.
    gc.freeze()
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    _reuse_memory()


def _reuse_memory() -> None:
    """Have glibc keep freed arrays for reuse, as the system would clear their pages each time."""
    if sys.platform == "linux" and (set_option := getattr(ctypes.CDLL(None), "mallopt", None)):
        set_option(_M_MMAP_THRESHOLD, 2**24)
        set_option(_M_TRIM_THRESHOLD, 2**26)


def return_memory() -> None:
    """Return freed memory to the system, if the process has grown much since it last did."""
    global _trimmed_bytes
    has_grown = sys.platform == "linux" and _resident_bytes() > _trimmed_bytes + _GROWTH_BYTES
    if has_grown and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
        _trimmed_bytes = min(_resident_bytes(), _LARGE_BYTES)


def is_large(least_bytes: int = _LARGE_BYTES) -> bool:
    """Whether this process holds as much memory as only a large study takes."""
    return _resident_bytes() > least_bytes


def _resident_bytes() -> int:
    import psutil  # not before the command needs it

    return int(psutil.Process().memory_info().rss)


def start_context() -> Any:
    """The multiprocessing context for workers: fork where that is safe, else None for loky's own.

    A fork has the libraries at once, where a new process takes a second to import them. It is
    unsafe where it could inherit a lock that nobody will release.
    """
    import multiprocessing

    is_safe = threading.active_count() == 1 and _NO_FORK_AFTER.isdisjoint(sys.modules)
    if not (_is_tuned and sys.platform == "linux" and is_safe):
        return None
    gc.freeze()  # or the collector would write to every page that the workers could share
    return multiprocessing.get_context("fork")
