"""From raw EEG to a validated patients-against-controls model."""

__version__ = "1.0.0"
