"""Settings of the brain-states study: `states`, `features`, `hidden_states` and `modelling`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from eegstates.core.parameters import Parameters
from eegstates.core.parameters.spectral import WindowSeconds
from eegstates.core.validation import Settings

StateCount = Annotated[int, Field(ge=2, le=64)]


class StateSettings(Settings):
    """Channel groups and k-means states."""

    n_states: StateCount
    n_groups: int = Field(ge=1, le=256)
    linkage: Literal["average", "complete", "single"]
    amplitude: Literal["centred_log", "log", "standardised", "raw"]
    restarts: int = Field(ge=1, le=100)
    fitted_on: Literal["training", "everyone"]
    max_windows: int = Field(ge=200, le=1_000_000)


class FeatureSettings(Settings):
    """What is measured in each state."""

    amplitude: Literal["log", "raw"]
    weighting: Literal["none", "occupancy"]
    time_in_states: bool
    lag_seconds: float = Field(gt=0)
    longest_block: int = Field(ge=2, le=8)
    stationarity_seconds: float = Field(gt=0)


class HiddenStateSettings(Settings):
    """The hidden Markov model."""

    enabled: bool
    n_states: int = Field(ge=2, le=32)
    max_seconds: float = Field(ge=10, le=3600)
    training_seconds: float = Field(ge=100, le=20_000)
    rounds: int = Field(ge=1, le=200)


class CatBoostSettings(Settings):
    """The boosted trees."""

    iterations: int = Field(ge=1, le=100_000)
    depth: int = Field(ge=1, le=12)
    learning_rate: float = Field(gt=0, le=1)
    border_count: int = Field(ge=1, le=254)
    feature_share: float = Field(gt=0, le=1)
    random_strength: float = Field(ge=0)


class UmapSettings(Settings):
    """The embeddings."""

    n_neighbors: int = Field(ge=2, le=500)
    min_dist: float = Field(ge=0, le=1)
    epochs: int = Field(ge=10, le=10_000)


class SearchSettings(Settings):
    """The candidates of `bands_states_tuned`."""

    window_seconds: tuple[WindowSeconds, ...]
    n_states: tuple[StateCount, ...]
    inner_folds: int = Field(ge=2, le=10)


class ModellingSettings(Settings):
    """The headline model, the classifier, the embeddings and the optional search."""

    headline: str
    paper_tables: bool
    catboost: CatBoostSettings
    umap: UmapSettings
    search: SearchSettings


class BrainStatesParameters(Parameters):
    states: StateSettings
    features: FeatureSettings
    hidden_states: HiddenStateSettings
    modelling: ModellingSettings

    @model_validator(mode="after")
    def _check_headline(self) -> Self:
        if self.modelling.headline == "hidden_states" and not self.hidden_states.enabled:
            raise ValueError(
                "modelling.headline is hidden_states, but hidden_states.enabled is false. "
                "Change one of them."
            )
        return self
