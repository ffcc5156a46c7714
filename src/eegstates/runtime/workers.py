"""The processes that do the work: local ones, or those of a Dask cluster."""

import faulthandler
import functools
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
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
from eegstates.runtime.processes import ONE_THREAD, own_the_process, start_context
from eegstates.runtime.sharing import SharedArrays

T = TypeVar("T")
_MOST_ON_WINDOWS = 60  # it cannot wait for more processes at once
_MOST_JOBS_ALONE = 3  # that a prepared process does sooner than new ones could
_one_job_at_a_time = threading.Lock()


class LocalWorkers:
    """Worker processes on this machine, replaced when one dies."""

    crash: tuple[type[Exception], ...] = (BrokenExecutor,)
    memory_advice = "Lower execution.workers"

    def __init__(self, count: int | None) -> None:
        self.count: int = count or loky.cpu_count()
        if sys.platform == "win32":
            self.count = min(self.count, _MOST_ON_WINDOWS)
        self._executor: Any = None
        self._is_lone = False
        self._shared = SharedArrays()

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future:
        self._executor = self._executor or self._start(self.count)
        self._shared.folder = cache_folder()
        return self._executor.submit(_work, cache_folder(), code_version(), function, *arguments)

    def wake(self, jobs: int) -> None:
        """Have the processes for so many jobs there now."""
        if self._is_lone and jobs > _MOST_JOBS_ALONE:
            self.close()
        if self._executor is None:
            self.submit(int)

    def prepare(self, function: Callable[..., Any], *arguments: Any) -> None:
        """Give each idle process this job. If there is none, only one starts, on a spare core."""
        if self._executor is None and self.count > 1:
            self._executor, self._is_lone = self._start(1), True
        with suppress(*self.crash):  # the next jobs will find out
            for _ in range(1 if self._is_lone else self.count):
                self.submit(function, *arguments)

    def ask(self, function: Callable[..., T], *arguments: Any) -> list[T]:
        """The answer of each machine, which here is this one."""
        return [function(*arguments)]

    def release(self) -> None:
        """Let go of what finished jobs shared."""
        self._shared.clear()

    def recover(self) -> None:
        self.close()

    def close(self) -> None:
        if self._executor:
            self._executor.shutdown(kill_workers=True)
        self._executor, self._is_lone = None, False
        self.release()

    def _start(self, count: int) -> Any:
        return loky.ProcessPoolExecutor(
            count,
            job_reducers={np.ndarray: self._shared.reduce},
            result_reducers={},
            context=start_context(),
            initializer=_serve,
            initargs=(os.getpid(),),
            env=ONE_THREAD,
        )


class DaskWorkers:
    """The workers of a running scheduler, which replaces lost work by itself."""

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
        self.crash: tuple[type[Exception], ...] = (KilledWorker,)
        self._executor = self._client.get_executor(pure=False)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future:
        # Bound beforehand, or Dask would search the arguments for its own collections.
        job = functools.partial(_work, cache_folder(), code_version(), function, *arguments)
        return self._executor.submit(job)

    def ask(self, function: Callable[..., T], *arguments: Any) -> list[T]:
        """The answer of each worker. One that has just died gives none."""
        answers = self._client.run(function, *arguments, on_error="return").values()
        for answer in answers:
            if isinstance(answer, EegstatesError):
                raise EegstatesError(f"On a Dask worker, {answer}")
        return [answer for answer in answers if not isinstance(answer, Exception)]

    def wake(self, jobs: int) -> None:
        """They are there already."""

    def prepare(self, function: Callable[..., Any], *arguments: Any) -> None:
        """They keep what they imported for earlier runs."""

    def release(self) -> None:
        """Dask forgets finished jobs by itself."""

    def recover(self) -> None:
        """Dask's nannies restart dead workers."""

    def close(self) -> None:
        self._executor.shutdown(wait=False)
        self._client.close()


def _work(folder: Path | None, version: str, function: Callable[..., Any], *arguments: Any) -> Any:
    if version != code_version():
        raise EegstatesError(
            "A worker has another version of eegstates or of its libraries. "
            "Install the same versions on every machine, and restart the workers."
        )
    _limit_threads()

    def job() -> Any:
        with _one_job_at_a_time, caching_in(folder):
            return function(*arguments)

    return Context().run(job)  # a fork must not send jobs to its parent's workers


@functools.cache
def _limit_threads() -> None:
    os.environ.update(ONE_THREAD)
    threadpool_limits(1)


def _serve(parent: int) -> None:
    """Leave Ctrl-C and crash reports to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)  # a fork has the command's handler
    os.environ["PYTHONFAULTHANDLER"] = "0"
    faulthandler.disable()
    own_the_process()
    # loky would take a large job for a leak, and restart the worker with a warning.
    loky.process_executor._MAX_MEMORY_LEAK_SIZE = 2**62

    def watch() -> None:
        # Not `os.getppid`, which on Windows names a launcher and never changes.
        with suppress(psutil.Error):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
