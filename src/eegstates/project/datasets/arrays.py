"""A record's arrays as one NetCDF-4 file, with named dimensions."""

import io
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from eegstates.project.datasets.places import Place, plain_name, unused

ARRAYS = "arrays.nc"
# By dimension, the variables that label it, such as `subject` and `session` for `visits`.
Labels = Mapping[str, Mapping[str, Sequence[str]]]
_Member = tuple[np.ndarray, Place, dict[str, Any]]


class ArrayFile:
    """The NetCDF file of one data layer. The arrays at one place in every item of a list make one
    variable.

    They are stacked where their shapes agree, and else joined along the axis that varies. A
    variable that ends in `_position` says which item each stack entry or joined row belongs to.
    """

    def __init__(self, folder: Path) -> None:
        self._path = folder / ARRAYS
        self._added: dict[Any, list[_Member]] = defaultdict(list)
        self._read: dict[str, np.ndarray] = {}

    def add(self, array: np.ndarray, place: Place) -> dict[str, Any]:
        """Set an array aside, and give the JSON from which `take` restores it. `write` completes
        that JSON.
        """
        reference = {"$array": "", "dtype": array.dtype.str}
        kind = "U" if array.dtype.kind == "U" else array.dtype.str
        self._added[place.fields, place.items, kind, array.ndim].append((array, place, reference))
        return reference

    def write(self, labels: Labels) -> None:
        if not self._added:
            return
        import h5netcdf

        content = io.BytesIO()  # HDF5 does not survive a full disk in good order
        with h5netcdf.File(content, "w") as file:
            variables = _Variables(file, labels)
            for members in self._added.values():
                for alike, axis in _joinable(members):
                    variables.add(alike, axis)
        self._path.write_bytes(content.getbuffer())

    def take(
        self, name: str, dtype: str, item: int | None = None, span: list[int] | None = None
    ) -> np.ndarray:
        """One array: a whole variable, the `item` of a stack, or the `span` (axis, start, stop) of
        joined arrays.
        """
        if name not in self._read:
            import h5py

            with h5py.File(self._path, locking=False) as file:
                self._read[name] = _restored(np.asarray(file[name][()]), np.dtype(dtype))
        values = self._read[name]
        if span:
            axis, start, stop = span
            values = values[(slice(None),) * axis + (slice(start, stop),)]
        if item is None and not span:
            return np.asarray(values, dtype, order="C")
        return np.array(values if item is None else values[item], dtype, order="C")


def _joinable(members: list[_Member]) -> list[tuple[list[_Member], int | None]]:
    """The arrays in groups whose shapes differ along one axis at most, each with that axis."""
    distinct_lengths = [len(set(axis)) for axis in zip(*(m[0].shape for m in members), strict=True)]
    if max(distinct_lengths, default=1) == 1:
        return [(members, None)]
    axis, groups = int(np.argmax(distinct_lengths)), defaultdict(list)
    for member in members:
        groups[member[0].shape[:axis] + member[0].shape[axis + 1 :]].append(member)
    return [(group, axis) for group in groups.values()]


