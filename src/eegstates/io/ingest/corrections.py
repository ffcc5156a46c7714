"""The user's corrections of the timelines: a table of `file`, `start`, `end` and `state`."""

import re
from collections import defaultdict
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from eegstates.core.errors import EegstatesError, suggestion
from eegstates.core.study import Study
from eegstates.core.words import joined
from eegstates.io.ingest.entries import Entry
from eegstates.io.ingest.table_log import TableLog
from eegstates.io.tables.reading import require_column
from eegstates.io.tables.values import parse_numbers, value_key
from eegstates.io.text import plain
from eegstates.io.vocabulary import named_state
from eegstates.segments.states import STATE_NAMES, Span, State

COLUMNS = ("file", "start", "end", "state")


def read_corrections(study: Study, entries: list[Entry], log: TableLog) -> dict[str, list[Span]]:
    """Each file's spans in the table's order, so that a later row wins over an earlier one."""
    if not (path := study.segments):
        return {}
    table = log.open(path, study, files=[entry.file for entry in entries]).cells()
    files, starts, ends, states = (table[require_column(table, c, path.name)] for c in COLUMNS)
    starts, ends = (_seconds(times, f"{path.name}, '{times.name}'") for times in (starts, ends))
    by_spelling: dict[str, set[str]] = defaultdict(set)
    for entry in entries:
        by_spelling[value_key(PurePosixPath(entry.file).name)].add(entry.file)
    by_spelling |= {value_key(entry.file): {entry.file} for entry in entries}
    corrections: dict[str, list[Span]] = {}
    for line, file, start, end, state in zip(table.index, files, starts, ends, states, strict=True):
        where = f"{path.name}, line {line}"
        named = by_spelling.get(value_key(file.replace("\\", "/").removeprefix("./")), set())
        if len(named) != 1:
            raise EegstatesError(
                f"{where}: '{file}' is not one of the study's files. Name it as recordings.csv "
                f"does. {suggestion(file, [entry.file for entry in entries])}"
            )
        if not 0 <= start < end:
            raise EegstatesError(
                f"{where}: 'start' and 'end' must be seconds from the file's first sample, with "
                "the end after the start."
            )
        corrections.setdefault(min(named), []).append(Span(start, end, _state(state, where)))
    return corrections


def _seconds(cells: pd.Series, source: str) -> np.ndarray:
    """A spreadsheet may take 2:30 for minutes or for hours, so only numbers will do."""
    if len(clocks := cells[cells.str.contains(":")]):
        raise EegstatesError(f"{source}: write '{clocks.iloc[0]}' as a number of seconds.")
    return parse_numbers(cells, source)


def _state(text: str, where: str) -> State:
    if (name := re.sub(r"[\s-]+", "_", plain(text))) in STATE_NAMES:
        return State(STATE_NAMES.index(name))
    if state := named_state([text]):
        return state
    raise EegstatesError(f"{where}: '{text}' is no state. The states are {joined(STATE_NAMES)}.")
