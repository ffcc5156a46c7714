"""A result of each fit: one per split for the scores, and one on everyone for description."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Fits(Generic[T]):
    """A value for each fit. Iterating gives those of the splits, and then that of everyone.

    Attributes:
        per_split: From each split's training people; a list, or an array along its first axis.
        everyone: From everyone's first visit. It describes and is saved, and is never scored.

    Example:
        >>> rows = Fits(per_split=[[0, 1], [1, 2]], everyone=[0, 1, 2])
        >>> Fits.of([len(fit) for fit in rows]).everyone
        3
    """

    per_split: Sequence[T]
    everyone: T

    @staticmethod
    def of(values: Any) -> "Fits[Any]":
        """From a list or array in the order of iteration."""
        return Fits(values[:-1], values[-1])

    def __iter__(self) -> Iterator[T]:
        yield from self.per_split
        yield self.everyone

    def __len__(self) -> int:
        return len(self.per_split) + 1

    def __getitem__(self, index: int) -> T:
        return list(self)[index]
