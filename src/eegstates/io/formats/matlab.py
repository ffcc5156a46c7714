"""MATLAB files, old and HDF5, as plain dictionaries."""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from eegstates.core.errors import EegstatesError
from eegstates.io.limits import MATRIX_BYTES, check_limit
from eegstates.io.text import read_bytes

# Codes of the MAT-file format, version 5.
_ARRAY, _COMPRESSED = 14, 15
_KINDS = {*range(1, 8), 9, *range(12, 19)}
_NUMERIC_CLASSES = range(6, 16)
_UNSIZED_CLASSES = (5, 17)  # sparse and opaque
_HEADER = struct.Struct(
    "116s8sH2s"
)  # descriptive text, subsystem data offset, version, endian indicator
_TAG = "II"  # data type, number of bytes
_ARRAY_START = (
    "8xI8xI"  # of the subelements: the array flags, and the bytes of the dimensions array
)
_HDF5_SIGNATURE, _HDF5_USER_BLOCK = b"\x89HDF", 512
_BEST_COMPRESSION = 1032  # of the deflate algorithm


def is_matlab(path: Path, head: bytes) -> bool:
    return head.startswith((b"MATLAB", _HDF5_SIGNATURE)) or (
        path.suffix.lower() == ".mat" and 0 in head[:8]
    )


def read_matlab(path: Path, names: Sequence[str] | None = None) -> dict[str, Any]:
    """The variables, with structures as dictionaries. The size is checked before loading."""
    try:
        with warnings.catch_warnings(action="ignore"):
            with path.open("rb") as file:
                head = file.read(2 * _HDF5_USER_BLOCK).ljust(_HEADER.size)
            is_hdf5 = any(head.startswith(_HDF5_SIGNATURE, at) for at in (0, _HDF5_USER_BLOCK))
            variables = _read_hdf5(path, names) if is_hdf5 else _read_mat_5(path, head, names)
    except EegstatesError:
        raise
    except Exception:  # the libraries raise errors of many kinds on damaged files
        raise EegstatesError(f"{path.name} is damaged, or is not in MATLAB's format.") from None
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _read_mat_5(path: Path, head: bytes, names: Sequence[str] | None) -> dict[str, Any]:
    from scipy.io import loadmat

    raw = read_bytes(path, MATRIX_BYTES)
    *_, endian_indicator = _HEADER.unpack_from(head)
    if order := {b"IM": "<", b"MI": ">"}.get(endian_indicator):
        _check_claims(memoryview(raw)[_HEADER.size :], order, path.name)
    return loadmat(io.BytesIO(raw), simplify_cells=True, variable_names=names)


def _check_claims(elements: memoryview, order: str, source: str) -> None:
    """Check the stated types and sizes of a MAT-file's elements before SciPy reads them.

    SciPy takes the memory that each nested array claims, and can crash on an unknown type.
    """
    position = unpacked = 0
    while position + 8 <= len(elements):
        kind, length = struct.unpack_from(order + _TAG, elements, position)
        if kind >> 16:  # a few bytes, packed into the tag itself
            kind, length = kind & 0xFFFF, 0
        body = elements[position + 8 : position + 8 + length]
        position += 8 + length + (0 if kind == _COMPRESSED else -length % 8)
        if len(body) < length or kind not in _KINDS:
            raise EegstatesError(f"{source} is truncated or damaged.")
        if kind == _COMPRESSED:
            start = zlib.decompressobj().decompress(body[:4096], 64)
            _, size, flags, _ = struct.unpack_from(order + _TAG + _ARRAY_START, start)
            unpacked += size
            check_limit(unpacked, MATRIX_BYTES, "bytes or more when unpacked", source)
            if flags & 0xFF not in _NUMERIC_CLASSES:
                decompressed = zlib.decompressobj().decompress(body, size + 8)
                _check_claims(memoryview(decompressed), order, source)
        elif kind == _ARRAY and length:
            flags, size = struct.unpack_from(order + _ARRAY_START, body)
            if flags & 0xFF not in _UNSIZED_CLASSES:
                _, _, *shape = struct.unpack_from(
                    f"{order}{_ARRAY_START}{min(size // 4, 32)}I", body
                )
                if (claimed := math.prod(shape)) > max(length, 1000):
                    raise EegstatesError(f"{source} is damaged: it claims {claimed:,} values.")
            _check_claims(body, order, source)


def _read_hdf5(path: Path, names: Sequence[str] | None) -> dict[str, Any]:
    import h5py
    from pymatreader import read_mat

    sizes = []
    with h5py.File(path, "r") as file:

        def inspect(name: str, link: object) -> None:
            item = file[name] if isinstance(link, h5py.HardLink) else None
            is_data = isinstance(item, h5py.Dataset)
            if item is None or (is_data and (item.external or item.is_virtual)):
                raise EegstatesError(f"{path.name} links to data elsewhere. Save it whole.")
            if is_data:
                sizes.append(item.nbytes)

        file.visititems_links(inspect)
    check_limit(sum(sizes), MATRIX_BYTES, "bytes when unpacked", path.name)
    if sum(sizes) > path.stat().st_size * _BEST_COMPRESSION:
        raise EegstatesError(f"{path.name} is damaged: it claims more data than it holds.")
    return read_mat(path, variable_names=names)


def records(value: Any) -> list[dict[str, Any]]:
    """A MATLAB array of structures, loaded as a list, one dictionary, or one of lists."""
    if isinstance(value, dict):
        key = value.get("labels", value.get("latency", value.get("sample")))
        if not isinstance(key, list):
            return [value]
        columns = {k: v for k, v in value.items() if isinstance(v, list) and len(v) == len(key)}
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return [item for item in value if isinstance(item, dict)] if isinstance(value, list) else []


def only_structure(variables: dict[str, Any], fields: set[str]) -> dict[str, Any] | None:
    """The one structure that has these fields, at any depth. The variables may be its fields."""
    level = [variables]
    while level and not (
        matches := [structure for structure in level if structure.keys() >= fields]
    ):
        level = [v for structure in level for v in structure.values() if isinstance(v, dict)]
    return matches[0] if level and len(matches) == 1 else None


def as_number(value: Any) -> float:
    values = np.ravel(value)
    return float(values[0]) if values.size == 1 and values.dtype.kind in "iuf" else np.nan


def as_text(value: Any) -> str:
    if isinstance(value, str):
        return value
    return "" if np.isnan(number := as_number(value)) else f"{number:g}"
