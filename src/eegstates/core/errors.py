"""Errors in the user's input, and how commands report them."""

import io
import os
import re
import signal
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

from eegstates.core.words import listing


class EegstatesError(Exception):
    """A problem with the input. The message names the file or key, and the mend."""


class WrongMethodError(EegstatesError):
    """The study does not suit the method. A run adds the name of the one that it does suit."""


def suggestion(wrong: str, valid: Iterable[str]) -> str:
    """A sentence that offers the nearest valid name, or else lists them."""
    names = [str(name) for name in valid]
    if nearest := get_close_matches(wrong.lower(), names, n=1):
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {listing(names, most=20)}."


def require_local(path: object, what: str) -> None:
    """Refuse an address such as `s3://bucket`, also after `Path` has merged its slashes."""
    if scheme := re.match(r"([A-Za-z][A-Za-z0-9+.-]+):[/\\]", str(path)):
        raise EegstatesError(
            f"{what} is an address of the kind {scheme[1]}://, but eegstates reads and writes only "
            "local files. Copy or mount it, and give that path."
        )


@contextmanager
def reported() -> Iterator[None]:
    """For commands: end a mistake, a full disk or Ctrl-C in a message, not a traceback."""
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a path may not fit the terminal's alphabet
    try:
        yield
    except KeyboardInterrupt:
        print("\nStopped. Run the same command again to resume.", file=sys.stderr)
        raise SystemExit(130) from None
    except BrokenPipeError:
        # The reader of our output, such as `head`, has all it wants.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        if message := users_message(error):
            raise SystemExit(f"Error: {message}") from None
        raise


def users_message(error: BaseException | None) -> str | None:
    """The message for the user, or None if the error is a fault of the program.

    Kedro wraps what a dataset raises, so this follows the chain of causes.
    """
    while error is not None:
        if isinstance(error, EegstatesError):
            return str(error)
        if isinstance(error, OSError) and error.strerror:
            place = f"{error.filename}: " if error.filename else ""
            in_use = isinstance(error, PermissionError) and sys.platform == "win32"
            mend = "Close any program that has it open, such as Excel," if in_use else "Mend that"
            return f"{place}{error.strerror}. {mend} and run again; finished work is kept."
        error = error.__cause__
    return None