class _Variables:
    """Writes the variables of an open NetCDF file, and names and labels their dimensions."""

    def __init__(self, file: Any, labels: Labels) -> None:
        self._file, self._labels = file, labels
        self._dimensions: dict[tuple[str, int, Any], str] = {}
        self._taken = {name for variables in labels.values() for name in variables} - set(labels)
        self._coordinates: dict[str, list[str]] = defaultdict(list)

    def add(self, members: list[_Member], axis: int | None) -> None:
        arrays, places, references = zip(*members, strict=True)
        place = places[0]
        stem = plain_name("_".join(place.fields)) or "values"
        names = _dimension_names(place, stem, arrays[0].ndim)
        positions = np.array([member.address for member in places])
        if not place.position:
            values, list_axis = arrays[0], None
        elif axis is None:
            values, list_axis = np.stack(arrays), 0
            names.insert(0, plain_name("_".join(dict.fromkeys(place.items))))
            for item, reference in enumerate(references):
                reference["item"] = item
        else:
            values, list_axis = np.concatenate(arrays, axis), axis
            lengths = [array.shape[axis] for array in arrays]
            positions = np.repeat(positions, lengths)
            for reference, length, stop in zip(
                references, lengths, np.cumsum(lengths), strict=True
            ):
                reference["span"] = [axis, int(stop - length), int(stop)]
        dimensions: list[str] = []
        for index, (name, length) in enumerate(zip(names, values.shape, strict=True)):
            axis_positions = positions if index == list_axis else None
            dimensions.append(
                self._dimension(name, length, names[:index].count(name), axis_positions)
            )
        name = self._claim(stem if stem not in self._labels else f"{stem}_values")
        self._write(name, dimensions, values)
        if coordinates := [c for dimension in dimensions for c in self._coordinates[dimension]]:
            self._file[name].attrs["coordinates"] = " ".join(dict.fromkeys(coordinates))
        for reference in references:
            reference["$array"] = name

    def _dimension(self, wanted: str, length: int, repeat: int, positions: Any = None) -> str:
        """The name of a dimension, which is created with its coordinates on first use.

        `repeat` counts the variable's earlier axes of that name, as in (channels, channels).
        """
        key = (wanted, length, (repeat, None if positions is None else positions.tobytes()))
        if key not in self._dimensions:
            self._dimensions[key] = name = self._claim(wanted)
            self._file.dimensions[name] = length
            labels = dict(self._labels.get(wanted, {}))
            if positions is not None:
                labels = {f"{name}_position": positions}
            for label, values in labels.items():
                if len(values) == length and label not in (wanted, *self._file.variables):
                    self._taken.add(label)
                    self._coordinates[name].append(label)
                    self._write(label, [name], np.array(values, str))
                elif len(values) == length and label == wanted:
                    self._write(name, [name], np.array(values, str))
        return self._dimensions[key]

    def _claim(self, wanted: str) -> str:
        """Reserve `wanted` as a name, or else the first numbered form of it that is free."""
        self._taken.add(name := unused(wanted, self._taken))
        return name

    def _write(self, name: str, dimensions: list[str], values: np.ndarray) -> None:
        """Write one variable. NetCDF has no booleans, complex numbers or wide characters, so these
        are converted.
        """
        attributes = {}
        if values.dtype.kind == "b":
            values, attributes = values.astype("i1"), {"dtype": "bool"}
        elif values.dtype.kind == "c":
            values = np.stack([values.real, values.imag], -1)
            dimensions = [*dimensions, self._dimension("real_imaginary", 2, 0)]
        elif values.dtype.kind in "US":
            values = _utf8(values)[..., None].view("S1")
            attributes = {"_Encoding": "utf-8"}
            width = values.shape[-1]
            dimensions = [*dimensions, self._dimension(f"letters_{width}", width, 0)]
        elif values.dtype.kind in "mM":
            values = values.astype("i8")
        elif values.dtype == np.float16:
            values = values.astype("f4")
        self._file.create_variable(name, dimensions, data=values).attrs.update(attributes)


def _dimension_names(place: Place, stem: str, count: int) -> list[str]:
    """The names of an array's axes. The declared ones are the last; one axis before them is named
    like a list's.
    """
    declared = [f"{stem}_{word}" if word[0].isdigit() else word for word in place.dimensions]
    if declared and len(declared) == count - 1:
        return [plain_name(place.item_name), *declared]
    return declared if len(declared) == count else [f"{stem}_axis_{i}" for i in range(count)]


def _utf8(text: np.ndarray) -> np.ndarray:
    try:
        return np.asarray(text.astype("S"), order="C")
    except UnicodeEncodeError:
        return np.asarray(np.strings.encode(text), order="C")


def _restored(values: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """Complex numbers and text again, from the form in which `_Variables._write` wrote them."""
    if dtype.kind == "c":
        return values.view(dtype)[..., 0]
    if dtype.kind in "US":
        text = values.view(f"S{values.shape[-1]}")[..., 0]
        return np.asarray(np.strings.decode(text)) if dtype.kind == "U" else text
    return values
