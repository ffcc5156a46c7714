"""The report of the evoked potentials."""
