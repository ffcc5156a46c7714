"""Tables and figures' data without identifiers, and in an order that tells nothing about them.

All goes by a column's heading, never by searching cells: a person may well be called `1` or `AD`.
"""

import io
import secrets
import string
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

SUBJECT, SESSION, FILE = "subject", "session", "file"
_FILE_TABLES = ("recordings", "segments")
# A table on a page is confidential if it has one of these headings.
_PERSONAL_HEADINGS = {SUBJECT, SESSION, FILE, "files", "person", "visit"}
# In a table with a row per person, text is dropped unless it stands in one of these columns.
_KEPT_TEXT = {
    *("model", "condition", "conditions", "status", "state", "source", "measure", "channel"),
    *("arm", "group", "site", "sex", "disease_type", "contrast", "event", "kind", "mode", "flaws"),
    *("limb", "muscle", "side", "latency_source", "reference", "filters", "file_format"),
}
# Dropped even if they hold numbers. People are often numbered in the order of their recordings.
_ALWAYS_DROPPED = [FILE, "note", "date", "hour", "recording_order"]


def names_people(frame: pd.DataFrame) -> bool:
    """Whether a table on a page has a column of people, visits or files."""
    return any(str(heading).casefold() in _PERSONAL_HEADINGS for heading in frame.columns)


def anonymous_labels(data: pd.DataFrame, key: str) -> pd.Series:
    """For each row, a, b, …, aa in place of its `key`, such as the subject.

    The letters follow a hash of each one's numbers, so they are the same in every run and do not
    depend on the identifiers.
    """
    numbers = data.select_dtypes("number").astype("float32").assign(constant=0)
    hashes = pd.util.hash_pandas_object(numbers, index=False).groupby(data[key].to_numpy()).sum()
    ranked = hashes.sort_values(kind="stable").index
    return data[key].map({name: _letters(rank) for rank, name in enumerate(ranked)})


def anonymous_figure_data(data: pd.DataFrame) -> pd.DataFrame:
    """Letters in place of subjects and files, in whose order the rows then stand. No sessions."""
    if SESSION in data:
        data = data.assign(**{SESSION: ""})
    for key in (FILE, SUBJECT):
        if key in data:
            data = data.assign(**{key: anonymous_labels(data, key)})
            data = data.sort_values(key, kind="stable", ignore_index=True)
    return data


def in_order_of_values(points: pd.DataFrame, *panels: str) -> pd.DataFrame:
    """For a figure with a point per person, which would otherwise be drawn in the cohort's order.

    Rows follow a hash of their values, within the columns `panels`, whose values keep their order.
    """
    hashes = pd.util.hash_pandas_object(points, index=False).to_numpy()
    places = [pd.factorize(points[name])[0] for name in reversed(panels)]
    return points.iloc[np.lexsort([hashes, *places])].reset_index(drop=True)


def read_cells(csv: bytes) -> pd.DataFrame:
    """A table as text, so that every number is written back as it was."""
    if not csv.strip():
        return pd.DataFrame()
    return pd.read_csv(io.BytesIO(csv), dtype=str, keep_default_na=False)


def cells_as_csv(table: pd.DataFrame) -> bytes:
    return table.to_csv(index=False, lineterminator="\r\n").encode()


@dataclass(frozen=True)
class Numbering:
    """A random number for each person, and for each analysed visit its place in their course."""

    people: Mapping[str, int]
    visits: Mapping[tuple[str, str], int]

    @classmethod
    def at_random(cls, tables: Iterable[tuple[str, pd.DataFrame]]) -> "Numbering":
        """From every table of an export, with its name. No seed has a say in the order."""
        personal = [(name, table) for name, table in tables if SUBJECT in table]
        subjects = list({subject for _, table in personal for subject in table[SUBJECT]} - {""})
        secrets.SystemRandom().shuffle(subjects)
        # Tables of files are in no order of time. The others are in the cohort's order.
        analysed = [
            table for name, table in personal if name not in _FILE_TABLES and SESSION in table
        ]
        return cls({name: n for n, name in enumerate(subjects, 1)}, _visit_numbers(analysed))

    def applied(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table of `read_cells`, renumbered, reordered, and without free text."""
        table = table.drop(columns=_ALWAYS_DROPPED, errors="ignore")
        if SUBJECT not in table:
            return table.drop(columns=SESSION, errors="ignore")
        kept = {SUBJECT, SESSION, *_KEPT_TEXT}
        table = table.drop(columns="family", errors="ignore")  # it holds a member's identifier
        table = table[[name for name in table if name in kept or _holds_no_text(table[name])]]
        numbers = {SUBJECT: table[SUBJECT].map(self.people).astype("Int64")}
        if SESSION in table:
            visits = zip(table[SUBJECT], table[SESSION], strict=True)
            numbers[SESSION] = pd.Series(map(self.visits.get, visits), table.index, "Int64")
        return table.assign(**numbers).sort_values(SUBJECT, kind="stable")


def sorted_figure_data(table: pd.DataFrame) -> pd.DataFrame:
    """A figure's table of `read_cells`, sorted by its values in case its rows are people.

    Its letters are not the export's numbers, so their column is not called `subject`.
    """

    def sort_key(cells: pd.Series) -> pd.Series:
        numbers = pd.to_numeric(cells, errors="coerce")
        return numbers if (numbers.notna() | (cells == "")).all() else cells

    table = table.drop(columns=SESSION, errors="ignore")
    table = table.sort_values(list(table), key=sort_key)
    return table.rename(columns={SUBJECT: "individual", FILE: "recording"})


def _visit_numbers(tables: list[pd.DataFrame]) -> dict[tuple[str, str], int]:
    in_time = [table.sort_values("date") if "date" in table else table for table in tables]
    visits = [table[[SUBJECT, SESSION]].drop_duplicates() for table in in_time]
    if not visits:
        return {}
    # The fullest table settles the order, and of equally full ones a dated one.
    ranked = sorted(range(len(tables)), key=lambda i: (-len(visits[i]), "date" not in tables[i]))
    every = pd.concat([visits[i] for i in ranked]).drop_duplicates()
    every = every[every[SESSION] != ""]
    places = every.groupby(SUBJECT).cumcount() + 1
    return dict(zip(zip(every[SUBJECT], every[SESSION], strict=True), places, strict=True))


def _holds_no_text(cells: pd.Series) -> bool:
    words = cells[pd.to_numeric(cells, errors="coerce").isna()]
    return bool(words.isin(["", "True", "False", "true", "false"]).all())


def _letters(rank: int) -> str:
    earlier, last = divmod(rank, len(string.ascii_lowercase))
    return (_letters(earlier - 1) if earlier else "") + string.ascii_lowercase[last]
