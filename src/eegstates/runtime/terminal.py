"""Printing text to the terminal, wrapped and safe for its encoding."""

import re
import shlex
import shutil
import sys
import textwrap
from collections.abc import Iterable


def printable(text: str) -> str:
    """Replace control characters, with which users' text could rewrite a terminal, by `?`."""
    return "".join(character if character.isprintable() else "?" for character in text)


def shell_word(text: str) -> str:
    """Quote text as one argument of a shell command. cmd.exe knows only double quotes."""
    if sys.platform != "win32":
        return shlex.quote(text)
    return text if re.fullmatch(r"[\w.:/\\-]+", text) else f'"{text}"'


def print_sentences(sentences: Iterable[str]) -> None:
    """Print each sentence as a wrapped paragraph."""
    print()
    for sentence in sentences:
        _print(_wrapped(printable(" ".join(sentence.split()))) + "\n")


def print_lines(lines: Iterable[str]) -> None:
    """Print lines, wrapped on a terminal and left whole for a file or a program."""
    for line in lines:
        _print(_wrapped(line, " " * 6) if sys.stdout.isatty() else line)


def _print(text: str) -> None:
    """Print in the output's encoding, which on Windows may lack a minus sign and most alphabets."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    if not "−".encode(encoding, "ignore"):
        text = text.replace("−", "-").replace("–", "-")
    print(text.encode(encoding, "replace").decode(encoding), flush=True)


def _wrapped(text: str, indent: str = "") -> str:
    width = min(shutil.get_terminal_size((100, 24)).columns, 100)
    return textwrap.fill(
        text, width, subsequent_indent=indent, break_on_hyphens=False, break_long_words=False
    )
