"""Settings under `spectral`."""

import re
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from eegstates.core.validation import Settings

WindowSeconds = Annotated[float, Field(ge=0.1, le=60)]


class SpectralSettings(Settings):
    """Windows and bands."""

    window_seconds: WindowSeconds
    overlap: float = Field(ge=0, le=0.9)
    bands: dict[str, tuple[float, float]] = Field(min_length=1, max_length=64)
    parts_per_band: int = Field(ge=1, le=32)
    average_reference_from: int = Field(ge=3)

    def uses_average_reference(self, n_channels: int) -> bool:
        return n_channels >= self.average_reference_from

    @field_validator("bands", mode="before")
    @classmethod
    def _drop_removed_bands(cls, bands: object) -> object:
        if isinstance(bands, dict):
            return {name: edges for name, edges in bands.items() if edges is not None}
        return bands

    @model_validator(mode="after")
    def _check_bands(self) -> Self:
        for name, (low, high) in self.bands.items():
            if not re.fullmatch(r"[a-z][a-z0-9_]*", name):
                raise ValueError(f"the band name '{name}' must be lower-case letters and digits.")
            if low < 0 or (high - low) * self.window_seconds < 1:
                raise ValueError(
                    f"the band '{name}' is {low:g}–{high:g} Hz. It must start at 0 or above and, "
                    f"with these windows, be at least {1 / self.window_seconds:.2g} Hz wide."
                )
        return self
