"""A record's tables as Parquet files."""

from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegstates.project.datasets.places import Place, plain_name, unused


class TableFiles:
    """The Parquet files of one data layer. Tables of a list that have the same columns share one
    file, in which the column `position` tells them apart.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._names: dict[Any, str] = {}
        self._added: dict[str, list[pd.DataFrame]] = defaultdict(list)
        self._rows: dict[str, int] = defaultdict(int)
        self._read: dict[str, pd.DataFrame] = {}

    def add(self, table: pd.DataFrame, place: Place, encode: Callable[[Any], Any]) -> Any:
        """Set a table aside, and give the JSON from which `take` restores it."""
        flat, details = _flattened(table)
        if place.position:
            flat.insert(0, unused("position", flat.columns), place.address)
        kind = (place.fields, bool(place.position), *flat.columns, *map(str, flat.dtypes))
        if kind not in self._names:
            name = plain_name("_".join(place.fields)) or "table"
            self._names[kind] = unused(name, set(self._names.values()))
        name = f"{self._names[kind]}.parquet"
        self._added[name].append(flat)
        start, self._rows[name] = self._rows[name], self._rows[name] + len(flat)
        rows = {"rows": [start, self._rows[name]]} if place.position else {}
        return {"$table": name, **rows, **encode(details)}

    def write(self) -> None:
        for name, tables in self._added.items():
            _parquet(self._folder / name).save(pd.concat(tables, ignore_index=True))

    def take(
        self,
        name: str,
        length: int,
        rows: list[int] | None = None,
        types: dict[int, Any] | None = None,
        index: list[Any] | None = None,
        columns: tuple[list[Any], list[Any]] | None = None,
    ) -> pd.DataFrame:
        """One table from the file `name`, with its types, index and headings restored."""
        if name not in self._read:
            self._read[name] = _parquet(self._folder / Path(name).name).load()
        table = self._read[name].iloc[slice(*rows), 1:] if rows else self._read[name]
        table = table.reset_index(drop=True).reindex(pd.RangeIndex(length))
        for position, kind in (types or {}).items():
            table.isetitem(position, _restored(table.iloc[:, position], kind))
        if index:
            table = table.set_index(list(table.columns[: len(index)])).rename_axis(index)
        if columns:
            labels, levels = columns
            is_numbered = [repr(label) for label in labels] == list(map(str, range(len(labels))))
            headings = pd.Index(
                range(len(labels)) if is_numbered else labels, tupleize_cols=len(levels) > 1
            )
            table.columns = headings.set_names(levels)
        return table


def _parquet(path: Path) -> Any:
    from kedro_datasets.pandas.parquet_dataset import ParquetDataset

    return ParquetDataset(filepath=path.as_posix(), save_args={"index": False})


def _flattened(table: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, Any]]:
    """A table with a plain index, headings and types, which any reader of Parquet opens, and the
    details that undo this.
    """
    details: dict[str, Any] = {"length": len(table)}
    labels = list(table.columns)
    flat = table.set_axis(range(len(labels)), axis=1)
    names = [str(label) for label in labels]
    if table.index.name is not None or not table.index.identical(pd.RangeIndex(len(table))):
        details["index"] = list(table.index.names)
        names = [str(name or "index") for name in table.index.names] + names
        flat = flat.rename_axis([f"level {i}" for i in range(table.index.nlevels)]).reset_index()
    unique: dict[str, None] = {}
    for name in names:
        unique[unused(name, unique)] = None
    flat = flat.set_axis(list(unique), axis=1).reset_index(drop=True)
    if (
        list(unique)[len(unique) - len(labels) :] != labels
        or any(table.columns.names)
        or not labels
    ):
        details["columns"] = (labels, list(table.columns.names))
    types = {}
    for position, dtype in enumerate(flat.dtypes):
        if not (dtype.kind in "biuf" if isinstance(dtype, np.dtype) else dtype == "str"):
            written, types[position] = _written(flat.iloc[:, position])
            flat.isetitem(position, written)
    return flat, details | ({"types": types} if types else {})


def _written(column: pd.Series) -> tuple[pd.Series, Any]:
    """A column in a type that Parquet has, and what `_restored` needs to undo that."""
    if isinstance(dtype := column.dtype, pd.CategoricalDtype):
        text = column.cat.rename_categories(str)
        return text, {"categories": dtype.categories.tolist(), "ordered": dtype.ordered}
    if not pd.api.types.is_object_dtype(dtype):
        return column, str(dtype)
    cells = column.tolist()
    if all(isinstance(cell, str) for cell in cells):
        return column.astype("str"), "object"
    # Parquet has no mixed columns: it gets the numbers or the text, and the JSON the exact cells.
    numbers = all(cell is None or isinstance(cell, int | float) for cell in cells)
    return column.astype(float) if numbers else column.map(str, "ignore").astype("str"), cells


def _restored(column: pd.Series, kind: Any) -> Any:
    if isinstance(kind, dict):
        codes = pd.Index(map(str, kind["categories"]), dtype=object).get_indexer(column.tolist())
        return pd.Categorical.from_codes(codes, **kind)
    return column.astype(kind) if isinstance(kind, str) else pd.Series(kind, dtype=object)
