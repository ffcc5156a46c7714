"""The list of trace files, with each one's person, limb and date."""

import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegstates.core.errors import EegstatesError
from eegstates.core.findings import Finding
from eegstates.core.study import Muscles, Study
from eegstates.io.digests import digest_or_blank
from eegstates.io.ingest.columns import Column
from eegstates.io.ingest.entries import Entry, fields_table, still_in
from eegstates.io.ingest.families import find_families, with_family
from eegstates.io.ingest.inclusion_log import unmatched_findings
from eegstates.io.ingest.listing import list_entries
from eegstates.io.ingest.participants import apply_include, join_participants, table_names
from eegstates.io.ingest.table_log import TableLog
from eegstates.io.tables.reading import column_key, find_column, require_column
from eegstates.io.tables.values import DAYS_PER_MONTH, parse_dates, parse_numbers
from eegstates.io.text import plain
from eegstates.methods.evoked_potentials.traces import NO_RESPONSE, TraceFile

_SIDES = dict.fromkeys(["l", "left", "lt", "li", "links", "gauche", "sx", "sin"], "left")
_SIDES |= dict.fromkeys(["r", "right", "rt", "re", "rechts", "droit", "droite", "dx"], "right")
_ABSENT = re.compile(r"absent|abs\.?|n\.?r\.?|no response|no mep")
_DATE_COLUMNS = ("date", "visit date", "recording date")
_BIRTH_COLUMNS = ("birth date", "date of birth", "dob")
# What the extended models know of a patient, and the headings under which it is sought.
CATEGORIES = {
    "sex": ("sex", "gender"),
    "disease_type": ("disease type", "ms type", "type of ms", "disease course", "phenotype"),
}
MARKS_MS = (5, 200)


@dataclass(frozen=True)
class TraceList:
    """The listed files of a study. `table` and `files` align by row.

    Attributes:
        table: `file, subject, session, muscle, side, limb, date, age, arbitrary`, the
            `CATEGORIES`, `site` with `hold_out`, and `family` where there are relatives. `limb` is
            "" for an unknown muscle or side.
        left_out: The inclusion log's rows for the files that are not read.
    """

    table: pd.DataFrame
    files: list[TraceFile]
    left_out: pd.DataFrame
    findings: list[Finding]


def list_traces(study: Study) -> TraceList:
    """List a study's trace files. Mistakes in its tables raise here, before any trace is read."""
    listed = list_entries(study, log := TableLog())
    absent = join_participants(study, listed, log)
    apply_include(study, listed)
    if not (entries := still_in(listed)):
        raise EegstatesError(f"No file is left to read. {listed[0].file}: {listed[0].reason}")
    fields, source = fields_table(entries), table_names(study)
    for name in ("muscle", "side") if study.scores else ():
        require_column(fields, name, source)
    muscles, sides, marks = (_cells(fields, name) for name in ("muscle", "side", "latency_ms"))
    sides = [_SIDES.get(column_key(side), side) for side in sides]
    dates = _dates(study, fields, entries, source)
    days = np.where(pd.isna(dates), "", dates.astype(str))
    files = [
        TraceFile(
            str(entry.path),
            digest_or_blank(entry.path),
            entry.signal,
            _marks(mark, entry.file, source),
        )
        for entry, mark in zip(entries, marks, strict=True)
    ]
    table = pd.DataFrame(
        {
            "file": [entry.file for entry in entries],
            "subject": [entry.subject for entry in entries],
            "session": [
                entry.session or str(day) for entry, day in zip(entries, days, strict=True)
            ],
            "muscle": muscles,
            "side": sides,
            "limb": [_limb(*pair, study.muscles) for pair in zip(muscles, sides, strict=True)],
            "date": dates,
            "age": _ages(fields, entries, dates, source, log) if study.scores else np.nan,
            "arbitrary": [file.arbitrary for file in files],
        }
    )
    for name, headings in CATEGORIES.items():
        table[name] = Column(name, pd.Series(_cells(fields, *headings))).categories()
    if study.hold_out:
        table["site"] = fields[require_column(fields, study.hold_out, f"hold_out: {source}")]
    if study.family:
        heading = require_column(fields, study.family, f"family: {source}")
        fields = fields.rename(columns={heading: study.family})
    family_of, findings = find_families(fields.set_axis(table["subject"]), study, {}, [])
    left_out = pd.DataFrame(
        [(e.file, e.subject, e.session, "excluded", e.reason) for e in listed if e.reason],
        columns=["file", "subject", "session", "status", "note"],
        dtype=str,
    )
    findings = [*log.findings, *unmatched_findings(listed, absent), *findings]
    return TraceList(with_family(table, family_of), files, left_out, findings)


def _cells(fields: pd.DataFrame, *names: str) -> list[str]:
    """The cells of the first of these columns that exists, or blanks if none does."""
    column = next(filter(None, (find_column(fields, name) for name in names)), None)
    return fields[column].tolist() if column else [""] * len(fields)


def _limb(muscle: str, side: str, muscles: Muscles) -> str:
    for limb, names in {"hand": muscles.hand, "foot": muscles.foot}.items():
        if column_key(muscle) in (limb, *map(column_key, names)) and side in ("left", "right"):
            return limb
    return ""


def _dates(study: Study, fields: pd.DataFrame, entries: list[Entry], source: str) -> np.ndarray:
    """Visit dates, from a column of dates or else from sessions that are named by date."""
    cells = _cells(fields, *([study.time] if study.time else []), *_DATE_COLUMNS)
    sessions = [entry.session for entry in entries]
    if not any(cells) and study.scores:
        if not all(re.search(r"\d{8}|\d+\W\w+\W\d+", session) for session in sessions):
            raise EegstatesError(
                f"'scores' needs the date of each visit, but {source} has no column 'date'. Add "
                "it, or name your own column as 'time' in the study file."
            )
        cells = sessions
    if not study.scores and all(sessions):
        # Nothing depends on these dates, so they cannot stop the measuring.
        with suppress(EegstatesError):
            return parse_dates(cells, source)
        cells = [""] * len(cells)
    return parse_dates(cells, f"{source}, the dates of the visits")


def _ages(
    fields: pd.DataFrame, entries: list[Entry], dates: np.ndarray, source: str, log: TableLog
) -> np.ndarray:
    """Age at each visit, from the date of birth where there is one."""
    cells = pd.Series(_cells(fields, "age"), [entry.subject for entry in entries])
    ages, _ = Column("age", cells).numbers(log)
    born = parse_dates(_cells(fields, *_BIRTH_COLUMNS), f"{source}, the dates of birth")
    years = (dates - born) / np.timedelta64(1, "D") / (12 * DAYS_PER_MONTH)
    # A year of birth in two digits may have been put in the wrong century.
    return np.where(np.isnan(years), ages, np.round(years % 100, 2))


def _marks(cell: str, file: str, source: str) -> tuple[float, ...]:
    """Parse marked latencies: one, or one per trial between semicolons. Blanks are detected."""
    if not cell:
        return ()
    where = f"{source}, 'latency_ms' of {file}"
    texts = [text.strip().removesuffix("ms").strip() for text in plain(cell).split(";")]
    marks = parse_numbers(["0" if _ABSENT.fullmatch(text) else text for text in texts], where)
    if np.any((marks != NO_RESPONSE) & ((marks < MARKS_MS[0]) | (marks > MARKS_MS[1]))):
        raise EegstatesError(
            f"{where}: '{cell[:40]}' is no latency. Give milliseconds from the stimulus, write "
            "'absent' for no response, or empty the cell to have it detected."
        )
    return tuple(marks.tolist())
