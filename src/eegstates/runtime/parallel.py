"""The one way to run jobs side by side. Outside `working`, they run in turn in this process."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import as_completed
from contextlib import closing, contextmanager, suppress
from contextvars import ContextVar
from importlib import import_module
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from eegstates.core.errors import EegstatesError
from eegstates.core.words import counted
from eegstates.runtime import cache
from eegstates.runtime.device import describe_device
from eegstates.runtime.processes import return_memory
from eegstates.runtime.progress import progress_bar
from eegstates.runtime.workers import DaskWorkers, LocalWorkers

T = TypeVar("T")
Job = Sequence[Any]
# Many small jobs travel together, and so does what they share.
_BATCHES_PER_WORKER, _LARGEST_BATCH = 16, 16
Workers = LocalWorkers | DaskWorkers
_workers: ContextVar[Workers | None] = ContextVar("workers", default=None)


@contextmanager
def working(workers: int | None = None, scheduler: str | None = None) -> Iterator[None]:
    """Send jobs to local processes (by default one a core), or to a Dask scheduler, meanwhile."""
    pool = DaskWorkers(scheduler) if scheduler else LocalWorkers(workers)
    before = _workers.set(pool)
    try:
        with closing(pool), threadpool_limits(1):
            yield
    finally:
        _workers.reset(before)


def devices_in_use(wanted: str) -> str:
    """Which device the workers take, and why. Each chooses its own."""
    pool = _workers.get()
    answers = Counter(pool.ask(describe_device, wanted) if pool else [describe_device(wanted)])
    if len(answers) == 1:
        return next(iter(answers))
    return "; ".join(f"on {counted(n, 'worker')} {text}" for text, n in sorted(answers.items()))


def preload(*modules: str) -> None:
    """Have idle workers import what their next jobs need, without waiting for them."""
    if pool := _workers.get():
        pool.prepare(_import, modules)


def _import(modules: Sequence[str]) -> None:
    for module in modules:
        import_module(module)


def start_in_background(function: Callable[[], None]) -> None:
    """Have one of several workers call `function` while the others go on. Nothing waits for it."""
    if (pool := _workers.get()) and pool.count > 1:
        with suppress(*pool.crash):  # the next jobs will find out
            pool.submit(function)


def parallel_map(
    function: Callable[..., T],
    jobs: Iterable[Job],
    label: str,
    on_crash: Callable[..., T] | None = None,
) -> list[T]:
    """`function(*job)` for each job, in order.

    Where a job kills its process, its result is `on_crash(*job)`.
    """
    jobs, pool = list(jobs), _workers.get()
    if pool is None or not jobs:
        return [function(*job) for job in jobs]
    results: dict[int, T] = {}
    pool.wake(len(jobs))  # before the bar starts its thread
    with progress_bar(label, len(jobs)) as advance:

        def survives(indices: list[int], size: int = 1) -> bool:
            batches = [indices[start : start + size] for start in range(0, len(indices), size)]
            return _collect(pool, function, jobs, batches, results, advance)

        def remaining() -> list[int]:
            return [index for index in range(len(jobs)) if index not in results]

        size = min(math.ceil(len(jobs) / (_BATCHES_PER_WORKER * pool.count)), _LARGEST_BATCH)
        while not survives(remaining(), size):
            # The culprit is among the jobs that were running: try those one by one.
            for index in remaining()[: size * pool.count]:
                if survives([index]):
                    continue
                if on_crash is None:
                    raise EegstatesError(
                        f"A worker process died twice during '{label}', most likely for want of "
                        f"memory. {pool.memory_advice} and run again; finished work is kept."
                    )
                results[index] = on_crash(*jobs[index])
                advance()
    return [results[index] for index in range(len(jobs))]


def cached_map(
    function: Callable[..., T],
    jobs: Iterable[Job],
    label: str,
    on_crash: Callable[..., T] | None = None,
) -> list[T]:
    """Like `parallel_map`, but a job that was done before is not done again."""
    jobs = list(jobs)
    paths = cache.entry_paths(function, jobs)
    results = [cache.load_entry(path) for path in paths]
    missing = [index for index, result in enumerate(results) if result is cache.MISSING]
    computed = parallel_map(
        cache.compute_entry,
        [(paths[index], function, *jobs[index]) for index in missing],
        label,
        (lambda _path, _function, *job: on_crash(*job)) if on_crash else None,
    )
    for index, result in zip(missing, computed, strict=True):
        results[index] = result
    return results


def cached_calls(calls: Iterable[Job], label: str) -> list[Any]:
    """`cached_map` for unlike jobs, each of which starts with its function."""
    return cached_map(_call, calls, label)


def _call(function: Callable[..., T], *arguments: Any) -> T:
    return function(*arguments)


def _collect(
    pool: Workers,
    function: Callable[..., T],
    jobs: list[Job],
    batches: list[list[int]],
    results: dict[int, T],
    advance: Callable[[], None],
) -> bool:
    """Run the `batches` of jobs into `results`. False if a process died."""
    crashed = False
    futures = {}
    try:
        for batch in batches:
            futures[pool.submit(_each, function, [jobs[index] for index in batch])] = batch
    except pool.crash:
        crashed = True
    for future in as_completed(futures):
        try:
            for index, result in zip(futures[future], future.result(), strict=True):
                results[index] = result
                advance()
        except pool.crash:
            crashed = True
    pool.release()
    if crashed:
        pool.recover()
    return not crashed


def _each(function: Callable[..., T], jobs: list[Job]) -> list[T]:
    results = [function(*job) for job in jobs]
    return_memory()
    return results
