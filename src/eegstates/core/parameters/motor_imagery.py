"""Settings under `motor_imagery`."""

from eegstates.core.validation import Settings


class MotorImagerySettings(Settings):
    """The motor imagery pipeline."""
