"""The microstates model, and the tests of their measures."""
