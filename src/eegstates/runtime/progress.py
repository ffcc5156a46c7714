"""Progress: a bar on a terminal, and elsewhere a line now and then."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from itertools import count

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from eegstates.runtime.terminal import print_lines

_SECONDS_BETWEEN_LINES = 60


@contextmanager
def progress_bar(label: str, total: int) -> Iterator[Callable[[], None]]:
    """Show progress, and yield the function to call after each of `total` steps."""
    if not Console(stderr=True).is_terminal:
        yield _occasional_lines(label, total)
        return
    bars = _bars()
    task = bars.add_task(label, total=total)
    bars.start()
    try:
        yield lambda: bars.advance(task)
    finally:
        bars.remove_task(task)
        if not bars.tasks:
            bars.stop()
            _bars.cache_clear()


@cache
def _bars() -> Progress:
    """The one display for all the steps that are under way."""
    return Progress(
        TextColumn("  {task.description:<34}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        refresh_per_second=4,
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
    )


def _occasional_lines(label: str, total: int) -> Callable[[], None]:
    steps, last_printed = count(1), time.monotonic()

    def advance() -> None:
        nonlocal last_printed
        done = next(steps)
        if time.monotonic() - last_printed > _SECONDS_BETWEEN_LINES:
            last_printed = time.monotonic()
            print_lines([f"  {label}: {done} of {total}"])

    return advance
