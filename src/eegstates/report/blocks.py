"""The building blocks of a page, apart from its figures and tables."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Section:
    """A heading over paragraphs of plain text, tables, figures and `Details`.

    Unless `folded` says otherwise, only the first two sections of a page start open.
    """

    title: str
    blocks: list[Any]
    folded: bool | None = None


@dataclass(frozen=True)
class Details:
    """Blocks that start folded, under a line that says what they are. In print, all is open."""

    title: str
    blocks: list[Any]


@dataclass(frozen=True)
class Numbered:
    """A numbered list of plain texts."""

    items: list[str]


@dataclass(frozen=True)
class Confidential:
    """Paragraphs and tables that may name a person, a file or a date. An export has `instead`.

    A table with a column of people, visits or files is confidential without this.
    """

    blocks: list[Any]
    instead: list[Any] = field(default_factory=list)


def all_blocks(holders: Iterable[Section | Details | Confidential]) -> Iterator[Any]:
    """Every paragraph, table and figure, in the order of the page."""
    for holder in holders:
        for block in holder.blocks:
            is_holder = isinstance(block, Details | Confidential)
            yield from all_blocks([block]) if is_holder else [block]
