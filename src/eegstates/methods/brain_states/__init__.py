"""The brain-states models on the splits, and the description of their states."""
