"""Sparing a run the libraries that Kedro imports only in case they are wanted."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def without(library: str) -> Iterator[None]:
    """Meanwhile `library` seems not to be installed, unless it is loaded or may be loading."""
    if library in sys.modules or threading.active_count() > 1:
        yield
        return
    sys.modules[library] = None  # type: ignore[assignment]
    try:
        yield
    finally:
        del sys.modules[library]
