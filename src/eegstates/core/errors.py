"""Errors that are the user's to mend."""

from collections.abc import Iterable
from difflib import get_close_matches


class EegstatesError(Exception):
    """A problem with the input. The message names the file or key, and the mend."""


def suggestion(wrong: str, valid: Iterable[str]) -> str:
    """A sentence that offers the nearest valid name, or else lists them."""
    names = [str(name) for name in valid]
    if nearest := get_close_matches(wrong.lower(), names, n=1):
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {listing(names, most=20)}."


def listing(names: Iterable[object], most: int = 8) -> str:
    """Names joined for a message, cut short where there are many."""
    texts = [str(name) for name in names]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest
