"""Private. The catalog's dataset types."""

from eegstates.datasets.results import ResultsDataset
from eegstates.datasets.stored import StoredDataset

__all__ = ["ResultsDataset", "StoredDataset"]
