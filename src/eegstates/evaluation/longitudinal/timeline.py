"""A cohort's visits with and without a usable recording, as rows to which measures attach."""

from dataclasses import dataclass

import pandas as pd

from eegstates.core.cohort import Cohort

_KEYS = ["subject", "session"]


@dataclass(frozen=True)
class VisitTimeline:
    """`Cohort.timeline` and its `details`. `recorded` holds the keys of `Cohort.visits`."""

    visits: pd.DataFrame
    details: pd.DataFrame
    recorded: pd.MultiIndex

    @classmethod
    def of(cls, cohort: Cohort) -> "VisitTimeline":
        """A cohort that was not read from tables has only the visits that were recorded."""
        recorded = pd.MultiIndex.from_frame(cohort.visits[_KEYS])
        if cohort.timeline.empty:
            tables = cohort.visits.reset_index(drop=True), cohort.details.reset_index(drop=True)
            return cls(*tables, recorded)
        return cls(cohort.timeline, cohort.timeline_details, recorded)

    def attach(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table of `Cohort.visits` on the timeline's rows, with NaN where none was recorded."""
        keys = pd.MultiIndex.from_frame(self.visits[_KEYS])
        return table.set_axis(self.recorded).reindex(keys).reset_index(drop=True)
