"""File-name patterns such as `{group}/{subject}_{condition}.edf`."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from eegstates.core.errors import EegstatesError
from eegstates.io import limits
from eegstates.io.tables.values import subject_key

_MOST_READINGS = 200
_TOKEN = re.compile(r"\{[^{}/]+\}|\*\*/|\*+|[^{}*]+|[{}]")


@dataclass(frozen=True)
class Pattern:
    """`{field}` and `*` stand for text within one name, and `**/` for any folders.

    Case and the number of spaces do not matter. A field never starts or ends in the middle of a
    word or number, unless the pattern spells out what stands beside it.
    """

    tokens: tuple[str, ...]

    @classmethod
    def of(cls, text: str) -> "Pattern":
        limits.check_limit(len(text), limits.PATTERN_CHARACTERS, "characters", "The pattern")
        tokens = _TOKEN.findall(_normal(text.replace("\\", "/").removeprefix("./")))
        if "{" in tokens or "}" in tokens:
            raise EegstatesError(f"The pattern '{text}' has a brace without its pair.")
        names = [f"{{{t[1:-1].strip().lower()}}}" if t[0] == "{" else t for t in tokens]
        if "{subject}" not in names:
            raise EegstatesError(f"The pattern '{text}' needs the field {{subject}}.")
        return cls(tuple(names))

    def match(self, name: str) -> dict[str, str] | None:
        """The fields of a relative path. Of several readings, the likeliest subject wins."""
        readings = islice(self._readings(_normal(name), 0, 0, set()), _MOST_READINGS)
        agreed = [dict(reading) for reading in readings if _agrees(reading)]
        return min(agreed, key=_unlikeliness, default=None)

    def _readings(
        self, name: str, index: int, start: int, dead_ends: set[tuple[int, int]]
    ) -> Iterator[list[tuple[str, str]]]:
        """Remembering dead ends keeps this fast where a regular expression would not be."""
        if index == len(self.tokens):
            if start == len(name):
                yield []
            return
        if (index, start) in dead_ends:
            return
        token, found = self.tokens[index], False
        for stop in self._stops(name, index, start):
            for rest in self._readings(name, index + 1, stop, dead_ends):
                found = True
                yield [(token[1:-1], name[start:stop]), *rest] if token[0] == "{" else rest
        if not found:
            dead_ends.add((index, start))

    def _stops(self, name: str, index: int, start: int) -> list[int]:
        token = self.tokens[index]
        if token == "**/":
            return [start, *(i + 1 for i in range(start, len(name)) if name[i] == "/")]
        if token[0] not in "{*":
            stop = start + len(token)
            return [stop] if name[start:stop].lower() == token.lower() else []
        end = (name + "/").index("/", start)
        following = self.tokens[index + 1][0] if index + 1 < len(self.tokens) else ""
        stops = list(range(start, end + 1))
        if token[0] == "*":
            is_word_start = [i for i in stops if i == start or not name[i - 1].isalnum()]
            return is_word_start if following == "{" else stops
        stops = [i for i in stops[1:] if name[start] != " " and name[i - 1] != " "]
        if following in ("{", "*"):
            return [i for i in stops if i == end or _kind(name[i - 1]) != _kind(name[i])]
        return stops


def _normal(name: str) -> str:
    """One space for many, and none beside a folder mark or the extension."""
    name = re.sub(r"\s+", " ", unicodedata.normalize("NFC", name))
    return re.sub(r" ?/ ?", "/", re.sub(r" (?=\.\w+$)", "", name)).strip()


def _kind(character: str) -> tuple[bool, bool]:
    return character.isalpha(), character.isdigit()


def _agrees(reading: list[tuple[str, str]]) -> bool:
    """A field that stands twice must say the same twice."""
    return len({(field, subject_key(text)) for field, text in reading}) == len(dict(reading))


def _unlikeliness(fields: dict[str, str]) -> tuple[bool, int, int]:
    subject = fields["subject"]
    return not subject[-1].isdigit(), sum(map(len, fields.values())), len(subject)
