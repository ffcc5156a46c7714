"""Settings under `descriptors`."""

from eegstates.core.validation import Settings


class DescriptorSettings(Settings):
    """The descriptors pipeline."""
