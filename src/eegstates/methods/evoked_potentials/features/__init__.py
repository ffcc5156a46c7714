"""Private. Measures of signals, and tables of them."""
