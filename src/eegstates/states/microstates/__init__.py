"""Microstates: the few scalp maps that EEG dwells in, and each recording as a sequence of them."""
