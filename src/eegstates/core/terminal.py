"""Sentences for the terminal."""

import shutil
import textwrap
from collections.abc import Iterable


def printable(text: str) -> str:
    """Control characters in users' text could rewrite a terminal, or end a comment."""
    return "".join(character if character.isprintable() else "?" for character in text)


def print_sentences(sentences: Iterable[str]) -> None:
    """A wrapped paragraph each."""
    width = min(shutil.get_terminal_size((100, 24)).columns, 100)
    print()
    for sentence in sentences:
        safe = printable(" ".join(sentence.split()))
        print(textwrap.fill(safe, width, break_on_hyphens=False, break_long_words=False) + "\n")
