"""The version of eegstates, which results and saved models record."""

__version__ = "1.2.0"
