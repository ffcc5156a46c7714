"""Matrices of numbers in MATLAB, NumPy and text files."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegstates.core.errors import EegstatesError, suggestion
from eegstates.core.words import listing
from eegstates.io import limits
from eegstates.io.formats.matlab import read_matlab
from eegstates.io.text import decode, is_binary, read_bytes, tidy

_RATE_NAMES = {"fs", "srate", "sfreq", "fsample", "samplingrate", "samplerate", "samplingfrequency"}
_LABEL_NAMES = {"channels", "labels", "label", "chnames", "channelnames", "channellabels"}
_COMMENT = re.compile(r"\s*(#(?!DIV/0|N/A|VALUE|NUM)|%|//)")
_UNIT = re.compile(r"(?i)[(\[]?(.?v|\w*volts?|m?s(ec)?|n/?a|-|)[)\]]?")
_CELL = r"[+-]?(([0-9]+([.,][0-9]*)?|[.,][0-9]+)(e[+-]?[0-9]+)?|nan|inf)"


class NotAMatrixError(EegstatesError):
    """The file is of another kind altogether."""


@dataclass(frozen=True)
class Matrix:
    """Values as the file lays them out, with whatever it says about them."""

    values: NDArray[np.number]
    column_names: tuple[str, ...] = ()
    row_names: tuple[str, ...] = ()
    sfreq: float | None = None


def load_matrix(path: str | Path, variable: str | None = None) -> Matrix:
    """A matrix with its names. The content decides the format, so text may have any extension."""
    path = Path(path)
    if not path.is_file():
        raise EegstatesError(f"The file {path} was not found. Check its name and folder.")
    with path.open("rb") as file:
        head = file.read(8)
    if head.startswith(b"\x93NUMPY"):
        return _numpy_matrix(path)
    if head.startswith((b"MATLAB", b"\x89HDF")) or (path.suffix.lower() == ".mat" and 0 in head):
        return _matlab_matrix(path, variable)
    return _text_matrix(path)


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


def _matlab_matrix(path: Path, variable: str | None) -> Matrix:
    leaves = dict(_leaves(read_matlab(path)))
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
    for name, value in variables.items():
        if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
            value = {key: [item.get(key) for item in value] for key in value[0]}
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _text_matrix(path: Path) -> Matrix:
    text = decode(read_bytes(path, limits.TEXT_MATRIX_BYTES))
    lines = [] if is_binary(text) else text.replace('"', "").replace("−", "-").splitlines()
    lines = [line for line in lines if line.strip(" \x1a\x00")]
    body = [line for line in lines[:500] if not _COMMENT.match(line)]
    separator = _separator(body)
    start = next((i for i, line in enumerate(lines[:500]) if _is_data(line, separator)), None)
    if start is None:
        raise NotAMatrixError(f"{path.name} is in no known format: it holds no rows of numbers.")
    first_cells = [line.split(separator, 1)[0].strip() for line in lines[start : start + 3000]]
    values = _numbers(lines[start:], separator, path.name)
    header = _header(lines[max(start - 3, 0) : start], separator, values.shape[1])
    if values.shape[1] > 2 and np.array_equal(values[0, 1:], np.arange(values.shape[1] - 1)):
        values, first_cells = values[1:], first_cells[1:]  # pandas' numbered header and index
    elif values.shape[1] > 1 and np.array_equal(values[0], np.arange(values.shape[1])):
        values, first_cells = values[1:], first_cells[1:]
    row_names: tuple[str, ...] = ()
    if values.shape[1] > len(values) == len(first_cells) and np.isnan(values[:, 0]).all():
        values, header, row_names = values[:, 1:], header[1:], tuple(map(tidy, first_cells))
    while values.shape[1] > 1 and np.isnan(values[:, -1]).all() and not any(header[-1:]):
        values, header = values[:, :-1], header[:-1]  # a separator ends each line
    return Matrix(_two_dimensional(values, path.name), header, row_names)


def _separator(lines: list[str]) -> str | None:
    """The mark between cells; None for spaces, and for one column with decimal commas."""
    sample = [line[:2000].strip() for line in lines[len(lines) // 2 :][:50]]
    for mark in ";\t|":
        if 2 * sum(mark in line for line in sample) > len(sample):
            return mark
    if all(re.fullmatch(r"[+-]?\d+(,\d+)?(e[+-]?\d+)?", line, re.I) for line in sample):
        is_decimal = any(re.search(r",0\d|^-|^[^,]*$", line) for line in sample)
        return None if is_decimal else ","
    if any(re.search(r"\d +[+-]?\d", line) and ":" not in line for line in sample):
        return None
    return "," if any("," in line for line in sample) else None


def _is_data(line: str, separator: str | None) -> bool:
    cells = [cell.strip() for cell in line[:2000].split(separator) if cell.strip()][:50]
    numeric = [bool(re.fullmatch(_CELL, cell[:60], re.I)) for cell in cells]
    if _COMMENT.match(line):
        return False
    return 2 * sum(numeric) > len(cells) or (numeric == [False, True] and ":" in cells[0][:-1])


def _header(lines: list[str], separator: str | None, width: int) -> tuple[str, ...]:
    """Column names, with the units in brackets where a second row gives them."""
    rows = [line.lstrip("#% ").split(separator) for line in lines]
    rows = [[tidy(cell) for cell in row] for row in rows if width - 1 <= len(row) <= width]
    rows = [row for row in rows if 2 * sum(map(bool, row)) >= width]
    rows = [row for row in rows if not re.search(r":( |$)|=", row[0])]  # "Patient: …" is a title
    if not rows:
        return ()
    if len(rows) > 1 and len(rows[-1]) == len(rows[-2]) and all(map(_UNIT.fullmatch, rows[-1])):
        units = [unit.strip("()[]") for unit in rows[-1]]
        pairs = zip(rows[-2], units, strict=True)
        rows[-1] = [f"{name} ({unit})" if unit.strip("-") else name for name, unit in pairs]
    return (*rows[-1], *[""] * (width - len(rows[-1])))


def _numbers(lines: list[str], separator: str | None, source: str) -> NDArray[np.float64]:
    if separator != ",":
        lines = [line.replace(",", ".") for line in lines]
    try:
        return np.loadtxt(lines, delimiter=separator, comments=None, ndmin=2)
    except ValueError:
        return _untidy_numbers(lines, separator, source)


def _untidy_numbers(lines: list[str], separator: str | None, source: str) -> NDArray[np.float64]:
    """Cells that are not numbers, and rows of another length, become NaN and keep their place."""
    widths = np.array([len(line.split(separator)) for line in lines])
    width = int(np.bincount(widths).argmax())
    if np.mean(widths == width) < 0.6 or not width:
        raise EegstatesError(f"{source} is not a matrix: its rows differ in length.")
    last = np.flatnonzero(widths == width)[-1]
    values = np.full((last + 1, width), np.nan)
    for row in np.flatnonzero(widths == width):
        values[row] = [_float(cell) for cell in lines[row].split(separator)]
    return values


def _float(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return np.nan
