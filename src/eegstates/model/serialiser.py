"""The saved models' format: JSON that names no class, and arrays under their path within it."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import BaseModel

from eegstates.runtime.serialiser import Route, Serialiser


class ModelSerialiser(Serialiser):
    """`{"array": path}` stands for an entry of `arrays`.

    It writes no tags: on reading, pydantic restores each value by the type of its field.
    """

    def __init__(self, arrays: Mapping[str, np.ndarray] | None = None) -> None:
        self.arrays: dict[str, Any] = dict(arrays or {})

    def encode(self, value: Any, route: Route = ()) -> Any:
        if isinstance(value, BaseModel):
            return value.model_dump(mode="json", by_alias=True)
        if isinstance(value, np.ndarray | np.floating | float) and _needs_array(value):
            return self.encode_array(np.asarray(value), route)
        return super().encode(value, route)

    def encode_array(self, array: np.ndarray, route: Route) -> Any:
        path = ".".join(str(key) for _, key in route)
        if array.dtype.hasobject:
            raise TypeError(f"{path} holds objects, which cannot be saved.")
        self.arrays[path] = array
        return {"array": path}

    def tagged(self, tag: str, content: Any, details: dict[str, Any] | None = None) -> Any:
        if tag == "$record":
            return details
        return dict(content) if tag == "$pairs" else content

    def decode_object(self, entries: dict[str, Any]) -> Any:
        is_array = list(entries) == ["array"] and isinstance(entries["array"], str)
        return self.arrays[entries["array"]] if is_array else entries


def _needs_array(value: np.ndarray | np.floating | float) -> bool:
    """JSON holds neither NaN nor infinity."""
    return isinstance(value, np.ndarray) or not math.isfinite(value)
