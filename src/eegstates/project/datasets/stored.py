"""A step's result as a folder of open files: Parquet tables, NetCDF arrays and JSON."""

import inspect
import json
import shutil
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from eegstates.core.errors import EegstatesError
from eegstates.project.datasets.arrays import ARRAYS, Labels
from eegstates.project.datasets.previews import TablePreview, table_preview
from eegstates.project.datasets.serialiser import LayerSerialiser, load_release_1_0
from eegstates.project.datasets.stamps import Stamp, StampedDataset
from eegstates.runtime import store
from eegstates.runtime.cache import key_of
from eegstates.runtime.files import checksum, replace
from eegstates.runtime.processes import return_memory

_VALUE = "value.json"
_MOST_KEPT_BYTES = 2**25  # of a value that waits in memory for later steps
_SUFFIX_1_0 = ".eegstates"  # release 1.0 wrote one file in the cache's format


class StoredDataset(StampedDataset):
    """A data layer: any tree of our records, collections, tables and arrays. A run sets `labels`
    before it saves.

    The catalog's pattern gives a path `below` the output folder. Such a dataset keeps any other
    value in memory, as Kedro does without a catalog entry.
    """

    def __init__(
        self, filepath: str | Path, metadata: dict[str, Any] | None = None, below: str = ""
    ) -> None:
        folder = Path(str(Path(filepath, below)).removesuffix(_SUFFIX_1_0))
        super().__init__(folder, folder / "stamp.json", metadata)
        self.labels: Labels = {}
        self._optional = bool(below)
        self._old_file = Path(f"{folder}{_SUFFIX_1_0}")
        # Steps of one run get their own copies from here, which is quicker than from the files.
        self._packed: bytes | None = None
        self._unstorable: list[Any] = []
        # Kedro wraps `save` to refuse None, which here means that a step does not apply.
        self.save = partial(inspect.unwrap(type(self).save), self)  # type: ignore[method-assign]

    def load(self) -> Any:
        if self._unstorable:
            return self._unstorable[0]
        self.before_load()
        if self._packed:
            return store.loads(self._packed)
        if self.stamp() is None and self._old_file.exists():
            return load_release_1_0(self._old_file)
        self._require_whole()
        return LayerSerialiser(self.filepath).decode((self.filepath / _VALUE).read_bytes())

    def save(self, data: Any) -> None:
        self._packed, self._unstorable = None, []
        try:
            packed = store.dumps(data)
            if self._optional:  # it may be of a user's own class
                store.loads(packed)
        except (TypeError, store.DamagedError):
            if not self._optional:
                raise
            self._stamp_path.unlink(missing_ok=True)
            self._unstorable = [data]
            return
        packed = packed if len(packed) < _MOST_KEPT_BYTES else b""
        return_memory()
        content, previous = self.content_of(data), self.stamp()
        is_unchanged = previous and previous.content == content and self.is_whole()
        self._seal(
            content, previous.files if previous and is_unchanged else self._write(data, previous)
        )
        self._packed = packed

    def content_of(self, data: Any) -> str:
        """The hash by which later steps know whether the value has changed."""
        return key_of([data, self.labels])

    def tables(self) -> dict[str, pd.DataFrame]:
        """Its Parquet files, by name."""
        self.before_load()
        names = [name for name in self._require_whole().files if name.endswith(".parquet")]
        return {Path(name).stem: pd.read_parquet(self.filepath / name) for name in names}

    def arrays(self) -> Any:
        """Its arrays as an `xarray.Dataset`, with named dimensions."""
        import xarray

        self.before_load()
        if ARRAYS not in self._require_whole().files:
            return xarray.Dataset()
        return xarray.load_dataset(self.filepath / ARRAYS, engine="h5netcdf")

    def preview(self, table: str | None = None) -> TablePreview:
        """A preview of the table that the catalog names. By default there is none, because most
        tables hold people's rows.
        """
        path = self.filepath / f"{table}.parquet"
        return table_preview(pd.read_parquet(path) if table and path.exists() else pd.DataFrame())

    def _write(self, value: Any, before: Stamp | None) -> dict[str, str]:
        """Stage every file, then swap them in. Without its stamp, a folder counts as missing."""
        staging = self.filepath / ".staging"
        shutil.rmtree(staging, ignore_errors=True)
        staging.mkdir(parents=True)
        try:
            serialiser = LayerSerialiser(staging)
            encoded = serialiser.encode(value)
            serialiser.tables.write()
            serialiser.arrays.write(self.labels)
            (staging / _VALUE).write_bytes(json.dumps(encoded, allow_nan=False).encode())
            files = {path.name: checksum(path) for path in sorted(staging.iterdir())}
            self._stamp_path.unlink(missing_ok=True)
            for name in before.files.keys() - files.keys() if before else ():
                (self.filepath / Path(name).name).unlink(missing_ok=True)
            for name in files:
                replace(staging / name, self.filepath / name)
        except OSError as error:
            error.filename = error.filename or str(self.filepath)
            raise
        finally:
            shutil.rmtree(staging, ignore_errors=True)
        with suppress(OSError):
            self._old_file.unlink()
        return files

    def _require_whole(self) -> Stamp:
        if (stamp := self.stamp()) is None or not self.is_whole():
            state = "is damaged" if stamp else "has not been made yet"
            raise EegstatesError(f"{self.filepath} {state}. Run the study to make it.")
        return stamp

    def _release(self) -> None:
        self._packed = None

    def _exists(self) -> bool:
        return self._stamp_path.exists() or self._old_file.exists()
