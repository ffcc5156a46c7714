"""Who takes part, and with which recordings."""

from dataclasses import dataclass
from typing import TypeVar

import pandas as pd

from eegstates.core.errors import EegstatesError
from eegstates.core.findings import Finding
from eegstates.core.recording import Recording

T = TypeVar("T")
ALL = "all"  # the one condition of a study that names none


def condition_suffix(condition: str) -> str:
    """What ends the name of a feature measured in this condition, in every method."""
    return "" if condition == ALL else f"_{condition}"


@dataclass(frozen=True)
class Cohort:
    """The outcome of ingestion. `visits`, `details`, `acquisition` and `recordings` align by row.

    Attributes:
        visits: A row per person and visit that has usable signal, by person and then in time:
            `subject` and `session` (text; "" without sessions), `first` (the person's first
            visit), `label` (1 patient, 0 control, NaN without a target) and `months` (since the
            first visit; NaN without `time`).
        details: The user's own columns, numeric where they hold numbers. Those that the study
            names stand under the study's spelling.
        acquisition: Facts of the set-up that hold no brain signal, as numbers or text.
        recordings: The recordings of each visit. All of them deliver `channels`, in that order.
        account: `recordings.csv`: a row per file, used or not.
        exclusions: People left out: `subject`, `group`, `step` and `reason`.
        conditions: Lower-case names, sorted; `("all",)` where the study has none.
        group_names: The user's words for controls and for patients.
    """

    visits: pd.DataFrame
    details: pd.DataFrame
    acquisition: pd.DataFrame
    recordings: list[list[Recording]]
    account: pd.DataFrame
    exclusions: pd.DataFrame
    channels: tuple[str, ...]
    conditions: tuple[str, ...]
    group_names: tuple[str, str]
    findings: list[Finding]

    @property
    def all_recordings(self) -> list[Recording]:
        return [recording for visit in self.recordings for recording in visit]

    def require_people(self) -> None:
        """For a method, before it starts."""
        if self.visits.empty:
            file, note = self.account[["file", "note"]].iloc[0]
            raise EegstatesError(
                f"Nobody has a usable recording; `eegstates check` lists every file. {file}: {note}"
            )

    def labelled(self, *tables: pd.DataFrame) -> pd.DataFrame:
        """`features.csv`: tables with a row per visit, after `subject`, `session` and `label`."""
        visits = self.visits[["subject", "session", "label"]].astype({"label": "Int64"})
        return pd.concat([visits.reset_index(drop=True), *tables], axis=1)

    def by_visit(self, values: list[T]) -> list[list[T]]:
        """Regroup one value for each of `all_recordings` into a list per visit."""
        remaining = iter(values)
        return [[next(remaining) for _ in visit] for visit in self.recordings]
