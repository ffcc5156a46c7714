"""Calling other projects' readers: quietly, and only where they are installed."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

from eegstates.core.errors import EegstatesError

_INSTALLS = {
    "mffpy": "'eegstates[egi]'",
    "curryreader": "'eegstates[curry]'",
    "neo": "'eegstates[micromed]'",
    "antio": "antio",  # under the LGPL, so it is left to the user
}


def require(package: str, format: str) -> None:
    """Refuse a format whose reader is not installed. With its cause, this is never cached."""
    try:
        import_module(package)
    except ImportError as error:
        raise EegstatesError(
            f"Reading {format} files needs {package}. Run: pip install {_INSTALLS[package]}"
        ) from error


@contextmanager
def through_library(format: str) -> Iterator[None]:
    """Call a library's reader quietly, and replace its errors by one of ours.

    Libraries raise errors of many kinds, whose messages can quote a header and so a name.
    """
    try:
        with quiet():
            yield
    except EegstatesError:
        raise
    except Exception:
        raise EegstatesError(
            f"The {format} file is damaged, lacks a part, or holds no continuous recording."
        ) from None


@contextmanager
def quiet() -> Iterator[None]:
    """Silence logging and warnings meanwhile."""
    before = logging.root.manager.disable
    logging.disable()
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.disable(before)
