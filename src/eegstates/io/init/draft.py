"""A study file that `init` is drafting."""

import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from eegstates.io.tables.codebooks import Labels
from eegstates.runtime.terminal import printable


@dataclass
class Draft:
    """The lines of the study file, and the sentences that tell the user about them.

    `keys` holds what the lines say about the tables, so that the guesses can be tried. `labels`
    are the value labels of the tables' codebooks.
    """

    lines: list[str] = field(default_factory=list)
    sentences: list[str] = field(default_factory=list)
    keys: dict[str, Any] = field(default_factory=dict)
    labels: Labels = field(default_factory=dict)

    def add(self, line: str, comment: str = "") -> None:
        self.lines.append(f"{line}  # {printable(comment)}" if comment else line)

    def set(self, key: str, value: Any, comment: str = "") -> None:
        self.keys[key] = value
        self.add(f"{key}: {inline_yaml(value)}", comment)

    def say(self, sentence: str) -> None:
        self.sentences.append(printable(sentence))

    def comment(self, text: str) -> None:
        self.lines.append(f"# {printable(text)}")


def quoted_path(path: Path, study_folder: Path) -> str:
    """A path as YAML, relative to the study's folder where it lies inside that."""
    return quoted(
        (path.relative_to(study_folder) if path.is_relative_to(study_folder) else path).as_posix()
    )


def quoted(value: str | list[str]) -> str:
    """YAML that reads back as exactly this text."""
    if isinstance(value, list):
        return quoted(value[0]) if len(value) == 1 else f"[{', '.join(map(quoted, value))}]"
    if re.fullmatch(r"[A-Za-z]\w*([ ./-]\w+)*", value) and value.lower() not in (
        "null",
        "true",
        "false",
    ):
        return value
    return json.dumps(value, ensure_ascii=not value.isprintable())


def inline_yaml(value: Any) -> str:
    """Text, a truth value, a list or a mapping, as one line of YAML."""
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key}: {inline_yaml(item)}' for key, item in value.items())}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(quoted, value))}]"
    return str(value).lower() if isinstance(value, bool) else quoted(value)
