"""Settings under `audit`."""

from eegstates.core.validation import Settings


class AuditSettings(Settings):
    """The checks beside every score."""
