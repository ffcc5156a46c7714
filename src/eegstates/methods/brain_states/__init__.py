"""Brain states (Mórocz and others 2025): recurring spectra, and what they tell of a person."""
