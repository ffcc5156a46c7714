"""A trial's endpoints: their values at each visit, computed blind to the arms."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort, condition_suffix
from eegstates.core.errors import EegstatesError, suggestion
from eegstates.core.findings import Finding
from eegstates.evaluation.longitudinal.timeline import VisitTimeline
from eegstates.markers.catalogue import describe, main_markers
from eegstates.markers.cohort import CohortMarkers, at_rows
from eegstates.markers.visit import eye_state


@dataclass(frozen=True)
class Endpoints:
    """The endpoints of a trial.

    `values` has the rows of the cohort's timeline, and a column per endpoint, the primary first
    if `named`.

    `markers` gives the marker and the condition behind each endpoint that is one.
    """

    values: pd.DataFrame
    named: bool
    markers: dict[str, tuple[str, str]]
    findings: list[Finding]

    def label(self, name: str) -> str:
        return describe(self.markers[name][0]).label if name in self.markers else name

    def unit(self, name: str) -> str:
        """The endpoint's unit in `values`, which hold a percentage as a share."""
        unit = describe(self.markers[name][0]).unit if name in self.markers else ""
        return "share" if unit == "%" else unit


def choose_endpoints(
    names: Sequence[str],
    cohort: Cohort,
    markers: CohortMarkers,
    scores: Mapping[str, pd.Series],
    state_measures: Callable[[], pd.DataFrame],
) -> Endpoints:
    """Look up the values of the named endpoints.

    A name is one of `scores`, a column of the table, a marker or a state measure, in that order.

    Without names, the main markers are explored.
    """
    markers_by_name = _marker_names(markers)
    explored = [
        m + condition_suffix(c) for c in markers.conditions for m in main_markers(markers.values)
    ]
    visits, states = np.arange(len(cohort.visits)), None
    columns, endpoint_markers = {}, {}
    for name in names or explored:
        if name in scores:
            columns[scores[name].name] = scores[name].to_numpy(float)
        elif names and name in cohort.details:
            columns[name] = cohort.details[name].to_numpy(float, na_value=np.nan)
        elif name.lower() in markers_by_name:
            marker, condition = endpoint_markers[name] = markers_by_name[name.lower()]
            columns[name] = at_rows(markers.values[marker], markers.rows_of(condition, visits))
        elif name in (states := state_measures() if states is None else states):
            columns[name] = states[name].to_numpy(float)
        else:
            choices = [*markers_by_name, *cohort.details, *cohort.withheld_headings, *states]
            raise EegstatesError(
                f"endpoints: '{name}' is no marker, state measure, column of the table or folder "
                f"of a saved model. {suggestion(name, choices)}"
            )
    timeline = VisitTimeline.of(cohort)
    values = timeline.attach(pd.DataFrame(columns))
    in_tables = [name for name in names if name in cohort.details and name not in scores]
    values[in_tables] = timeline.details[in_tables].astype(float)
    return Endpoints(
        values if names else values.dropna(axis=1, how="all"), bool(names), endpoint_markers, []
    )


def _marker_names(markers: CohortMarkers) -> dict[str, tuple[str, str]]:
    """The marker and condition behind each name that an endpoint may have.

    A marker's bare name means eyes closed, or else the first condition that has it.
    """
    names: dict[str, tuple[str, str]] = {}
    for condition in sorted(markers.conditions, key=lambda name: eye_state(name) != "closed"):
        measured = markers.values[markers.rows["condition"] == condition].notna().any()
        for marker in markers.values:
            names[marker + condition_suffix(condition)] = (marker, condition)
            if measured[marker] or markers.values[marker].isna().all():
                names.setdefault(marker, (marker, condition))
    return names
