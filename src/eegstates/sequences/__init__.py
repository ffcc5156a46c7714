"""Sequences of states of any kind, and their statistics."""
