"""Private. Decoding movements within each person, and comparing people by the outcome."""
