"""Starting our own processes quickly: the command's, and the workers'."""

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
_NO_FORK_AFTER = {"catboost", "cupy", "numba"}  # they may hold threads or a GPU
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_LARGE_BYTES = 4 * 10**8
_is_ours = False


def own_the_process() -> None:
    """Savings that would be rude in somebody else's program."""
    global _is_ours
    _is_ours = True
    os.environ.update(ONE_THREAD)
    # Imports make millions of lasting objects, which the collector would rescan, and a fork copy.
    gc.freeze()
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    reuse_memory()


def reuse_memory() -> None:
    """glibc hands each freed array back to the system, which must clear its pages for the next."""
    if sys.platform == "linux" and (set_option := getattr(ctypes.CDLL(None), "mallopt", None)):
        set_option(_M_MMAP_THRESHOLD, 2**24)
        set_option(_M_TRIM_THRESHOLD, 2**26)


def return_memory() -> None:
    """In a large study, the gaps between freed arrays would come to hundreds of megabytes."""
    import psutil  # not before the command needs it

    is_large = sys.platform == "linux" and psutil.Process().memory_info().rss > _LARGE_BYTES
    if is_large and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def start_context() -> Any:
    """A fork has the libraries at once, where a new process takes a second to import them.

    None, for new processes, wherever a fork could inherit a lock that nobody will release.
    """
    import multiprocessing

    is_safe = threading.active_count() == 1 and _NO_FORK_AFTER.isdisjoint(sys.modules)
    forks = _is_ours and sys.platform == "linux" and is_safe
    return multiprocessing.get_context("fork") if forks else None
