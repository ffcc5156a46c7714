"""From a registry of evoked potentials to predicted progression."""
