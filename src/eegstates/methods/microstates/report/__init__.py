"""The report of the microstates."""
