"""Settings of the brain-states study: `spectral`, `states`, `features` and `modelling`."""

import re
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from eegstates.core.validation import Settings

WindowSeconds = Annotated[float, Field(ge=0.1, le=60)]
StateCount = Annotated[int, Field(ge=2, le=64)]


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


class StateSettings(Settings):
    """Channel groups and k-means states."""

    n_states: StateCount
    n_groups: int = Field(ge=1, le=256)
    linkage: Literal["average", "complete", "single"]
    amplitude: Literal["centred_log", "log", "raw"]
    restarts: int = Field(ge=1, le=100)
    max_windows: int = Field(ge=200, le=1_000_000)


class FeatureSettings(Settings):
    """What is measured in each state."""

    amplitude: Literal["log", "raw"]
    weighting: Literal["none", "occupancy"]
    lag_seconds: float = Field(gt=0)
    longest_block: int = Field(ge=2, le=8)
    stationarity_seconds: float = Field(gt=0)


class CatBoostSettings(Settings):
    iterations: int = Field(ge=1, le=100_000)
    depth: int = Field(ge=1, le=12)
    learning_rate: float = Field(gt=0, le=1)
    border_count: int = Field(ge=1, le=254)
    feature_share: float = Field(gt=0, le=1)
    random_strength: float = Field(ge=0)


class UmapSettings(Settings):
    engine: Literal["numpy", "umap-learn"]
    n_neighbors: int = Field(ge=2, le=500)
    min_dist: float = Field(ge=0, le=1)
    epochs: int = Field(ge=10, le=10_000)


class SearchSettings(Settings):
    window_seconds: tuple[WindowSeconds, ...]
    n_states: tuple[StateCount, ...]
    inner_folds: int = Field(ge=2, le=10)


class ModellingSettings(Settings):
    """The classifier, the embeddings and the optional search."""

    catboost: CatBoostSettings
    umap: UmapSettings
    search: SearchSettings
