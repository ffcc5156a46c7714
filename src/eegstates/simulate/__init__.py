"""Private. Simulated cohorts with known truth."""
