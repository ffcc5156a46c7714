"""Intermediate results as bytes: a checksum, a JSON tree and raw arrays, and no pickle.

Storable values are trees of this package's dataclasses and settings, dictionaries, lists, tuples,
sets, paths, scalars, bytes, arrays and data frames.
"""

import dataclasses
import datetime
import functools
import importlib
import json
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xxhash
from pydantic import BaseModel

_MAGIC = b"eegstates store 1\n"
_CHECKSUM_END = len(_MAGIC) + 16
_TREE_START = _CHECKSUM_END + 8
_SCALARS = {str, float, int, bool, type(None)}


class DamagedError(Exception):
    """Stored bytes are not what was written."""


def dumps(value: Any) -> bytes:
    parts, digest = _parts(value, _Encoder()), xxhash.xxh3_128()
    for part in parts:
        digest.update(part)
    return b"".join([_MAGIC, digest.digest(), *parts])


def loads(content: bytes, *, of_any_version: bool = False) -> Any:
    """The value. One `of_any_version` is for looking at: see `build_record`."""
    view = memoryview(content)
    if view[:_CHECKSUM_END] != _MAGIC + xxhash.xxh3_128_digest(view[_CHECKSUM_END:]):
        raise DamagedError("its checksum does not match")
    tree_end = _TREE_START + int.from_bytes(view[_CHECKSUM_END:_TREE_START], "little")
    try:
        return _decode(json.loads(content[_TREE_START:tree_end]), view[tree_end:], of_any_version)
    except (AttributeError, ImportError, TypeError, ValueError) as error:
        raise DamagedError("another version wrote it") from error


def fingerprint(value: Any, version: Callable[[str], str] | None = None) -> str:
    """A hash of the content. Named functions, alone or partly applied, count by their name.

    The `version` of each module that defines one of them, or one of its records, counts too.
    """
    digest, encoder = xxhash.xxh3_128(), _Encoder()
    for part in _parts(value, encoder):
        digest.update(part)
    if version:
        digest.update(" ".join(map(version, sorted(encoder.modules))).encode())
    return digest.hexdigest()


def _parts(value: Any, encoder: "_Encoder") -> list[Any]:
    tree = json.dumps(encoder.encode(value), separators=(",", ":")).encode()
    return [len(tree).to_bytes(8, "little"), tree, *encoder.buffers]


class _Encoder:
    """Turns a value into JSON scalars and `[kind, ...]` lists, setting raw bytes aside."""

    def __init__(self) -> None:
        self.buffers: list[bytes | np.ndarray] = []
        self.size = 0
        self.modules: set[str] = set()

    def encode(self, value: Any) -> Any:
        if type(value) in _SCALARS:  # most values, and quicker than the tests below
            return value
        if isinstance(value, np.generic):
            value = value.item()
        if value is None or isinstance(value, bool | int | float | str):
            return value
        if isinstance(value, np.ndarray):
            return self._array(value)
        if (names := field_names(type(value))) is not None:
            return self._record(value, names)
        if isinstance(value, list | tuple):
            return [type(value).__name__, *map(self.encode, value)]
        if isinstance(value, dict):
            return ["dict", *([self.encode(k), self.encode(v)] for k, v in value.items())]
        if isinstance(value, set | frozenset):
            return [type(value).__name__, *map(self.encode, sorted(value))]
        return self._other(value)

    def _other(self, value: Any) -> Any:
        if isinstance(value, bytes):
            return ["bytes", *self._set_aside(value)]
        if isinstance(value, Path):
            return ["path", str(value)]
        if isinstance(value, pd.DataFrame):
            columns = [self._column(column) for _, column in value.items()]
            return ["frame", self._index(value.index), self._index(value.columns), *columns]
        if isinstance(value, pd.Series):
            name = self.encode(value.name)
            return ["series", self._index(value.index), name, self._column(value)]
        if isinstance(value, pd.Index):
            return self._index(value)
        if value is pd.NA or value is pd.NaT:
            return None
        if isinstance(value, datetime.date):
            return ["time" if isinstance(value, datetime.datetime) else "date", value.isoformat()]
        if isinstance(value, functools.partial):
            return ["function", self.encode((value.func, value.args, value.keywords))]
        if isinstance(value, types.FunctionType | type) and "<" not in value.__qualname__:
            self.modules.add(value.__module__)
            return ["function", value.__module__, value.__qualname__]
        raise TypeError(f"A {type(value).__name__} cannot be stored.")

    def _set_aside(self, content: bytes | np.ndarray) -> tuple[int, int]:
        self.buffers.append(content)
        self.size += len(content)
        return self.size - len(content), self.size

    def _array(self, array: np.ndarray) -> list[Any]:
        if array.dtype.hasobject:
            return ["objects", array.shape, *map(self.encode, array.ravel())]
        # A large array is not copied just to be hashed or joined.
        content = array.ravel().view(np.uint8) if array.size > 2**12 else array.tobytes()
        return ["array", array.dtype.str, array.shape, *self._set_aside(content)]

    def _record(self, value: Any, names: list[str]) -> list[Any]:
        fields = {name: self.encode(getattr(value, name)) for name in names}
        self.modules.add(type(value).__module__)
        return ["record", type(value).__module__, type(value).__qualname__, fields]

    def _column(self, column: pd.Series | pd.Index) -> list[Any]:
        if isinstance(column.dtype, np.dtype):
            return self._array(column.to_numpy())
        if isinstance(column.dtype, pd.CategoricalDtype):
            codes = self._array(pd.Categorical(column).codes)
            return ["categories", self._index(column.dtype.categories), column.dtype.ordered, codes]
        return ["column", str(column.dtype), *map(self.encode, column.tolist())]

    def _index(self, index: pd.Index) -> list[Any]:
        if isinstance(index, pd.RangeIndex):
            return ["range", index.start, index.stop, index.step, self.encode(index.name)]
        return ["index", self.encode(list(index.names)), self._column(index)]


