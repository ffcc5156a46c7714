"""File-name patterns such as `{group}/{subject}_{condition}.edf`."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from eegstates.core.errors import EegstatesError
from eegstates.io import limits
from eegstates.io.tables.values import subject_key

_MOST_PARSES = 200
_TOKEN = re.compile(r"\{[^{}/]+\}|\*\*/|\*+|[^{}*]+|[{}]")


@dataclass(frozen=True)
class Pattern:
    """A pattern in which `{field}` and `*` match within one name, and `**/` any folders.

    Case and the number of spaces do not matter. A field never starts or ends in the middle of a
    word or number, unless the pattern spells out what stands beside it.
    """

    tokens: tuple[str, ...]

    @classmethod
    def of(cls, text: str) -> "Pattern":
        limits.check_limit(len(text), limits.PATTERN_CHARACTERS, "characters", "The pattern")
        tokens = _TOKEN.findall(_normalised(text.replace("\\", "/").removeprefix("./")))
        if "{" in tokens or "}" in tokens:
            raise EegstatesError(f"The pattern '{text}' has a brace without its pair.")
        names = [f"{{{t[1:-1].strip().lower()}}}" if t[0] == "{" else t for t in tokens]
        if "{subject}" not in names:
            raise EegstatesError(f"The pattern '{text}' needs the field {{subject}}.")
        return cls(tuple(names))

    def match(self, name: str) -> dict[str, str] | None:
        """The fields of a relative path. If it parses in several ways, the likeliest is taken."""
        parses = islice(self._parses(_normalised(name), 0, 0, set()), _MOST_PARSES)
        consistent = [dict(parse) for parse in parses if _is_consistent(parse)]
        return min(consistent, key=_implausibility, default=None)

    def _parses(
        self, name: str, index: int, start: int, dead_ends: set[tuple[int, int]]
    ) -> Iterator[list[tuple[str, str]]]:
        """Every parse of `name[start:]` by the tokens from `index` on, by backtracking.

        Remembering dead ends keeps this fast where a regular expression would not be.
        """
        if index == len(self.tokens):
            if start == len(name):
                yield []
            return
        if (index, start) in dead_ends:
            return
        token, has_parse = self.tokens[index], False
        for stop in self._stops(name, index, start):
            for later_fields in self._parses(name, index + 1, stop, dead_ends):
                has_parse = True
                yield (
                    [(token[1:-1], name[start:stop]), *later_fields]
                    if token[0] == "{"
                    else later_fields
                )
        if not has_parse:
            dead_ends.add((index, start))

    def _stops(self, name: str, index: int, start: int) -> list[int]:
        """The positions at which the token that begins at `start` may end."""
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
            return [
                i
                for i in stops
                if i == end or _character_class(name[i - 1]) != _character_class(name[i])
            ]
        return stops


def _normalised(name: str) -> str:
    """The name with single spaces, and none beside a slash or before the extension."""
    name = re.sub(r"\s+", " ", unicodedata.normalize("NFC", name))
    return re.sub(r" ?/ ?", "/", re.sub(r" (?=\.\w+$)", "", name)).strip()


def _character_class(character: str) -> tuple[bool, bool]:
    return character.isalpha(), character.isdigit()


def _is_consistent(parse: list[tuple[str, str]]) -> bool:
    """Whether each field that occurs twice has the same value both times."""
    return len({(field, subject_key(text)) for field, text in parse}) == len(dict(parse))


def _implausibility(fields: dict[str, str]) -> tuple[bool, int, int]:
    """A sort key that prefers subjects that end in a digit, and then short fields."""
    subject = fields["subject"]
    return not subject[-1].isdigit(), sum(map(len, fields.values())), len(subject)
