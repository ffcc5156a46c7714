"""Matrices of numbers in MATLAB, NumPy and text files."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegstates.core.errors import EegstatesError, suggestion
from eegstates.core.words import listing
from eegstates.io.formats.matlab import is_matlab, read_matlab
from eegstates.io.formats.text_matrix import Matrix, text_matrix
from eegstates.io.text import tidy

__all__ = ["Matrix", "load_matrix", "matlab_matrix"]

_RATE_NAMES = {"fs", "srate", "sfreq", "fsample", "samplingrate", "samplerate", "samplingfrequency"}
_LABEL_NAMES = {"channels", "labels", "label", "chnames", "channelnames", "channellabels"}


def load_matrix(path: str | Path, variable: str | None = None) -> Matrix:
    """A matrix with its names. The content decides the format, so text may have any extension."""
    path = Path(path)
    if not path.is_file():
        raise EegstatesError(f"The file {path} was not found. Check its name and folder.")
    with path.open("rb") as file:
        head = file.read(8)
    if head.startswith(b"\x93NUMPY"):
        return _numpy_matrix(path)
    if is_matlab(path, head):
        return matlab_matrix(path, read_matlab(path), variable)
    return text_matrix(path)


def _numpy_matrix(path: Path) -> Matrix:
    try:
        values = np.load(path, mmap_mode="r", allow_pickle=False)
    except Exception:  # a damaged header raises errors of many kinds
        raise EegstatesError(
            f"{path.name} is truncated, or holds Python objects, which are never loaded. "
            "Save a plain array of numbers."
        ) from None
    return Matrix(_two_dimensional(values, path.name))


def _two_dimensional(values: NDArray[np.number], source: str) -> NDArray[np.number]:
    if values.dtype.kind not in "iuf" or not values.size:
        raise EegstatesError(f"{source} holds no real numbers.")
    if values.ndim > 2:
        values = values.squeeze()
    if values.ndim > 2:
        raise EegstatesError(f"{source} has the shape {values.shape}. Save a plain matrix.")
    return values if values.ndim == 2 else values.reshape(-1, 1)


def matlab_matrix(path: Path, variables: dict[str, Any], variable: str | None) -> Matrix:
    """The matrix called `variable`, or else the clearly largest, with any rate and labels beside
    it.
    """
    leaves = dict(_leaves(variables))
    arrays = {
        name: value
        for name, value in leaves.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "iuf" and value.size > 1
    }
    if not arrays:
        raise EegstatesError(f"{path.name} holds no matrix of numbers.")
    if variable and variable not in arrays:
        raise EegstatesError(f"{path.name} has no '{variable}'. {suggestion(variable, arrays)}")
    largest = max(array.size for array in arrays.values())
    large = [name for name, array in arrays.items() if 1.5 * array.size > largest]
    if not variable and len(large) > 1:
        raise EegstatesError(
            f"{path.name} holds several matrices ({listing(large)}). Name one as signal.variable."
        )
    values = _two_dimensional(arrays[variable or large[0]], path.name)
    facts = {re.sub(r".*\.|_", "", name.lower()): value for name, value in leaves.items()}
    rates = [np.ravel(value) for name, value in facts.items() if name in _RATE_NAMES]
    rates = [rate for rate in rates if rate.size == 1 and rate.dtype.kind in "iuf"]
    lists = [np.ravel(np.array(v, object)) for name, v in facts.items() if name in _LABEL_NAMES]
    texts = [tuple(map(tidy, items)) for items in lists if all(isinstance(i, str) for i in items)]
    return Matrix(
        values,
        column_names=next((names for names in texts if len(names) == values.shape[1]), ()),
        row_names=next((names for names in texts if len(names) == values.shape[0]), ()),
        sfreq=float(rates[0][0]) if rates else None,
    )


def _leaves(variables: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every value within nested structures, by its dotted name."""
    for name, value in variables.items():
        if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
            value = {key: [item.get(key) for item in value] for key in value[0]}
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value
