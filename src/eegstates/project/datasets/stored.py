"""An intermediate result, stamped with what it was made from."""

from pathlib import Path
from typing import Any, NewType

import pandas as pd
from kedro.io import AbstractDataset

from eegstates.runtime import store
from eegstates.runtime.files import write_atomic

# kedro-viz picks its viewer by this type's name.
TablePreview = NewType("TablePreview", dict)


class StoredDataset(AbstractDataset):
    """Any storable value, written in one step. A run sets `stamp` before it saves."""

    def __init__(self, filepath: str, metadata: dict[str, Any] | None = None) -> None:
        self.filepath = Path(filepath)
        self.metadata = metadata
        self.stamp = ""

    def load(self) -> Any:
        return store.loads(self.filepath.read_bytes())["value"]

    def save(self, data: Any) -> None:
        write_atomic(self.filepath, store.dumps({"stamp": self.stamp, "value": data}))

    def stored_stamp(self) -> str | None:
        """None where the file is missing or damaged."""
        try:
            return store.loads(self.filepath.read_bytes())["stamp"]
        except (OSError, store.DamagedError):
            return None

    def preview(self, table: str | None = None) -> TablePreview:
        """The table that the catalog names, and so by default nothing: most rows are people's."""
        value = self.load() if table and self.filepath.exists() else None
        return table_preview(getattr(value, table) if value and table else pd.DataFrame())

    @classmethod
    def _save_wrapper(cls, save_func: Any) -> Any:
        """Kedro's wrapper refuses None, which here means that a step does not apply."""
        return save_func

    def _exists(self) -> bool:
        return self.filepath.exists()

    def _describe(self) -> dict[str, Any]:
        return {"filepath": self.filepath}


def table_preview(frame: pd.DataFrame) -> TablePreview:
    shown = frame.head(60).round(3).astype(object)
    return TablePreview(shown.where(shown.notna(), None).to_dict(orient="split"))
