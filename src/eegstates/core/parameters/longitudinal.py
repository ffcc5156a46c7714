"""Settings under `longitudinal`."""

from eegstates.core.validation import Settings


class LongitudinalSettings(Settings):
    """Following people over visits."""
