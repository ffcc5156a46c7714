"""The cohort's timelines as tables: `segments.csv`, and each visit's behaviour."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from eegstates.core.cohort import ALL
from eegstates.io.ingest.candidates import Candidate
from eegstates.io.ingest.segmenting import BEHAVIOUR
from eegstates.segments.selection import with_conditions
from eegstates.segments.states import SOURCE_NAMES, STATE_NAMES

_COLUMNS = {"file": "str", "subject": "str", "session": "str", "start": float, "end": float}
_COLUMNS |= {"state": "str", "source": "str", "condition": "str", "used": bool}


def segments_table(candidates: list[Candidate]) -> pd.DataFrame:
    """Rows that cover each file with a timeline once, from its start to its end."""
    rows = [row for candidate in candidates for row in _segment_rows(candidate)]
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)


def _segment_rows(candidate: Candidate) -> Iterator[tuple]:
    entry, recording = candidate.entry, candidate.recording
    if not (candidate.timeline and recording):
        return
    stretches = () if entry.reason else recording.stretches
    timeline, conditions = with_conditions(candidate.timeline, stretches)
    kinds = np.column_stack([timeline.states, timeline.sources, conditions])
    starts = np.flatnonzero(np.r_[True, (kinds[1:] != kinds[:-1]).any(axis=1)])
    times = (timeline.edges[np.r_[starts, -1]] / timeline.sfreq).round(4).tolist()
    for start, end, (state, source, condition) in zip(
        times, times[1:], kinds[starts], strict=False
    ):
        named = STATE_NAMES[state], SOURCE_NAMES[source], "" if condition == ALL else condition
        yield entry.file, entry.subject, entry.session, start, end, *named, bool(condition)


def behaviour_table(visits: list[list[Candidate]]) -> pd.DataFrame:
    """A row per visit: the mean over its files, weighted by their length."""
    rows = []
    for visit in visits:
        values = np.array([[file.behaviour[name] for name in BEHAVIOUR] for file in visit])
        seconds = np.array([f.scan.selection.samples / f.scan.selection.sfreq for f in visit])
        weights = seconds @ np.isfinite(values)
        rows.append(seconds @ np.nan_to_num(values) / np.where(weights, weights, np.nan))
    return pd.DataFrame(rows, columns=list(BEHAVIOUR), dtype=float).round(4)
