"""Settings under `evoked_potentials`."""

from eegstates.core.validation import Settings


class EvokedPotentialSettings(Settings):
    """The evoked potentials pipeline."""
