"""The hour and the order in which a cohort's files were recorded, without their dates."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from eegstates.core.study import Signal
from eegstates.io.digests import attempt_unchanged
from eegstates.io.formats.source import Source

_DAY = 24 * 3600


def hours_and_order(files: Sequence[tuple[str, str, Signal, str]]) -> list[list[float]] | str:
    """Each file's hour (0 to 24) and the rank of its start, from (path, digest, signal, person).

    Both are NaN where two people would have been recorded at once: such a start is a placeholder,
    or the time of an export. Midnight to the second stands for an unknown hour.
    """
    spans = []
    for path, digest, signal, _ in files:
        if isinstance(span := attempt_unchanged(_span, path, digest, signal), str):
            return span
        spans.append(span)
    starts, ends = np.array(spans).T
    has_hour = starts % _DAY > 0
    people = np.array([person for *_, person in files])
    doubtful = np.zeros(len(files), bool)
    order = np.argsort(starts, kind="stable")
    latest = order[0]  # of the files so far, the one that ends last
    for row in order[1:]:
        if starts[row] < ends[latest] and people[row] != people[latest] and has_hour[row]:
            doubtful[[row, latest]] = True
        latest = row if ends[row] >= ends[latest] else latest
    doubtful |= doubtful.mean() > 0.5 or np.ptp(starts) == 0 < len(files) - 1
    ranks = np.searchsorted(np.sort(starts[~doubtful]), starts) + 1.0
    hours = np.where(has_hour, np.round(starts % _DAY / 3600, 1) % 24, np.nan)
    return np.where(doubtful, np.nan, np.array([hours, ranks])).T.tolist()


def _span(source: Source) -> tuple[float, float]:
    start = ((source.started or datetime.min) - datetime.min).total_seconds()
    return start, start + source.seconds
