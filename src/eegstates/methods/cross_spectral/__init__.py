"""The `full` model: ridge regression on power at each channel, and coupling between channels."""
