"""The report of the descriptors."""
