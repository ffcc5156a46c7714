"""When visits were recorded, by BIDS scans tables or by the files' own headers."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import pairwise

import pandas as pd

from eegstates.core.errors import EegstatesError
from eegstates.core.study import Signal, Study
from eegstates.io.digests import attempt_unchanged, recording_digest
from eegstates.io.formats.source import Source
from eegstates.io.ingest.entries import Entry
from eegstates.io.tables.reading import read_table
from eegstates.io.tables.values import DAYS_PER_MONTH
from eegstates.runtime.cache import cached

Visit = tuple[str, str]  # subject and session

_PLACEHOLDER_YEARS = (1900, 1970, 1985, 2000)  # whose first of January stands for no date


def times_of_scans(study: Study, entries: list[Entry]) -> dict[Visit, float]:
    """Each visit's earliest `acq_time` in its BIDS `*_scans.tsv`, as months since 1970."""
    times = {}
    for subject, session in {(e.subject, e.session) for e in entries if e.file.startswith("sub-")}:
        folder = study.recordings / f"sub-{subject}" / f"ses-{session}"
        path = folder / f"sub-{subject}_ses-{session}_scans.tsv"
        if path.is_file() and "acq_time" in (table := read_table(path)):
            starts = pd.to_datetime(table["acq_time"], format="ISO8601", errors="coerce", utc=True)
            if starts.notna().any():
                times[subject, session] = starts.min().timestamp() / 86400 / DAYS_PER_MONTH
    return times


def ranks_by_headers(entries: list[Entry]) -> dict[Visit, float]:
    """The rank of each visit among its person's, where the files' headers can be believed."""
    files = []
    for entry in entries:
        with suppress(EegstatesError, OSError):  # reported when the file is scanned
            digest = recording_digest(entry.path) if entry.file else ""
            files += (
                [(entry.subject, entry.session, str(entry.path), digest, entry.signal)]
                if digest
                else []
            )
    return {(subject, session): rank for subject, session, rank in cached(_ranks, files)}


def _ranks(files: Sequence[tuple[str, str, str, str, Signal]]) -> list[tuple[str, str, int]]:
    """Subject, session and rank. Only these leave the function, so no date reaches the cache.

    Hours order the visits of one day only if people's days differ and the recordings do not
    overlap. Otherwise the day is a placeholder, or that of an export.
    """
    by_person: dict[str, dict[str, tuple[datetime, datetime]]] = {}
    for subject, session, path, digest, signal in files:
        if isinstance(span := attempt_unchanged(_span, path, digest, signal), tuple):
            visits = by_person.setdefault(subject, {})
            visits[session] = min(span, visits.get(session, span))
    days = {start.date() for visits in by_person.values() for start, _ in visits.values()}
    ranks = []
    for subject, visits in by_person.items():
        in_time = sorted(visits, key=visits.__getitem__)
        if len(days) > 1 and all(visits[a][1] <= visits[b][0] for a, b in pairwise(in_time)):
            ranks += [(subject, session, rank) for rank, session in enumerate(in_time)]
    return ranks


def _span(source: Source) -> tuple[datetime, datetime] | None:
    start = source.started
    if start is None or ((start.month, start.day) == (1, 1) and start.year in _PLACEHOLDER_YEARS):
        return None
    return start, start + timedelta(seconds=source.seconds)
