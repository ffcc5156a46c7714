"""Settings under `descriptors`."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, PositiveFloat, field_validator, model_validator

from eegstates.core.parameters import Parameters
from eegstates.core.validation import Frequencies, PositiveSpan, Settings, rising


class FramingSettings(Settings):
    """The preprocessing of a recording, and its division into frames of five sub-bands."""

    seconds: PositiveFloat | Literal["all"]
    frame_ms: float = Field(gt=0, le=10_000)
    overlap: float = Field(ge=0, le=0.9)
    wavelet: str
    high_pass_hz: float | None = Field(gt=0, lt=4)
    mains_hz: Frequencies

    @field_validator("seconds", mode="wrap")
    @classmethod
    def _one_message(cls, value: Any, validate: Any) -> Any:
        try:
            return validate(value)
        except ValueError:
            raise ValueError(f"'{value}' must be a positive number, or `all`.") from None

    @model_validator(mode="after")
    def _holds_a_frame(self) -> Self:
        if self.seconds != "all" and self.seconds * 1000 < self.frame_ms:
            raise ValueError("`seconds` is shorter than one frame. Raise it, or lower `frame_ms`.")
        return self


class FrameMeasureSettings(Settings):
    """The descriptors of one frame."""

    v_order: int = Field(ge=1, le=8)
    entropy_order: int = Field(ge=1, le=8)
    entropy_tolerance: float = Field(gt=0)
    higuchi_k_max: int = Field(ge=2)
    embedding: int = Field(ge=1)
    delay: int = Field(ge=1)
    radii: Annotated[tuple[PositiveFloat, ...], Field(min_length=2), AfterValidator(rising)]


class FluctuationSettings(Settings):
    """The descriptors of a whole recording."""

    most_seconds: float = Field(gt=0)
    multifractal_seconds: PositiveSpan
    envelope_seconds: PositiveSpan
    n_scales: int = Field(ge=2, le=100)
    highest_order: int = Field(ge=2, le=10)
    least_windows: int = Field(ge=1)


class AntColonySettings(Settings):
    """Arguments of `AntColonySelector`."""

    min_features: int = Field(ge=1)
    max_features: int = Field(ge=1)
    n_ants: int = Field(ge=1)
    n_iterations: int = Field(ge=1)
    pheromone_weight: float = Field(ge=0)
    gain_weight: float = Field(ge=0)
    evaporation: float = Field(gt=0, le=1)
    least_pheromone: float = Field(gt=0, le=1)
    shrinkage: float = Field(gt=0, le=1)
    search_rows: int = Field(ge=20)

    @model_validator(mode="after")
    def _sizes_in_order(self) -> Self:
        if self.min_features > self.max_features:
            raise ValueError("`min_features` is above `max_features`. Lower it.")
        return self


class GrasshopperSettings(Settings):
    """Arguments of `GrasshopperSVC`."""

    n_scouts: int = Field(ge=2)
    n_grasshoppers: int = Field(ge=2)
    n_iterations: int = Field(ge=1)
    c_range: PositiveSpan
    gamma_range: PositiveSpan
    g_mean_weight: float = Field(ge=0, le=1)
    search_rows: int = Field(ge=20)

    @model_validator(mode="after")
    def _enough_scouts(self) -> Self:
        if self.n_grasshoppers > self.n_scouts:
            raise ValueError("`n_grasshoppers` is above `n_scouts`. Raise `n_scouts`.")
        return self


class LeakySettings(Settings):
    """The demonstration of folds over frames."""

    enabled: bool
    n_folds: int = Field(ge=2)
    most_frames: int = Field(ge=200, le=20_000)


class DescriptorSettings(Settings):
    """The descriptors pipeline."""

    signal: FramingSettings
    measures: FrameMeasureSettings
    fluctuation: FluctuationSettings
    rows_per_visit: int = Field(ge=1, le=1000)
    inner_folds: int = Field(ge=2)
    plain_c: float = Field(gt=0)
    clip: float = Field(gt=0)
    comparison_splits: int = Field(ge=0)
    ant_colony: AntColonySettings
    grasshopper: GrasshopperSettings
    leaky: LeakySettings


class DescriptorParameters(Parameters):
    descriptors: DescriptorSettings
