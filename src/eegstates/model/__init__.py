"""Saving a fitted model, loading it, and scoring new people with it."""
