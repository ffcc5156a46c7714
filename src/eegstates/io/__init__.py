"""Private. Readers of recordings and tables."""
