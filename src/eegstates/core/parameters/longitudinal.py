"""Settings under `longitudinal`."""

from pydantic import Field

from eegstates.core.validation import Settings


class LongitudinalSettings(Settings):
    """Settings of the mixed models of change over visits."""

    min_people: int = Field(ge=4)
    false_discovery_rate: float = Field(gt=0, lt=1)
    residual_level: float = Field(gt=0, lt=1)
    rank_fallback: bool
    max_iterations: int = Field(ge=1)
    plotted_measures: int = Field(ge=0, le=30)
