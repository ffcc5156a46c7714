"""MATLAB files, old and HDF5, as plain dictionaries."""

import math
import struct
import warnings
import zlib
from pathlib import Path
from typing import Any, BinaryIO

from eegstates.core.errors import EegstatesError
from eegstates.io.limits import MATRIX_BYTES, check_limit

_COMPRESSED = 15
_BEST_COMPRESSION = 1032  # of the deflate algorithm


def read_matlab(path: Path) -> dict[str, Any]:
    """Every variable, with structures as dictionaries. The size is checked before loading."""
    try:
        with warnings.catch_warnings(action="ignore"):
            with path.open("rb") as file:
                head = file.read(520)
            is_hdf5 = b"\x89HDF" in (head[:4], head[512:516])
            variables = _read_hdf5(path) if is_hdf5 else _read_old(path, head)
    except EegstatesError:
        raise
    except Exception:  # the libraries raise errors of many kinds on damaged files
        raise EegstatesError(f"{path.name} is damaged, or is not in MATLAB's format.") from None
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _read_old(path: Path, head: bytes) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    size = path.stat().st_size
    check_limit(size, MATRIX_BYTES, "bytes", path.name)
    with path.open("rb") as file:
        if size * _BEST_COMPRESSION > MATRIX_BYTES and head[126:128] == b"IM":
            _check_unpacked_size(file, path.name)
        claimed = sum(math.prod(shape) for _, shape, _ in whosmat(file))
        if claimed > min(size * _BEST_COMPRESSION, MATRIX_BYTES):
            raise EegstatesError(f"{path.name} is damaged: it claims {claimed:,} values.")
        return loadmat(file, simplify_cells=True)


def _check_unpacked_size(file: BinaryIO, source: str) -> None:
    total = 0
    file.seek(128)
    while len(tag := file.read(8)) == 8:
        kind, length = struct.unpack("<II", tag)
        end = file.tell() + length
        stream = zlib.decompressobj()
        while kind == _COMPRESSED and (packed := file.read(min(2**15, end - file.tell()))):
            total += len(stream.decompress(packed))
            check_limit(total, MATRIX_BYTES, "bytes or more when unpacked", source)
        file.seek(end)


def _read_hdf5(path: Path) -> dict[str, Any]:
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
    return read_mat(path)
