"""The data layers' format: JSON in which `$table` names a Parquet file, and `$array` a variable of
the NetCDF file. Layers of earlier releases open too, whatever has become of their classes.
"""

import json
import sys
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from kedro.framework.project import pipelines

from eegstates.core.errors import EegstatesError
from eegstates.project.datasets.arrays import ArrayFile
from eegstates.project.datasets.places import Place
from eegstates.project.datasets.tables import TableFiles
from eegstates.runtime import store
from eegstates.runtime.serialiser import Route, Serialiser

_MAGIC_1_0 = b"eegstates store 1\n"


class PlainRecord(SimpleNamespace):
    """The stored fields of a record whose class a later release has changed, moved or removed."""

    def __hash__(self) -> int:  # type: ignore[override]
        """The record may have been a dictionary's key."""
        return hash(frozenset(vars(self)))


class _AnyRelease(Serialiser):
    """Opens a record as its class where the stored fields still fit, and else as a plain record."""

    def decode_record(self, class_path: str, fields: dict[str, Any]) -> Any:
        if class_path.rpartition(".")[0] not in sys.modules:
            pipelines.keys()  # Kedro loads them now, and with them the classes that they store
        try:
            return super().decode_record(class_path, fields)
        except (AttributeError, EegstatesError, LookupError, TypeError, ValueError):
            return PlainRecord(**fields)


class LayerSerialiser(_AnyRelease):
    """Sets tables and arrays aside in the files of `folder`, and takes them from there."""

    def __init__(self, folder: Path) -> None:
        self.tables, self.arrays = TableFiles(folder), ArrayFile(folder)

    def encode_array(self, array: np.ndarray, route: Route) -> Any:
        return self.arrays.add(array, Place.of(route))

    def encode_other(self, value: Any, route: Route) -> Any:
        if isinstance(value, pd.DataFrame):
            return self.tables.add(value, Place.of(route), self.encode)
        if isinstance(value, pd.Series):
            table = self.encode(value.to_frame(str(value.name or "value")), route)
            return {"$series": table, "name": self.encode(value.name, route)}
        return super().encode_other(value, route)

    def decode_tagged(self, tag: str, content: Any, details: dict[str, Any]) -> Any:
        match tag:
            case "$table":
                return self.tables.take(content, **details)
            case "$array":
                return self.arrays.take(content, **details)
            case "$series":
                return content.iloc[:, 0].rename(details["name"])
        return super().decode_tagged(tag, content, details)


class _Release10Serialiser(_AnyRelease, store.BufferSerialiser):
    """Release 1.0 kept a layer in one file, with raw arrays as in the cache."""


def load_release_1_0(path: Path) -> Any:
    text, buffer = store.unpack(path.read_bytes(), _MAGIC_1_0)
    return _Release10Serialiser(buffer).decode(json.dumps(_retagged(json.loads(text))))["value"]


def _retagged(node: Any) -> Any:
    """The present JSON for that of release 1.0, which wrote `[tag, *content]`."""
    match node:
        case ["list", *items]:
            return [_retagged(item) for item in items]
        case ["dict", *pairs]:
            return {"$pairs": [[_retagged(key), _retagged(item)] for key, item in pairs]}
        case ["record", module, name, fields]:
            return {"$record": f"{module}.{name}"} | {k: _retagged(v) for k, v in fields.items()}
        case ["array", *reference]:
            return {"$array": reference}
        case ["objects", shape, *cells]:
            return {"$cells": [_retagged(cell) for cell in cells], "shape": shape, "dtype": "O"}
        case ["bytes", start, stop]:
            return {"$bytes": {"$array": ["u1", [stop - start], start, stop]}}
        case ["path" | "time" | "date" as tag, text]:
            return {f"${tag}": text}
        case [tag, *items]:
            return {f"${tag}": [_retagged(item) for item in items]}
    return node
