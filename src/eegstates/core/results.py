"""The results of a finished method: its report, tables, figures and summary, ready to publish."""

import io
import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

SUMMARY = "summary.json"
# The pages and summary without confidential parts, and a checksum of every other file.
FOR_EXPORT = "for_export.json"
FORMAT_VERSION = 1


@dataclass(frozen=True)
class Results:
    """The files of one run, by their path below the method's output folder."""

    files: dict[str, bytes]

    @property
    def summary(self) -> dict[str, Any]:
        return json.loads(self.files[SUMMARY])

    @property
    def numbers(self) -> dict[str, float]:
        """Every number of the summary by its path, such as `models.full.roc_auc.mean`."""
        return {
            path: value
            for path, value in flattened(self.summary)
            if type(value) in (int, float) and path != "format_version"
        }

    @property
    def headline(self) -> list[str]:
        """The sentences of the main result, followed by every warning."""
        summary = self.summary
        warnings = [f["sentence"] for f in summary["findings"] if f["level"] == "warning"]
        simulated = ["These data are simulated."] if summary["simulated"] else []
        return [*simulated, *summary["headline"], *(f"Warning: {w}" for w in warnings)]

    def table(self, name: str) -> pd.DataFrame:
        """`NAME.csv` as a data frame."""
        text = dict.fromkeys(["subject", "session"], str)
        return pd.read_csv(io.BytesIO(self.files[f"{name}.csv"]), dtype=text)


def flattened(tree: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """The leaves of nested mappings, by dotted path."""
    if isinstance(tree, dict):
        for key, branch in tree.items():
            yield from flattened(branch, f"{path}.{key}" if path else str(key))
    else:
        yield path, tree
