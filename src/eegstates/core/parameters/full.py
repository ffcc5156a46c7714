"""Settings under `full`."""

from eegstates.core.validation import Settings


class FullSettings(Settings):
    """The best model from the EEG alone."""
