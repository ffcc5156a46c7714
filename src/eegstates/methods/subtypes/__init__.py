"""Subtypes among people without labels, claimed only where they are distinct and recur."""
