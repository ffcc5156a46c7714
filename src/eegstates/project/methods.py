"""Finding the methods, without importing their code."""

from importlib import import_module
from pathlib import Path

from eegstates.core.method import Method


def records() -> dict[str, Method]:
    """The record of each package in `methods`, by its name."""
    names = (path.parent.name for path in Path(__file__).parents[1].glob("methods/*/record.py"))
    found = (import_module(f"eegstates.methods.{name}.record").METHOD for name in names)
    return {method.name: method for method in sorted(found, key=lambda m: (m.rank, m.name))}
