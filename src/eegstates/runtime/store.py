"""The cache's file format, and hashes of content: a checksum, JSON and raw arrays, no pickle."""

import functools
import json
import types
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xxhash

from eegstates.runtime.serialiser import Route, Serialiser

_MAGIC = b"eegstates store 2\n"
_CHECKSUM_END = len(_MAGIC) + 16
_JSON_START = _CHECKSUM_END + 8
_LARGEST_COPIED_ARRAY = 2**12  # values; a larger one is hashed or joined where it lies


class DamagedError(Exception):
    """Stored bytes are not what was written."""


def dumps(value: Any) -> bytes:
    parts = BufferSerialiser().parts(value)
    return b"".join([_MAGIC, _hash(parts).digest(), *parts])


def loads(content: bytes) -> Any:
    text, buffer = unpack(content)
    try:
        return BufferSerialiser(buffer).decode(text)
    except (KeyError, TypeError, ValueError) as error:
        raise DamagedError("another version wrote it") from error


def unpack(content: bytes, magic: bytes = _MAGIC) -> tuple[bytes, memoryview]:
    """The JSON text and the raw arrays of a file, once its checksum is verified."""
    view = memoryview(content)
    if view[:_CHECKSUM_END] != magic + xxhash.xxh3_128_digest(view[_CHECKSUM_END:]):
        raise DamagedError("its checksum does not match")
    json_end = _JSON_START + int.from_bytes(view[_CHECKSUM_END:_JSON_START], "little")
    return content[_JSON_START:json_end], view[json_end:]


def fingerprint(value: Any, version: Callable[[str], str] | None = None) -> str:
    """A hash of the content. Named functions, alone or partly applied, count by their name.

    The `version` of each module that defines one of them, or one of its records, counts too.
    The hash may change between releases, so it must seed nothing.
    """
    serialiser = BufferSerialiser()
    digest = _hash(serialiser.parts(value))
    if version:
        digest.update(" ".join(map(version, sorted(serialiser.modules))).encode())
    return digest.hexdigest()


def _hash(parts: list[Any]) -> xxhash.xxh3_128:
    digest = xxhash.xxh3_128()
    for part in parts:
        digest.update(part)
    return digest


class BufferSerialiser(Serialiser):
    """Keeps arrays, and the columns of tables, as raw bytes end to end.

    Attributes:
        modules: Those that define the records and functions encoded so far.
    """

    def __init__(self, buffer: bytes | memoryview = b"") -> None:
        self.modules: set[str] = set()
        self._buffer = buffer
        self._arrays: list[bytes | np.ndarray] = []
        self._size = 0

    def parts(self, value: Any) -> list[Any]:
        """The length of the JSON text, the text, and each array's bytes."""
        text = json.dumps(self.encode(value), separators=(",", ":")).encode()
        return [len(text).to_bytes(8, "little"), text, *self._arrays]

    def tagged(self, tag: str, content: Any, details: dict[str, Any] | None = None) -> Any:
        if tag == "$record":
            self.modules.add(content.rpartition(".")[0])
        return super().tagged(tag, content, details)

    def encode_array(self, array: np.ndarray, route: Route) -> Any:
        is_large = array.size > _LARGEST_COPIED_ARRAY
        self._arrays.append(array.ravel().view(np.uint8) if is_large else array.tobytes())
        start, self._size = self._size, self._size + array.nbytes
        return {"$array": [array.dtype.str, array.shape, start, self._size]}

    def encode_other(self, value: Any, route: Route) -> Any:
        if isinstance(value, pd.DataFrame):
            columns = [self._column(column) for _, column in value.items()]
            return {"$frame": [self.encode(value.index), self.encode(value.columns), *columns]}
        if isinstance(value, pd.Series):
            return {"$series": [*self.encode([value.index, value.name]), self._column(value)]}
        if isinstance(value, pd.RangeIndex):
            return {"$range": self.encode([value.start, value.stop, value.step, value.name])}
        if isinstance(value, pd.Index):
            return {"$index": [self.encode(list(value.names)), self._column(value)]}
        if isinstance(value, functools.partial):
            return {"$partial": self.encode([value.func, value.args, value.keywords])}
        if isinstance(value, types.FunctionType | type) and "<" not in value.__qualname__:
            self.modules.add(value.__module__)
            return {"$function": [value.__module__, value.__qualname__]}
        return super().encode_other(value, route)

    def _column(self, column: pd.Series | pd.Index) -> Any:
        dtype = column.dtype
        if isinstance(dtype, np.dtype):
            return self.encode(column.to_numpy())
        if isinstance(dtype, pd.CategoricalDtype):
            codes = pd.Categorical(column).codes
            return {"$categories": self.encode([dtype.categories, dtype.ordered, codes])}
        return {"$column": [str(dtype), *map(self.encode, column.tolist())]}

    def decode_tagged(self, tag: str, content: Any, details: dict[str, Any]) -> Any:
        match tag, content:
            case "$array", [dtype, shape, start, stop]:
                return np.frombuffer(self._buffer[start:stop], dtype).reshape(shape).copy()
            case "$column", [dtype, *cells]:
                return pd.array(cells, dtype=dtype)
            case "$categories", [categories, ordered, codes]:
                return pd.Categorical.from_codes(codes, categories, ordered)
            case "$range", [start, stop, step, name]:
                return pd.RangeIndex(start, stop, step, name=name)
            case "$index", [[name], labels]:
                return pd.Index(labels, dtype=labels.dtype, name=name)
            case "$index", [names, labels]:
                return pd.MultiIndex.from_tuples(labels, names=names)
            case "$series", [index, name, values]:
                return pd.Series(values, index, values.dtype, name)
            case "$frame", [index, names, *columns]:
                # Only a series keeps pandas from taking a column of objects for text or dates.
                typed = (pd.Series(c, dtype=object) if c.dtype == object else c for c in columns)
                frame = pd.DataFrame(dict(enumerate(typed)), index=range(len(index)))
                return frame.set_axis(index).set_axis(names, axis=1)
        return super().decode_tagged(tag, content, details)
