"""Settings under `audit`."""

from pydantic import Field

from eegstates.core.validation import Settings


class AuditSettings(Settings):
    """The checks beside every score."""

    threshold: float = Field(gt=0, lt=1)
    confidence: float = Field(ge=0.5, lt=1)
