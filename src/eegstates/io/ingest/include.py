"""The inclusion criteria under `include`, on the tables' columns or on facts of the set-up."""

import numpy as np
import pandas as pd

from eegstates.core.study import Range
from eegstates.io.ingest.entries import Entry, fields_table
from eegstates.io.tables.quantities import implausible, parse_quantities
from eegstates.io.tables.reading import column_key
from eegstates.io.tables.values import is_number, parse_dates, parse_numbers, subject_key, value_key


def includable(entries: list[Entry]) -> pd.DataFrame:
    """The columns that a criterion may name, with a row for each entry."""
    table = fields_table(entries)
    for name in ("subject", "session", "condition"):
        if name not in map(column_key, table.columns):
            table[name] = [getattr(entry, name) for entry in entries]
    return table


def apply_rule(
    name: str, rule: Range | tuple[str, ...], cells: list[str], entries: list[Entry]
) -> None:
    """Exclude the entries whose cell fails the rule, or is missing."""
    passes = _within(name, cells, rule) if isinstance(rule, Range) else _among(name, cells, rule)
    for entry, text, stays in zip(entries, cells, passes, strict=True):
        if not stays:
            entry.exclude("include", f"Left out by include: {name} is {text or 'missing'}.")


def _among(name: str, cells: list[str], values: tuple[str, ...]) -> list[bool]:
    """For each cell, whether it is one of the allowed values."""
    key = subject_key if name in ("subject", "session", "run") else value_key
    allowed = set(map(key, values))
    return [key(text) in allowed for text in cells]


def _within(name: str, cells: list[str], rule: Range) -> list[bool]:
    """For each cell, whether its number or date lies within the bounds."""
    bounds = [str(bound) for bound in (rule.min, rule.max) if bound is not None]
    source, parse = f"The column '{name}'", parse_dates
    if all(map(is_number, bounds)):
        values, parse = parse_quantities(cells, name, source)[0], parse_numbers
        values = np.where(implausible(values, name)[0], np.nan, values)
    else:
        values = parse_dates(cells, source)
    passes = ~pd.isna(values)
    if rule.min is not None:
        passes &= values >= parse(bounds[:1], f"include.{name}.min")
    if rule.max is not None:
        passes &= values <= parse(bounds[-1:], f"include.{name}.max")
    return passes.tolist()
