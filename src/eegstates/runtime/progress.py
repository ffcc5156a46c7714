"""Progress: a bar on a terminal, and elsewhere a line now and then."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from eegstates.runtime.terminal import print_lines

_SECONDS_BETWEEN_LINES = 60


@contextmanager
def progress_bar(label: str, total: int) -> Iterator[Callable[[], None]]:
    """Show progress, and yield the function to call after each of `total` steps."""
    console = Console(stderr=True)
    if not console.is_terminal:
        yield _occasional_lines(label, total)
        return
    name = TextColumn("  {task.description:<34}", markup=False)
    columns = (name, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    with Progress(*columns, console=console, refresh_per_second=4) as bar:
        task = bar.add_task(label, total=total)
        yield lambda: bar.advance(task)


def _occasional_lines(label: str, total: int) -> Callable[[], None]:
    steps, last_printed = count(1), time.monotonic()

    def advance() -> None:
        nonlocal last_printed
        done = next(steps)
        if time.monotonic() - last_printed > _SECONDS_BETWEEN_LINES:
            last_printed = time.monotonic()
            print_lines([f"  {label}: {done} of {total}"])

    return advance
