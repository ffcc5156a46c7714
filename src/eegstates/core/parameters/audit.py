"""Settings under `audit`."""

from pydantic import Field

from eegstates.core.validation import Settings


class AuditSettings(Settings):
    """Settings of the checks that stand beside every score."""

    threshold: float | None = Field(gt=0, lt=1)
    prevalence: float | None = Field(default=None, gt=0, lt=1)
    confidence: float = Field(ge=0.5, le=0.995)
    false_discovery_rate: float = Field(gt=0, lt=1)
    calibration_bins: int = Field(ge=2, le=50)
    baseline_penalty: float = Field(ge=1e-3)
    confound_permutations: int = Field(ge=500, le=20_000)
    least_pairs: int = Field(ge=2)
    permutations: int = Field(ge=0, le=20_000)
    permutation_splits: int = Field(ge=1, le=1000)
    ridge_penalty: float = Field(ge=1e-6)
    ridge_features: int = Field(ge=1)
