"""The catalog's dataset types."""

from eegstates.project.datasets.current import IfCurrentDataset
from eegstates.project.datasets.raw import RawDataset
from eegstates.project.datasets.results import PublishedDataset, ResultsDataset
from eegstates.project.datasets.stored import StoredDataset

__all__ = ["IfCurrentDataset", "PublishedDataset", "RawDataset", "ResultsDataset", "StoredDataset"]
