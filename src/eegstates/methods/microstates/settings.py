"""Settings under `microstates`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from eegstates.core.parameters import Parameters
from eegstates.core.study import Names
from eegstates.core.validation import Frequencies, Settings


class PreparationSettings(Settings):
    sfreq: float | None = Field(ge=50, le=2048)
    filter: Literal["fir", "butterworth"]
    butterworth_order: int = Field(ge=1, le=10)
    band_hz: tuple[float, float]
    mains_hz: Frequencies
    low_pass_hz: float | None = Field(gt=0)
    epoch_seconds: float = Field(ge=0.25, le=30)
    epoch_z: float | None = Field(gt=0)
    channel_z: float | None = Field(gt=0)
    channel_correlation: float = Field(ge=0, lt=1)
    bad_channels_of_128: int = Field(ge=0, le=64)
    min_seconds: float = Field(ge=2)

    @model_validator(mode="after")
    def _band_is_open(self) -> Self:
        low, high = self.band_hz
        if not 0.05 <= low < min(high, self.low_pass_hz or high, 20):
            raise ValueError(
                "band_hz must start between 0.05 and 20 Hz, below its end and below low_pass_hz."
            )
        return self


class PeakSettings(Settings):
    smoothing_samples: int = Field(ge=1, le=101)
    min_distance_ms: float = Field(ge=0, le=1000)
    outlier_sd: float | None = Field(gt=0)
    per_person: int | None = Field(ge=50)


class MapSettings(Settings):
    count: Annotated[int, Field(ge=2, le=20)] | Literal["auto"]
    count_range: tuple[int, int]
    folds: int = Field(ge=2, le=10)
    restarts: int = Field(ge=1, le=1000)
    max_iterations: int = Field(ge=1)
    tolerance: float = Field(gt=0, lt=1)
    equal_weight: bool

    @model_validator(mode="after")
    def _range_rises(self) -> Self:
        if not 2 <= self.count_range[0] <= self.count_range[1] <= 20:
            raise ValueError("count_range must rise, within 2 to 20, as in [3, 11].")
        return self


class MeasureSettings(Settings):
    min_segment_ms: float = Field(ge=0, le=200)
    longest_block: int = Field(ge=2, le=16)
    lag_ms: float = Field(gt=0, le=10_000)
    longest_lag_ms: float = Field(gt=0, le=10_000)
    stationarity_seconds: float = Field(gt=0)


class MicrostateSettings(Settings):
    """The microstates pipeline."""

    min_channels: int = Field(ge=4)
    preparation: PreparationSettings
    peaks: PeakSettings
    maps: MapSettings
    measures: MeasureSettings
    false_discovery_rate: float = Field(gt=0, lt=1)
    subgroups: Names
    penalty: float = Field(gt=0)


class MicrostateParameters(Parameters):
    microstates: MicrostateSettings
