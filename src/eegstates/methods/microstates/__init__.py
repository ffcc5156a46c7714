"""Microstates (Metzger and others 2024): recurring scalp maps, and their sequence."""
