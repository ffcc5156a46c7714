"""Moved to `markers.cohort_spectra`."""

from eegstates.markers.cohort_spectra import *  # noqa: F403
