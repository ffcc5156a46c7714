"""Parallel and cached maps over jobs. Outside `working`, the jobs run in turn in this process."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from concurrent.futures import Future, as_completed
from contextlib import closing, contextmanager, suppress
from contextvars import ContextVar
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from eegstates.core.errors import EegstatesError
from eegstates.core.words import counted
from eegstates.runtime import cache
from eegstates.runtime.device import describe_device
from eegstates.runtime.processes import return_memory
from eegstates.runtime.progress import progress_bar
from eegstates.runtime.turns import as_finished
from eegstates.runtime.workers import DaskWorkers, LocalWorkers

T = TypeVar("T")
Job = Sequence[Any]
Wait = Callable[[Collection[Future]], Iterator[Future]]
# Small jobs are sent in batches, so that the arguments they share are sent once.
_BATCHES_PER_WORKER, _LARGEST_BATCH = 16, 16
Workers = LocalWorkers | DaskWorkers
_workers: ContextVar[Workers | None] = ContextVar("workers", default=None)


@contextmanager
def working(
    workers: int | None = None, scheduler: str | None = None, fewest_jobs: int = 1
) -> Iterator[None]:
    """Within the block, send jobs to local processes (by default one a core), or to Dask.

    A map of under `fewest_jobs` stays in this process, as starting the workers would take longer.
    """
    pool = DaskWorkers(scheduler) if scheduler else LocalWorkers(workers, fewest_jobs)
    token = _workers.set(pool)
    try:
        with closing(pool), threadpool_limits(1):
            yield
    finally:
        _workers.reset(token)


def devices_in_use(wanted: str) -> str:
    """A phrase that says which device the workers use, and why. Each chooses for itself."""
    pool = _workers.get()
    answers = Counter(
        pool.run_everywhere(describe_device, wanted) if pool else [describe_device(wanted)]
    )
    if len(answers) == 1:
        return next(iter(answers))
    return "; ".join(f"on {counted(n, 'worker')} {text}" for text, n in sorted(answers.items()))


def renew_workers() -> None:
    """Free all that idle workers have loaded, where new ones can fork and so cost nothing."""
    if isinstance(pool := _workers.get(), LocalWorkers):
        pool.renew()


def parallel_map(
    function: Callable[..., T],
    jobs: Iterable[Job],
    label: str,
    on_crash: Callable[..., T] | None = None,
) -> list[T]:
    """Call `function(*job)` for each job in the workers, and return the results in order.

    Where a job kills its process, its result is `on_crash(*job)`.
    """
    jobs, pool = list(jobs), _workers.get()
    if pool is None or len(jobs) < pool.fewest_jobs:
        return [function(*job) for job in jobs]
    results: dict[int, T] = {}
    with suppress(*pool.crash_errors):  # the jobs will find out
        pool.submit(int)  # so that the workers fork before the bar starts its thread
    with progress_bar(label, len(jobs)) as advance, pool.sending():

        def run_without_crash(indices: list[int], size: int, wait: Wait) -> bool:
            batches = [indices[start : start + size] for start in range(0, len(indices), size)]
            return _run_batches(pool, function, jobs, batches, results, advance, wait)

        def remaining() -> list[int]:
            return [index for index in range(len(jobs)) if index not in results]

        size = min(math.ceil(len(jobs) / (_BATCHES_PER_WORKER * pool.count)), _LARGEST_BATCH)
        while not run_without_crash(remaining(), size, as_finished):
            # The job that crashed is among those that were running: try them one by one. The step
            # keeps its turn meanwhile, so that no other step's job takes the blame.
            for index in remaining()[: size * pool.count]:
                if run_without_crash([index], 1, as_completed):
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
    """`cached_map` for jobs with different functions: each is `(function, *arguments)`."""
    return cached_map(_call, calls, label)


def _call(function: Callable[..., T], *arguments: Any) -> T:
    return function(*arguments)


def _run_batches(
    pool: Workers,
    function: Callable[..., T],
    jobs: list[Job],
    batches: list[list[int]],
    results: dict[int, T],
    advance: Callable[[], None],
    wait: Wait,
) -> bool:
    """Run the `batches` of jobs into `results`. False if a process died."""
    crashed = False
    futures = {}
    try:
        for batch in batches:
            futures[pool.submit(_run_batch, function, [jobs[index] for index in batch])] = batch
    except pool.crash_errors:
        crashed = True
    for future in wait(futures):
        try:
            for index, result in zip(futures[future], future.result(), strict=True):
                results[index] = result
                advance()
        except pool.crash_errors:
            crashed = True
    return not crashed


def _run_batch(function: Callable[..., T], jobs: list[Job]) -> list[T]:
    results = [function(*job) for job in jobs]
    return_memory()
    return results
