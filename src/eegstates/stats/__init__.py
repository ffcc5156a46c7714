"""Private. Statistical tests and mixed models."""
