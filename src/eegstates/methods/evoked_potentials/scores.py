"""A table of dated disability scores."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from eegstates.core.errors import EegstatesError
from eegstates.core.findings import Code, Finding
from eegstates.core.study import Scores, Study
from eegstates.core.words import listing
from eegstates.io.ingest.table_log import TableLog
from eegstates.io.tables.reading import require_column
from eegstates.io.tables.values import match_subjects, parse_dates, parse_numbers

DatedScores = dict[str, dict[date, float]]
HIGHEST_EDSS = 10


def read_scores(
    study: Study, scores: Scores, subjects: Sequence[str]
) -> tuple[DatedScores, list[Finding]]:
    """Read the dated EDSS scores of `subjects`, with findings on the rows that are not used."""
    source = scores.file.name
    rows = _rows(study, scores, log := TableLog())
    matches = match_subjects(rows["subject"], subjects)
    if not matches:
        raise EegstatesError(
            f"No subject of {source} ({listing(rows['subject'].unique(), 3) or 'it has no rows'}) "
            f"has a trace ({listing(subjects, 3)}). Name them alike."
        )
    blank = (rows["subject"] == "") | rows.isna().any(axis=1)
    unmatched = ~blank & ~rows["subject"].isin(matches)
    kept = rows.assign(subject=rows["subject"].map(matches))[~blank & ~unmatched]
    conflicting = kept.groupby(["subject", "date"])["value"].transform("nunique") > 1
    dated: DatedScores = {}
    for subject, day, value in kept[~conflicting].itertuples(index=False):
        dated.setdefault(subject, {})[day.date()] = value
    unused = {
        Code.INCOMPLETE_SCORES: (rows.index[blank], "lack a subject, date or score"),
        Code.SCORES_WITHOUT_TRACES: (rows.index[unmatched], "are of people without traces"),
        Code.CONFLICTING_SCORES: (
            kept.index[conflicting],
            "give one person different scores on one day",
        ),
    }
    findings = [
        Finding(
            code,
            f"Rows of {source} that {why} are not used (line {listing(lines)}).",
            "warning" if code == Code.CONFLICTING_SCORES else "note",
        )
        for code, (lines, why) in unused.items()
        if len(lines)
    ]
    return dated, log.findings + findings


def _rows(study: Study, scores: Scores, log: TableLog) -> pd.DataFrame:
    source = scores.file.name
    table = log.open(scores.file, study).cells()
    subject, day, value = (
        require_column(table, name, source) for name in ("subject", scores.date, scores.value)
    )
    values = parse_numbers(table[value], f"{source}, '{value}'")
    if len(wrong := np.flatnonzero((values < 0) | (values > HIGHEST_EDSS))):
        raise EegstatesError(
            f"{source}, line {table.index[wrong[0]]}: an EDSS of {values[wrong[0]]:g} is outside 0 "
            f"to {HIGHEST_EDSS}. Correct it, or empty the cell if it means missing."
        )
    dates = parse_dates(table[day], f"{source}, '{day}'")
    return pd.DataFrame({"subject": table[subject], "date": dates, "value": values})
