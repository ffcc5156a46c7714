"""Sentences for the terminal."""

import shutil
import textwrap
from collections.abc import Iterable


def print_sentences(sentences: Iterable[str]) -> None:
    """A wrapped paragraph each. Control characters in users' text could rewrite the terminal."""
    width = min(shutil.get_terminal_size((100, 24)).columns, 100)
    print()
    for sentence in sentences:
        safe = "".join(letter if letter.isprintable() else " " for letter in sentence)
        print(textwrap.fill(safe, width, break_on_hyphens=False, break_long_words=False) + "\n")
