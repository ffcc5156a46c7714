"""Settings under `ingestion`, `rest` and `cleaning`."""

from typing import Literal, Self

from pydantic import Field, model_validator

from eegstates.core.preparation import CLEANING_VERSION, Preparation
from eegstates.core.validation import Settings


class RestSettings(Settings):
    """Settings under `rest`."""

    select: Literal["awake", "all"]


class ArtefactSettings(Settings):
    """Settings under `cleaning`."""

    method: Literal["none", "standard"]


class IngestionSettings(Settings):
    """Settings for reading recordings, and the limits by which channels and files are excluded."""

    reference: Literal["recorded", "average"]
    channels: tuple[str, ...]
    channel_missing_share: float = Field(ge=0, le=0.5)
    max_interpolated_share: float = Field(ge=0, le=0.5)
    dead_time_share: float = Field(gt=0, le=1)
    dead_amplitude_ratio: float = Field(ge=0, lt=1)
    flat_seconds: float = Field(gt=0)
    min_stretch_seconds: float = Field(gt=0)
    min_sfreq: float = Field(gt=0)
    min_amplitude_uv: float = Field(ge=0)
    max_amplitude_uv: float = Field(gt=0)
    min_spatial_order: float = Field(ge=-1, lt=1)
    misplaced_channels: Literal["warn", "exclude"]
    loud_ratio: float = Field(gt=1)
    share_pass_band: bool = False  # as in a model that was saved before the setting existed

    @model_validator(mode="after")
    def _amplitudes_in_order(self) -> Self:
        if self.min_amplitude_uv >= self.max_amplitude_uv:
            raise ValueError("min_amplitude_uv must be below max_amplitude_uv.")
        return self


def study_preparation(
    ingestion: IngestionSettings, rest: RestSettings, cleaning: ArtefactSettings
) -> Preparation:
    """How a study with these settings prepares its recordings today."""
    return Preparation(
        repair_channels=True,
        select=rest.select,
        cleaning=cleaning.method,
        cleaning_version=CLEANING_VERSION,
        reference=ingestion.reference,
    )
