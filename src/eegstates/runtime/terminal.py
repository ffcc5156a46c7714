"""Sentences for the terminal."""

import re
import shlex
import shutil
import sys
import textwrap
from collections.abc import Iterable


def printable(text: str) -> str:
    """Control characters in users' text could rewrite a terminal, or end a comment."""
    return "".join(character if character.isprintable() else "?" for character in text)


def shell_word(text: str) -> str:
    """`text` as one word of a command. cmd.exe knows only double quotation marks."""
    if sys.platform != "win32":
        return shlex.quote(text)
    return text if re.fullmatch(r"[\w.:/\\-]+", text) else f'"{text}"'


def print_sentences(sentences: Iterable[str]) -> None:
    """A wrapped paragraph each."""
    print()
    for sentence in sentences:
        _print(_wrapped(printable(" ".join(sentence.split()))) + "\n")


def print_lines(lines: Iterable[str]) -> None:
    """Wrapped with a hanging indent on a terminal, and left whole for a file or a program."""
    for line in lines:
        _print(_wrapped(line, " " * 6) if sys.stdout.isatty() else line)


def _print(text: str) -> None:
    """Output that is redirected on Windows has no minus sign, and lacks most alphabets."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    if not "−".encode(encoding, "ignore"):
        text = text.replace("−", "-").replace("–", "-")
    print(text.encode(encoding, "replace").decode(encoding), flush=True)


def _wrapped(text: str, indent: str = "") -> str:
    width = min(shutil.get_terminal_size((100, 24)).columns, 100)
    return textwrap.fill(
        text, width, subsequent_indent=indent, break_on_hyphens=False, break_long_words=False
    )
