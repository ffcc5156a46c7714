"""Where in a record a table or an array stands, which gives it and its dimensions their names."""

import functools
import inspect
import re
import sys
from collections.abc import Collection
from typing import Any, NamedTuple

_SHAPE = r"\(([\w `.×+−]+,[\w `.×+−,]*)\)"
_SIGNS = str.maketrans({"×": " by ", "+": " plus ", "−": " less "})
_LONGEST_NAME = 48  # Windows allows a whole path only 260 characters


class Place(NamedTuple):
    """What stands at the same `fields` in each item of a list is stored together.

    Attributes:
        fields: The attributes and keys that lead here.
        position: The index in each list on the way.
        items: What the items of those lists are called.
        dimensions: The shape that the nearest record documents for its attribute.
    """

    fields: tuple[str, ...] = ()
    position: tuple[Any, ...] = ()
    items: tuple[str, ...] = ()
    dimensions: tuple[str, ...] = ()

    def field(self, name: str, record: Any = None) -> "Place":
        documented = documented_shapes(record).get(name) if record else None
        return Place((*self.fields, name), self.position, self.items, documented or self.dimensions)

    def item(self, index: Any) -> "Place":
        items = (*self.items, self.item_name)
        return Place(self.fields, (*self.position, index), items, self.dimensions)

    @property
    def item_name(self) -> str:
        last = self.fields[-1] if self.fields else ""
        return "splits" if last == "per_split" else f"{last}_items".lstrip("_")

    @property
    def address(self) -> str:
        """Such as `3/0` for the first recording of the fourth visit."""
        return "/".join(map(str, self.position))


@functools.cache
def documented_shapes(record: type) -> dict[str, tuple[str, ...]]:
    """From lines such as `weights: (windows, states)`, in the docstring or after a field's `#`,
    and from sentences such as "`weights` is (windows, states)".

    `...` stands for what the arrays "start with", and "The same" for the shape on the line before.
    """
    source = _source(record)
    start = re.search(rf"start with {_SHAPE}", source)
    shapes: dict[str, tuple[str, ...]] = {}
    shape = ""
    sentences = re.findall(r"`(\w+)` is (\(.*)", source)
    for names, text in re.findall(r"(?m)^ +([\w, ]+): (.*)", source) + sentences:
        if found := re.match(rf"[^(]*{_SHAPE}", text):
            shape = found[1].replace("...", start[1] if start else "")
        elif not text.startswith("The same"):
            shape = "visits" if text.startswith("Per visit") else ""
        words = filter(None, map(plain_name, shape.translate(_SIGNS).split(",")))
        if dimensions := tuple(words):
            shapes = dict.fromkeys(names.replace(",", " ").split(), dimensions) | shapes
    return shapes


def _source(record: type) -> str:
    """`inspect` would parse the whole module for each class."""
    try:
        module = inspect.getsource(sys.modules[record.__module__])
    except (KeyError, OSError, TypeError):
        return record.__doc__ or ""
    found = re.search(rf"(?m)^( *)class {record.__name__}\b.*\n(\1 .*\n|\n)*", module)
    return found[0] if found else record.__doc__ or ""


def plain_name(text: str) -> str:
    """Fit for a file or a variable, whatever a user's text in it holds."""
    return re.sub(r"[^a-z0-9]+", "_", text.lower()).strip("_")[:_LONGEST_NAME]


def unused(name: str, taken: Collection[str]) -> str:
    """`name`, or else `name_2`, `name_3` and so on."""
    options = (f"{name}_{number}" for number in range(2, len(taken) + 3))
    return name if name not in taken else next(each for each in options if each not in taken)
