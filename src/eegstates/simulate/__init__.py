"""Simulated people and resting EEG with known truth, and the writing of any simulated cohort."""
