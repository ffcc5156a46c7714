"""Splits of people, the loop over them, and the held-out scores with their intervals."""
