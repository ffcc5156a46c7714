"""The catalog's dataset types."""

from eegstates.project.datasets.results import ResultsDataset
from eegstates.project.datasets.stored import StoredDataset

__all__ = ["ResultsDataset", "StoredDataset"]
