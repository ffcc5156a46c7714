"""The report of the brain-states study."""
