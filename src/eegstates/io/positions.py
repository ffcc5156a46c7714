"""Moved to `signal.positions`."""

from eegstates.signal.positions import *  # noqa: F403
