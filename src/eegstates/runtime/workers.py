"""Worker pools with one interface: local processes, or the workers of a Dask cluster."""

import faulthandler
import functools
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from contextvars import Context
from pathlib import Path
from typing import Any, TypeVar

import loky
import numpy as np
import psutil
from threadpoolctl import threadpool_limits

from eegstates.core.errors import EegstatesError
from eegstates.runtime.cache import cache_folder, caching_in
from eegstates.runtime.code import code_version
from eegstates.runtime.processes import (
    ONE_THREAD,
    WORKER_ENVIRONMENT,
    is_large,
    start_context,
    tune_process,
)
from eegstates.runtime.sharing import SharedArrays

T = TypeVar("T")
_MOST_WORKERS_ON_WINDOWS = 60  # it cannot wait for more processes at once
_LARGE_STUDY_BYTES, _GROWN_WORKER_BYTES = 6 * 10**8, 22 * 10**7
_one_job_at_a_time = threading.Lock()


class LocalWorkers:
    """Worker processes on this machine, replaced when one dies."""

    crash_errors: tuple[type[Exception], ...] = (BrokenExecutor,)
    memory_advice = "Lower execution.workers"

    def __init__(self, count: int | None, fewest_jobs: int) -> None:
        self.fewest_jobs = fewest_jobs
        self.count: int = count or loky.cpu_count()
        if sys.platform == "win32":
            self.count = min(self.count, _MOST_WORKERS_ON_WINDOWS)
        self._executor: Any = None
        self._context: Any = None
        self._shared = SharedArrays()
        self._unfinished = 0  # maps that are under way, or that an error cut short

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future:
        self._shared.folder = cache_folder()
        job = (_run_job, cache_folder(), code_version(), function, *arguments)
        if self._executor:
            try:
                return self._executor.submit(*job)
            except BrokenExecutor:
                self._executor.shutdown(kill_workers=True)
        self._context = start_context()
        self._executor = loky.ProcessPoolExecutor(
            self.count,
            job_reducers={np.ndarray: self._shared.reduce},
            result_reducers={},
            context=self._context,
            initializer=_initialise_worker,
            initargs=(os.getpid(),),
            env=WORKER_ENVIRONMENT,
        )
        return self._executor.submit(*job)

    def run_everywhere(self, function: Callable[..., T], *arguments: Any) -> list[T]:
        """The result of a function on each machine, of which a local pool has one."""
        return [function(*arguments)]

    @contextmanager
    def sending(self) -> Iterator[None]:
        """The block in which one map sends its jobs, and awaits them.

        In a large study, workers that have grown are then replaced: UMAP alone holds 200 MB.
        """
        self._unfinished += 1
        with self._shared.in_use():
            yield
        self._unfinished -= 1
        if not self._unfinished and is_large(_LARGE_STUDY_BYTES):
            with suppress(BrokenExecutor):
                if self.submit(is_large, _GROWN_WORKER_BYTES).result():
                    self.close()

    def renew(self) -> None:
        if self._context and not self._unfinished:
            self.close()

    def close(self) -> None:
        if self._executor:  # one that is killed leaves UMAP's lock behind, of which Python warns
            self._executor.shutdown(kill_workers=bool(self._unfinished))
        self._executor = None
        self._shared.clear()


class DaskWorkers:
    """The workers of a running scheduler, which replaces lost work by itself."""

    fewest_jobs = 1
    memory_advice = "Start fewer Dask workers on each machine, or raise their --memory-limit,"

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client, KilledWorker
        except ImportError:
            raise EegstatesError(
                "execution.scheduler needs Dask. Install eegstates with its 'dask' extra."
            ) from None
        try:
            self._client = Client(address, timeout=10, set_as_default=False)
            self._client.wait_for_workers(1, timeout=30)
        except (OSError, ValueError) as error:
            raise EegstatesError(
                f"No Dask scheduler with a worker answers at {address} ({error}). "
                "Start them, or remove execution.scheduler."
            ) from None
        self.count = len(self._client.nthreads())
        self.crash_errors: tuple[type[Exception], ...] = (KilledWorker,)
        self._executor = self._client.get_executor(pure=False)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future:
        # Bound beforehand, or Dask would search the arguments for its own collections.
        job = functools.partial(_run_job, cache_folder(), code_version(), function, *arguments)
        return self._executor.submit(job)

    def run_everywhere(self, function: Callable[..., T], *arguments: Any) -> list[T]:
        """The result of a function on each worker. One that has just died gives none."""
        answers = self._client.run(function, *arguments, on_error="return").values()
        for answer in answers:
            if isinstance(answer, EegstatesError):
                raise EegstatesError(f"On a Dask worker, {answer}")
        return [answer for answer in answers if not isinstance(answer, Exception)]

    def sending(self) -> AbstractContextManager[None]:
        return nullcontext()  # Dask forgets finished jobs by itself

    def close(self) -> None:
        self._executor.shutdown(wait=False)
        self._client.close()


def _run_job(
    cache: Path | None, version: str, function: Callable[..., Any], *arguments: Any
) -> Any:
    """Run one job in a worker, with the run's cache, if the worker has the run's code."""
    if version != code_version():
        raise EegstatesError(
            "A worker has another version of eegstates or of its libraries. "
            "Install the same versions on every machine, and restart the workers."
        )
    _limit_threads()

    def job() -> Any:
        with _one_job_at_a_time, caching_in(cache):
            return function(*arguments)

    return Context().run(job)  # a fork must not send jobs to its parent's workers


@functools.cache
def _limit_threads() -> None:
    os.environ.update(ONE_THREAD)
    threadpool_limits(1)


def _initialise_worker(parent: int) -> None:
    """Set a worker up to leave Ctrl-C and crash reports to its parent, and to end with it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)  # a fork has the command's handler
    os.environ["PYTHONFAULTHANDLER"] = "0"
    faulthandler.disable()
    tune_process()

    def exit_with_parent() -> None:
        # Not `os.getppid`, which on Windows names a launcher and never changes.
        with suppress(psutil.Error):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=exit_with_parent, daemon=True).start()
