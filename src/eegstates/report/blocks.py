"""What a page is made of, beside its figures and tables."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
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


def all_blocks(holders: Iterable[Section | Details]) -> Iterator[Any]:
    """Every paragraph, table and figure, in the order of the page."""
    for holder in holders:
        for block in holder.blocks:
            yield from all_blocks([block]) if isinstance(block, Details) else [block]
