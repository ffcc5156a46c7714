"""Settings under `evoked_potentials`."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from eegstates.core.parameters import Parameters
from eegstates.core.validation import Settings

Share = Annotated[float, Field(gt=0, lt=1)]


class TraceSettings(Settings):
    """The analysed window of a trace, and the criteria for a response."""

    window_ms: float = Field(ge=60, le=500)
    artefact_ms: float = Field(ge=0)
    earliest_latency_ms: float = Field(le=40)
    quiet_ms: float = Field(le=40)
    facilitated_uv: float = Field(gt=0)
    smallest_response_uv: float = Field(ge=0)
    highest_sfreq: float = Field(ge=1000)

    @model_validator(mode="after")
    def _leave_a_baseline(self) -> Self:
        if min(self.earliest_latency_ms, self.quiet_ms) < self.artefact_ms + 4:
            raise ValueError(
                "earliest_latency_ms and quiet_ms must lie at least 4 ms after artefact_ms, "
                "to leave a baseline."
            )
        return self


class OutcomeSettings(Settings):
    """The definition of progression."""

    rise: float = Field(gt=0)
    high_score: float
    high_rise: float = Field(gt=0)
    baseline_months: int = Field(ge=0, le=600)
    follow_up_months: int
    earliest_months: int = Field(ge=1)
    latest_months: int = Field(le=600)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.earliest_months <= self.follow_up_months <= self.latest_months:
            raise ValueError("follow_up_months must lie between earliest_months and latest_months.")
        return self


class SelectionSettings(Settings):
    """The selection of waveform features."""

    informative_share: float = Field(gt=0, le=1)
    information_bins: int = Field(ge=2, le=64)
    cluster_distance: float = Field(ge=0, lt=1)
    boruta_rounds: int = Field(ge=20)
    boruta_alpha: Share
    most_features: int = Field(ge=1, le=50)
    inner_folds: int = Field(ge=2, le=20)


class EvokedPotentialSettings(Settings):
    """The evoked potentials pipeline."""

    traces: TraceSettings
    outcome: OutcomeSettings
    selection: SelectionSettings
    trees: int = Field(ge=1, le=10_000)
    min_split: Share
    training_shares: tuple[Share, ...] = Field(min_length=1)
    repeats: int = Field(ge=2, le=10_000)


class EvokedPotentialParameters(Parameters):
    evoked_potentials: EvokedPotentialSettings
