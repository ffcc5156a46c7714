"""Tests, intervals and mixed models over plain arrays."""
