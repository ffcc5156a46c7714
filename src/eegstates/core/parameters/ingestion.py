"""Settings under `ingestion`."""

from eegstates.core.validation import Settings


class IngestionSettings(Settings):
    """How files become a cohort."""
