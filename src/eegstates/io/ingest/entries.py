"""A listed file, with the notes and the exclusion that ingestion gives it."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from eegstates.core.study import Signal
from eegstates.io.tables.reading import find_column

LATER_VISIT = "later visit"  # a step that leaves a file out, but never its person


@dataclass
class Entry:
    """A listed file, the person and visit that it belongs to, and whether it is still included.

    Attributes:
        file: Its name as the user knows it: relative to the folder, or as the table lists it.
        subject, session: One spelling for each person and visit; "" where there is none.
        fields: The other columns or pattern fields, and later the participant's, as text.
        history: All of the person's rows in the tables, also of visits that have no file.
        signal: The study's `signal`, with this row's own keys laid over it.
        own_unit: Whether the row gives a unit, which then overrules the file's.
        digest: A hash of the file and its companions, once they have been opened.
        step, reason: Where and why it was left out; "" while it is still in.
    """

    file: str
    path: Path
    subject: str = ""
    session: str = ""
    condition: str = ""
    fields: dict[str, str] = field(default_factory=dict)
    signal: Signal = field(default_factory=Signal)
    own_unit: bool = False
    notes: list[str] = field(default_factory=list)
    history: list[dict[str, str]] = field(default_factory=list)
    digest: str = ""
    step: str = ""
    reason: str = ""

    def exclude(self, step: str, reason: str) -> None:
        """Leave the file out. If it is already excluded, the earlier reason is kept."""
        if not self.reason:
            self.step, self.reason = step, reason


def still_in(entries: list[Entry]) -> list[Entry]:
    """The entries that have not been excluded."""
    return [entry for entry in entries if not entry.reason]


def fields_table(entries: list[Entry]) -> pd.DataFrame:
    """The entries' fields as a table of text, with a row for each entry."""
    rows = [entry.fields for entry in entries]
    return pd.DataFrame(rows, index=range(len(rows)), dtype=str).fillna("")


def are_traces(entries: list[Entry]) -> bool:
    """Whether the listed files are evoked potentials rather than EEG."""
    table = fields_table(entries)
    return all(find_column(table, name) for name in ("muscle", "side"))
