"""Private. Spectral states, microstates and the statistics of their sequences."""
