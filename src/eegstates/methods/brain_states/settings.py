"""Settings of the brain-states study: `states`, `features` and `modelling`."""

from typing import Annotated, Literal

from pydantic import Field

from eegstates.core.parameters import Parameters
from eegstates.core.parameters.spectral import WindowSeconds
from eegstates.core.validation import Settings

StateCount = Annotated[int, Field(ge=2, le=64)]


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


class BrainStatesParameters(Parameters):
    states: StateSettings
    features: FeatureSettings
    modelling: ModellingSettings
