"""An optional input from a pipeline that need not have run."""

from pathlib import Path
from typing import Any

from eegstates.project.datasets.stamps import Stamp, StampedDataset


class IfCurrentDataset(StampedDataset):
    """The value of the dataset `source` while that is current, and otherwise None.

    `Lineage` sets `current` before a step that takes it. It never makes the source be computed.
    """

    def __init__(self, source: str, metadata: dict[str, Any] | None = None) -> None:
        super().__init__(Path(), Path(), metadata)
        self.source = source
        self.current: StampedDataset | None = None

    def stamp(self) -> Stamp | None:
        return self.current.stamp() if self.current else Stamp("", {}, {})

    def load(self) -> Any:
        return self.current.load() if self.current else None

    def save(self, data: Any) -> None:
        raise NotImplementedError(f"Save to '{self.source}' instead.")

    def _describe(self) -> dict[str, Any]:
        return {"source": self.source}
