"""A record taken apart into JSON, tables and arrays, and put together again.

In the JSON, a key that starts with `$` says what plain JSON cannot: `$record` names a class,
`$table` a Parquet file, and `$array` a variable of the NetCDF file.
"""

import datetime
import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegstates.project.datasets.arrays import ArrayFile
from eegstates.project.datasets.places import Place
from eegstates.project.datasets.tables import TableFiles
from eegstates.runtime.store import build_record, field_names

_COLLECTIONS = {"$tuple": tuple, "$set": set, "$frozenset": frozenset}
_MOST_NAMED_KEYS = 12  # the entries of a larger dictionary are rows, like those of a list


class Tree:
    """Sets tables and arrays aside in `tables` and `arrays`, and takes them from there."""

    def __init__(self, folder: Path) -> None:
        self.tables, self.arrays = TableFiles(folder), ArrayFile(folder)

    def encode(self, value: Any, place: Place) -> Any:
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, float) and not math.isfinite(value):
            return {"$float": str(value)}
        if value is None or isinstance(value, bool | int | float | str):
            return value
        if (names := field_names(kind := type(value))) is not None:
            fields = {n: self.encode(getattr(value, n), place.field(n, kind)) for n in names}
            return {"$record": f"{kind.__module__}.{kind.__qualname__}", **fields}
        if isinstance(value, list | tuple | set | frozenset):
            items = sorted(value) if isinstance(value, set | frozenset) else value
            encoded = [self.encode(item, place.item(i)) for i, item in enumerate(items)]
            return encoded if kind is list else {f"${kind.__name__}": encoded}
        if isinstance(value, dict):
            return self._dictionary(value, place)
        return self._leaf(value, place)

    def _dictionary(self, value: dict[Any, Any], place: Place) -> dict[str, Any]:
        is_plain = all(isinstance(key, str) and not key.startswith("$") for key in value)
        below = place.field if is_plain and len(value) <= _MOST_NAMED_KEYS else place.item
        items = {key: self.encode(item, below(key)) for key, item in value.items()}
        return items if is_plain else {"$pairs": [[self.encode(k, place), items[k]] for k in items]}

    def _leaf(self, value: Any, place: Place) -> Any:
        if isinstance(value, np.ndarray):
            if value.size and not value.dtype.hasobject:
                return self.arrays.add(value, place)
            cells = self.encode(value.ravel().tolist(), place)
            return {"$cells": cells, "shape": value.shape, "dtype": value.dtype.str}
        if isinstance(value, pd.DataFrame):
            return self.tables.add(value, place, lambda detail: self.encode(detail, place))
        if isinstance(value, pd.Series):
            table = self.encode(value.to_frame(str(value.name or "value")), place)
            return {"$series": table, "name": self.encode(value.name, place)}
        if isinstance(value, bytes):
            return {"$bytes": self.encode(np.frombuffer(value, np.uint8), place)}
        if isinstance(value, Path):
            return {"$path": str(value)}
        if value is pd.NA or value is pd.NaT:
            return None
        if isinstance(value, datetime.date):
            return {"$time" if isinstance(value, datetime.datetime) else "$date": value.isoformat()}
        raise TypeError(f"A {type(value).__name__} cannot be stored.")

    def decode(self, tree: Any) -> Any:
        if isinstance(tree, list):
            return [self.decode(item) for item in tree]
        if not isinstance(tree, dict):
            return tree
        plain = {key: self.decode(item) for key, item in tree.items()}
        kind = next(iter(plain), "")
        return self._typed(kind, plain.pop(kind), plain) if kind.startswith("$") else plain

    def _typed(self, kind: str, value: Any, rest: dict[str, Any]) -> Any:
        match kind:
            case "$record":
                module, _, name = value.rpartition(".")
                return build_record(module, name, rest, of_any_version=True)
            case "$table":
                return self.tables.take(value, **rest)
            case "$array":
                return self.arrays.take(value, **rest)
            case "$cells":
                return np.fromiter(value, rest["dtype"], len(value)).reshape(rest["shape"])
            case "$series":
                return value.iloc[:, 0].rename(rest["name"])
            case "$bytes":
                return value.tobytes()
        simple: dict[str, Any] = {"$float": float, "$pairs": dict, "$path": Path}
        dates = {"$time": pd.Timestamp, "$date": datetime.date.fromisoformat}
        return (_COLLECTIONS | simple | dates)[kind](value)
