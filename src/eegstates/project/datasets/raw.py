"""The user's own files, where the lineage starts."""

from pathlib import Path
from typing import Any

from kedro.io import AbstractDataset, DatasetError


class RawDataset(AbstractDataset):
    """An input file or folder. It loads as the path that the study file gives at `study_key`, or
    None.

    The reading is left to a step, because it takes the study's other keys and its settings.
    """

    def __init__(
        self, study_key: str, filepath: str | None = None, metadata: dict[str, Any] | None = None
    ) -> None:
        self.study_key = study_key
        self.filepath = Path(filepath) if filepath else None
        self.metadata = metadata

    def load(self) -> Path | None:
        return self.filepath

    def save(self, data: Any) -> None:
        raise DatasetError(f"The study's '{self.study_key}' are never written to.")

    def _exists(self) -> bool:
        return self.filepath is not None and self.filepath.exists()

    def _describe(self) -> dict[str, Any]:
        return {"filepath": self.filepath, "study_key": self.study_key}
