"""Tables of the main markers. Their files list every marker."""

from typing import Any

import numpy as np
import pandas as pd

from eegstates.core.words import NO_VALUE, percent
from eegstates.evaluation.markers.relations import MarkerRelations
from eegstates.markers.catalogue import Marker, describe, main_markers
from eegstates.markers.cohort import CohortMarkers, at_rows
from eegstates.report.names import condition_name
from eegstates.report.page import Table
from eegstates.report.tables import effect_columns, interval_cell


def value_tables(markers: CohortMarkers, relations: MarkerRelations) -> list[Table]:
    """A table for each condition, with every group's values and the marker's reliability."""
    reliability = {(row.condition, row.marker): row for row in relations.reliability.itertuples()}
    tables = []
    for condition in markers.conditions:
        recordings, rows = markers.rows_of(condition, relations.people), []
        for name in main_markers(markers.values):
            values, marker = at_rows(markers.values[name], recordings), describe(name)
            if np.isfinite(values).any():
                cells = [_quartiles(marker, values[mask]) for mask in relations.groups.values()]
                row: Any = reliability[condition, name]
                rows.append(
                    [marker.title, *cells, interval_cell(row.reliability, row.low, row.high)]
                )
        is_partial = any(", n = " in cell for row in rows for cell in row)
        caption = (
            f"The main markers{_where(condition, len(markers.conditions))}: median (quartiles)"
            f"{', with n where some people lack one' if is_partial else ''}. "
            "Split-half reliability has a 95% interval; it says "
            "how steady a marker is within one recording, not from day to day. markers.csv and "
            "marker_reliability.csv list every marker."
        )
        columns = ["Marker", *relations.groups, "Reliability"]
        tables.append(Table(caption, pd.DataFrame(rows, columns=columns)))
    return tables


def effect_tables(effects: pd.DataFrame, unit: str, confidence: float) -> list[Table]:
    """A table of effects for each contrast and condition."""
    tables = []
    for (contrast, condition), rows in effects.groupby(["contrast", "condition"], sort=False):
        labels = [describe(name).label for name in rows["marker"]]
        table = pd.DataFrame({"Marker": labels, **effect_columns(rows, unit)})
        caption = (
            f"The main markers against {contrast}"
            f"{_where(str(condition), effects['condition'].nunique())}, with {percent(confidence)} "
            "intervals. q is the p-value adjusted for all tests in marker_effects.csv."
        )
        tables.append(Table(caption, table))
    return tables


def _where(condition: str, conditions: int) -> str:
    return f", {condition_name(condition)}" if conditions > 1 else ""


def _quartiles(marker: Marker, values: np.ndarray) -> str:
    finite = values[np.isfinite(values)]
    if not len(finite):
        return NO_VALUE
    middle, low, high = map(marker.number, np.quantile(finite, [0.5, 0.25, 0.75]))
    return f"{middle} ({low} to {high})" + (
        f", n = {len(finite)}" if len(finite) < len(values) else ""
    )
