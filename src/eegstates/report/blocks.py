"""The building blocks of a page, apart from its figures and tables."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import IntEnum, auto
from typing import Any


class Topic(IntEnum):
    """What a section is about. Sections follow this order, and link to those of the same topic."""

    METHODS = auto()
    PARTICIPANTS = auto()
    MAIN_RESULT = auto()
    DIFFERENCES = auto()
    OTHER_RESULTS = auto()
    CLINICAL = auto()
    OVER_TIME = auto()
    CONFOUNDS = auto()
    ROBUSTNESS = auto()
    LIMITATIONS = auto()
    CHECKLIST = auto()


@dataclass(frozen=True)
class Section:
    """A heading over paragraphs of plain text, tables, figures and the holders below.

    Sections with the same title and topic are shown as one.
    """

    title: str
    blocks: list[Any]
    topic: Topic = Topic.OTHER_RESULTS


@dataclass(frozen=True)
class Details:
    """Blocks under a subheading."""

    title: str
    blocks: list[Any]


@dataclass(frozen=True)
class Spare:
    """Blocks of the paper that move to the supplement if the paper has no room for them.

    Room goes to the highest `priority` first, and among equals to the earliest.
    """

    blocks: list[Any]
    priority: int = 0


@dataclass(frozen=True)
class Confidential:
    """Paragraphs and tables that may name a person, a file or a date. An export has `instead`.

    A table with a column of people, visits or files is confidential without this.
    """

    blocks: list[Any]
    instead: list[Any] = field(default_factory=list)


def all_blocks(holders: Iterable[Section | Details | Spare | Confidential]) -> Iterator[Any]:
    """Every paragraph, table and figure, in the order of the page."""
    for holder in holders:
        for block in holder.blocks:
            is_holder = isinstance(block, Details | Spare | Confidential)
            yield from all_blocks([block]) if is_holder else [block]
