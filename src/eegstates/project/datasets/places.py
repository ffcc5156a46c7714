"""The place of a table or an array within a record, which names it and its dimensions."""

import functools
import inspect
import re
from collections.abc import Collection
from typing import Any, NamedTuple

from eegstates.core.arrays import Dims
from eegstates.runtime.serialiser import Route, field_names, has_plain_keys

_MOST_NAMED_KEYS = 12  # the entries of a larger dictionary are rows, like those of a list
_LONGEST_NAME = 48  # Windows allows a whole path only 260 characters


class Place(NamedTuple):
    """A place within a record. Values at the same `fields` in each item of a list are stored
    together.

    Attributes:
        fields: The attributes and keys that lead here.
        position: The index in each list on the way.
        items: What the items of those lists are called.
        dimensions: The axes that the nearest record declares for its field.
    """

    fields: tuple[str, ...] = ()
    position: tuple[Any, ...] = ()
    items: tuple[str, ...] = ()
    dimensions: tuple[str, ...] = ()

    @classmethod
    def of(cls, route: Route) -> "Place":
        place = cls()
        for container, key in route:
            kind: type = type(container)
            if field_names(kind) is not None:
                dimensions = declared_dimensions(kind).get(key, place.dimensions)
                place = place._replace(fields=(*place.fields, key), dimensions=dimensions)
            elif _has_named_entries(container):
                place = place._replace(fields=(*place.fields, key))
            else:
                items = (*place.items, place.item_name)
                place = place._replace(position=(*place.position, key), items=items)
        return place

    @property
    def item_name(self) -> str:
        last = self.fields[-1] if self.fields else ""
        return "splits" if last == "per_split" else f"{last}_items".lstrip("_")

    @property
    def address(self) -> str:
        """The position as text, such as `3/0` for the first recording of the fourth visit."""
        return "/".join(map(str, self.position))


def _has_named_entries(container: Any) -> bool:
    is_small_dictionary = isinstance(container, dict) and len(container) <= _MOST_NAMED_KEYS
    return is_small_dictionary and has_plain_keys(container)


@functools.cache
def declared_dimensions(record: type) -> dict[str, tuple[str, ...]]:
    """The names of the axes of each field that is annotated with `Dims`."""
    return {
        name: marker.names
        for base in reversed(record.__mro__)
        for name, annotation in inspect.get_annotations(base).items()
        for marker in getattr(annotation, "__metadata__", ())
        if isinstance(marker, Dims)
    }


def plain_name(text: str) -> str:
    """A name that is safe for a file or a variable, whatever a user's text in it holds."""
    return re.sub(r"[^a-z0-9]+", "_", text.lower()).strip("_")[:_LONGEST_NAME]


def unused(name: str, taken: Collection[str]) -> str:
    """The first of `name`, `name_2`, `name_3` and so on that is not `taken`."""
    options = (f"{name}_{number}" for number in range(2, len(taken) + 3))
    return name if name not in taken else next(option for option in options if option not in taken)
