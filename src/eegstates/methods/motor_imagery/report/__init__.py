"""The report of motor imagery."""