_COLLECTIONS = {"list": list, "tuple": tuple, "set": set, "frozenset": frozenset}


def _decode(tree: Any, buffers: memoryview, of_any_version: bool) -> Any:
    if not isinstance(tree, list):
        return tree

    def decode(item: Any) -> Any:
        return _decode(item, buffers, of_any_version) if type(item) is list else item

    match tree:
        case [kind, *items] if kind in _COLLECTIONS:
            return _COLLECTIONS[kind](map(decode, items))
        case ["dict", *pairs]:
            return {decode(key): decode(item) for key, item in pairs}
        case ["array", dtype, shape, start, stop]:
            return np.frombuffer(buffers[start:stop], dtype).reshape(shape).copy()
        case ["record", module, name, fields]:
            values = {key: decode(item) for key, item in fields.items()}
            return build_record(module, name, values, of_any_version)
        case ["objects", shape, *items]:
            return np.fromiter(map(decode, items), object, len(items)).reshape(shape)
        case ["bytes", start, stop]:
            return bytes(buffers[start:stop])
        case ["path", text]:
            return Path(text)
        case ["time", text]:
            return pd.Timestamp(text)
        case ["date", text]:
            return datetime.date.fromisoformat(text)
        case ["column", dtype, *items]:
            return pd.array([decode(item) for item in items], dtype=dtype)
        case ["categories", categories, ordered, codes]:
            return pd.Categorical.from_codes(decode(codes), decode(categories), ordered)
        case ["range", start, stop, step, name]:
            return pd.RangeIndex(start, stop, step, name=decode(name))
        case ["index", names, column]:
            levels, values = decode(names), decode(column)
            if len(levels) > 1:
                return pd.MultiIndex.from_tuples(values, names=levels)
            return pd.Index(values, dtype=values.dtype, name=levels[0])
        case ["series", index, name, column]:
            values = decode(column)
            return pd.Series(values, decode(index), values.dtype, decode(name))
        case ["frame", index, names, *columns]:
            rows = decode(index)
            # Only a series keeps pandas from taking a column of objects for text or dates.
            own = (
                pd.Series(v, dtype=object) if v.dtype == object else v for v in map(decode, columns)
            )
            frame = pd.DataFrame(dict(enumerate(own)), index=range(len(rows)))
            return frame.set_axis(rows).set_axis(decode(names), axis=1)
    raise TypeError(f"A {tree[0]} cannot be loaded.")


def field_names(kind: type) -> list[str] | None:
    """What a record is built from. None for any other class."""
    if dataclasses.is_dataclass(kind):
        return [field.name for field in dataclasses.fields(kind) if field.init]
    if issubclass(kind, BaseModel):
        return list(kind.model_fields)
    return getattr(kind, "_fields", None) if issubclass(kind, tuple) else None


def build_record(module: str, name: str, fields: dict[str, Any], of_any_version: bool) -> Any:
    """With `of_any_version`, a record whose class has changed or gone keeps its bare fields."""
    try:
        return _record_class(module, name)(**fields)
    except (AttributeError, ImportError, TypeError, ValueError):
        if not of_any_version:
            raise
        return types.SimpleNamespace(**fields)


@functools.cache
def _record_class(module: str, name: str) -> type:
    """Only this package's plain records, so that a stored file cannot run other code."""
    found = None
    if module.startswith("eegstates."):
        found = getattr(importlib.import_module(module), name)
    if not (
        isinstance(found, type)
        and found.__module__ == module
        and (dataclasses.is_dataclass(found) or issubclass(found, BaseModel | tuple))
    ):
        raise TypeError(f"{module}.{name} cannot be loaded.")
    return found
