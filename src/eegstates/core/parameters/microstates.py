"""Settings under `microstates`."""

from eegstates.core.validation import Settings


class MicrostateSettings(Settings):
    """The microstates pipeline."""
