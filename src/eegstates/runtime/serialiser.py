"""The one serialiser: a value taken apart into JSON and arrays, and put together again.

A storable value is a tree of this package's records (dataclasses, named tuples and settings),
dictionaries, lists, tuples, sets, paths, dates, scalars, bytes, arrays and data frames. In the
JSON, a first key that starts with `$` is a tag, which says what plain JSON cannot.

The cache, the data layers and saved models each add their way of keeping arrays and tables.
"""

import dataclasses
import datetime
import functools
import json
import math
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

# The way down to a value: each container on it, with the field, key or index that was taken.
Route = tuple[tuple[Any, Any], ...]

_JSON_SCALARS = {str, int, bool, type(None)}
_BUILDERS: dict[str, Callable[[Any], Any]] = {
    "$tuple": tuple,
    "$set": set,
    "$frozenset": frozenset,
    "$pairs": dict,
    "$float": float,
    "$path": Path,
    "$bytes": np.ndarray.tobytes,
    "$time": pd.Timestamp,
    "$date": datetime.date.fromisoformat,
}


class Serialiser(ABC):
    """Walks a value. A format says how it keeps arrays, and may add tags of its own."""

    def encode(self, value: Any, route: Route = ()) -> Any:
        """The value as plain JSON. Raises `TypeError` if it cannot be stored."""
        kind: type = type(value)
        if kind in _JSON_SCALARS:  # most values, and quicker than the tests below
            return value
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, float) and not math.isfinite(value):
            return self.tagged("$float", str(value))
        if value is None or isinstance(value, bool | int | float | str):
            return value
        if isinstance(value, np.ndarray):
            if value.size and not value.dtype.hasobject:
                return self.encode_array(value, route)
            cells = self.encode(value.ravel().tolist(), route)
            return self.tagged("$cells", cells, {"shape": value.shape, "dtype": value.dtype.str})
        if (names := field_names(kind)) is not None:
            fields = {n: self.encode(getattr(value, n), (*route, (value, n))) for n in names}
            return self.tagged("$record", f"{kind.__module__}.{kind.__qualname__}", fields)
        if isinstance(value, list | tuple | set | frozenset):
            ordered = sorted(value) if isinstance(value, set | frozenset) else value
            items = [self.encode(item, (*route, (value, i))) for i, item in enumerate(ordered)]
            return items if kind is list else self.tagged(f"${kind.__name__}", items)
        if isinstance(value, dict):
            entries = {k: self.encode(item, (*route, (value, k))) for k, item in value.items()}
            if has_plain_keys(value):
                return entries
            return self.tagged("$pairs", [[self.encode(k, route), entries[k]] for k in entries])
        return self.encode_other(value, route)

    @abstractmethod
    def encode_array(self, array: np.ndarray, route: Route) -> Any:
        """Set an array aside, and give the JSON that points to it."""

    def encode_other(self, value: Any, route: Route) -> Any:
        """Whatever is no scalar, array, record or collection."""
        if isinstance(value, bytes):
            return self.tagged("$bytes", self.encode(np.frombuffer(value, np.uint8), route))
        if isinstance(value, Path):
            return self.tagged("$path", str(value))
        if value is pd.NA or value is pd.NaT:
            return None
        if isinstance(value, datetime.date):
            tag = "$time" if isinstance(value, datetime.datetime) else "$date"
            return self.tagged(tag, value.isoformat())
        raise TypeError(f"A {type(value).__name__} cannot be stored.")

    def tagged(self, tag: str, content: Any, details: dict[str, Any] | None = None) -> Any:
        return {tag: content, **details} if details else {tag: content}

    def decode(self, text: str | bytes) -> Any:
        """The value of a JSON text."""
        return json.loads(text, object_hook=self.decode_object)

    def decode_object(self, entries: dict[str, Any]) -> Any:
        """The value of one JSON object, whose entries have been decoded."""
        tag = next(iter(entries), "")
        return self.decode_tagged(tag, entries.pop(tag), entries) if tag[:1] == "$" else entries

    def decode_tagged(self, tag: str, content: Any, details: dict[str, Any]) -> Any:
        if tag == "$record":
            return self.decode_record(content, details)
        if tag == "$cells":
            return np.fromiter(content, details["dtype"], len(content)).reshape(details["shape"])
        return _BUILDERS[tag](content)

    def decode_record(self, class_path: str, fields: dict[str, Any]) -> Any:
        """Build a record. Nothing is imported, and only this package's records are built, so a
        stored file cannot run other code.
        """
        module, _, name = class_path.rpartition(".")
        kind = getattr(sys.modules.get(module), name, None)
        is_ours = isinstance(kind, type) and kind.__module__.startswith("eegstates.")
        if kind is None or not is_ours or field_names(kind) is None:
            raise TypeError(f"{class_path} cannot be loaded.")
        if not issubclass(kind, BaseModel):
            return kind(**fields)
        # Each of thousands of recordings holds the same settings, which are slow to validate.
        if (key := (class_path, repr(fields))) not in self._settings:
            self._settings[key] = kind(**fields)
        return self._settings[key]

    @functools.cached_property
    def _settings(self) -> dict[tuple[str, str], Any]:
        return {}


def has_plain_keys(dictionary: dict[Any, Any]) -> bool:
    """Whether a JSON object can hold these keys, with none mistaken for a tag."""
    return all(isinstance(key, str) and key[:1] != "$" for key in dictionary)


@functools.cache
def field_names(kind: type) -> tuple[str, ...] | None:
    """The fields that a record is built from. None for any other class."""
    if dataclasses.is_dataclass(kind):
        return tuple(field.name for field in dataclasses.fields(kind) if field.init)
    if issubclass(kind, BaseModel):
        return tuple(kind.model_fields)
    return getattr(kind, "_fields", None) if issubclass(kind, tuple) else None
