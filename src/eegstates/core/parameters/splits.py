"""Settings under `splits`."""

from pydantic import Field

from eegstates.core.validation import Settings


class SplitSettings(Settings):
    """How people are divided between training and test."""

    n_splits: int = Field(ge=2, le=10_000)
    test_size: float = Field(gt=0, lt=1)
