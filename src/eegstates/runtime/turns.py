"""Tasks that take turns in one thread: while one waits for its workers, another goes on.

They are greenlets, not threads. So a task is never interrupted in the middle of its own code, and
Ctrl-C stops all of them at once.
"""

from collections.abc import Callable, Collection, Iterator
from concurrent.futures import Future, as_completed
from contextvars import copy_context
from queue import SimpleQueue
from typing import Any

from greenlet import getcurrent, greenlet


class _Task(greenlet):
    finished: SimpleQueue


class Turns:
    """The tasks under way. An error in one is raised by the call that gave it the turn."""

    def __init__(self) -> None:
        self._tasks: list[_Task] = []
        self._finished: SimpleQueue[tuple[_Task, Future]] = SimpleQueue()

    def __len__(self) -> int:
        return sum(not task.dead for task in self._tasks)

    def start(self, function: Callable[..., None], *arguments: Any) -> None:
        """Run a new task until it ends or waits."""
        task = _Task(function)
        task.finished, task.gr_context = self._finished, copy_context()
        self._tasks.append(task)
        task.switch(*arguments)

    def resume(self) -> None:
        """Wait for any task's job, and run that task until it ends or waits again."""
        task, future = self._finished.get()
        if not task.dead:
            task.switch(future)

    def close(self) -> None:
        """Unwind the tasks that still wait."""
        for task in self._tasks:
            task.throw()


def as_finished(futures: Collection[Future]) -> Iterator[Future]:
    """Like `as_completed`, but a task gives up its turn while it waits."""
    task, pending = getcurrent(), set(futures)
    if not (isinstance(task, _Task) and task.parent):
        yield from as_completed(pending)
        return
    for future in pending:
        future.add_done_callback(lambda done: task.finished.put((task, done)))
    while pending:
        if (future := task.parent.switch()) in pending:  # else of a map that raised an error
            pending.remove(future)
            yield future
