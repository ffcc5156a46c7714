"""A method's published folder: its report, tables, figures and summary."""

import json
from pathlib import Path
from typing import Any

import pandas as pd
from kedro.io import AbstractDataset

from eegstates.core.findings import Code, Finding
from eegstates.core.results import SUMMARY, Results
from eegstates.project.datasets.previews import TablePreview, table_preview
from eegstates.project.datasets.stamps import StampedDataset
from eegstates.report.anonymous_findings import anonymous_finding
from eegstates.runtime.files import checksum
from eegstates.runtime.publishing import PRIVATE, Publisher
from eegstates.runtime.store import fingerprint
from eegstates.runtime.written import Owner


class ResultsDataset(StampedDataset):
    """Saves all the files of a run together, or none of them. A run sets `publisher`."""

    def __init__(self, filepath: str, metadata: dict[str, Any] | None = None) -> None:
        super().__init__(Path(filepath), Path(filepath, PRIVATE, "stamp.json"), metadata)
        self.publisher = Publisher(self.filepath, Owner("results"))

    def load(self) -> Results:
        self.before_load()
        names = json.loads((self.filepath / SUMMARY).read_bytes())["written_files"]
        return Results({name: (self.filepath / name).read_bytes() for name in names})

    def save(self, data: Results) -> None:
        self.publisher.publish(data.files)
        files = {name: checksum(data.files[name]) for name in sorted(data.files)}
        self._seal(fingerprint(files), files)

    def preview(self) -> TablePreview:
        return _summary_preview(self.filepath / SUMMARY)

    def _exists(self) -> bool:
        return (self.filepath / SUMMARY).exists()


class PublishedDataset(AbstractDataset):
    """One of the files of a `ResultsDataset`, which has written it together with the others.

    A table loads as a data frame, and the report or the model as its path.
    """

    def __init__(self, filepath: str, metadata: dict[str, Any] | None = None) -> None:
        self.filepath = Path(filepath)
        self.metadata = metadata
        self.before_load = lambda: None

    def load(self) -> pd.DataFrame | Path:
        self.before_load()
        if self.filepath.suffix != ".csv":
            return self.filepath.resolve(strict=True)
        return Results({self.filepath.name: self.filepath.read_bytes()}).table(self.filepath.stem)

    def save(self, data: Any) -> None:
        """Write nothing, as the `ResultsDataset` has written the file."""

    def preview(self) -> TablePreview:
        if self.filepath.suffix == ".csv" and self._exists():
            return table_preview(self.load())
        if self.filepath.is_dir():
            sizes = [(path.name, path.stat().st_size) for path in sorted(self.filepath.iterdir())]
            return table_preview(pd.DataFrame(sizes, columns=["file", "bytes"]))
        return _summary_preview(self.filepath.with_name(SUMMARY))

    def _exists(self) -> bool:
        return self.filepath.exists()

    def _describe(self) -> dict[str, Any]:
        return {"filepath": self.filepath}


def _summary_preview(path: Path) -> TablePreview:
    """The headline, warnings and numbers of the summary, which name nobody."""
    if not path.exists():
        return table_preview(pd.DataFrame())
    results = Results({SUMMARY: path.read_bytes()})
    rows = [("headline", sentence) for sentence in results.summary["headline"]]
    findings = (
        anonymous_finding(Finding(Code(f["code"]), f["sentence"], f["level"]))
        for f in results.summary["findings"]
    )
    rows += [("warning", finding.sentence) for finding in findings if finding.level == "warning"]
    rows += [(name, f"{value:.4g}") for name, value in results.numbers.items()]
    return table_preview(pd.DataFrame(rows, columns=["result", "value"]))
