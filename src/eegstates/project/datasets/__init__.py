"""The catalog's dataset types."""

from eegstates.project.datasets.raw import RawDataset
from eegstates.project.datasets.results import PublishedDataset, ResultsDataset
from eegstates.project.datasets.stored import StoredDataset

__all__ = ["PublishedDataset", "RawDataset", "ResultsDataset", "StoredDataset"]
