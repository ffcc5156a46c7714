"""A method's published folder: its report, tables, figures and summary."""

import json
from pathlib import Path
from typing import Any

import pandas as pd
from kedro.io import AbstractDataset

from eegstates.core.results import SUMMARY, Results
from eegstates.project.datasets.stored import TablePreview, table_preview
from eegstates.runtime.publishing import publish


class ResultsDataset(AbstractDataset):
    """Saves all the files of a run together, or none of them."""

    def __init__(self, filepath: str, metadata: dict[str, Any] | None = None) -> None:
        self.filepath = Path(filepath)
        self.metadata = metadata

    def load(self) -> Results:
        names = json.loads((self.filepath / SUMMARY).read_bytes())["written_files"]
        return Results({name: (self.filepath / name).read_bytes() for name in names})

    def save(self, data: Results) -> None:
        publish(self.filepath, data.files)

    def preview(self) -> TablePreview:
        """The headline and the numbers of the summary, which hold nobody's row."""
        if not self._exists():
            return table_preview(pd.DataFrame())
        results = Results({SUMMARY: (self.filepath / SUMMARY).read_bytes()})
        rows = [("headline", sentence) for sentence in results.summary["headline"]]
        rows += [(name, f"{value:.4g}") for name, value in results.numbers.items()]
        return table_preview(pd.DataFrame(rows, columns=["result", "value"]))

    def _exists(self) -> bool:
        return (self.filepath / SUMMARY).exists()

    def _describe(self) -> dict[str, Any]:
        return {"filepath": self.filepath}
