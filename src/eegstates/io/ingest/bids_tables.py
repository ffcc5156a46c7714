"""The tables of a BIDS dataset beside `participants.tsv`: sessions, and those in `phenotype/`."""

from collections import Counter

import pandas as pd

from eegstates.core.errors import EegstatesError
from eegstates.core.study import Study
from eegstates.io.ingest.entries import Entry
from eegstates.io.ingest.table_log import TableLog, meant_words
from eegstates.io.tables.reading import column_key, find_column, require_column
from eegstates.io.tables.values import subject_key

_GENERIC = ("total", "score", "sum", "totalscore")


def join_sessions(study: Study, entries: list[Entry]) -> None:
    """Add the columns of each person's `sessions.tsv` to their entries."""
    for entry in entries:
        path = study.recordings / f"sub-{entry.subject}" / f"sub-{entry.subject}_sessions.tsv"
        if entry.session and entry.file.startswith("sub-") and path.is_file():
            table = TableLog().open(path, study, header_first=True).cells(meant_words(study))
            session = require_column(table, "session", path.name)
            for cells in table.to_dict("records"):
                row = {str(name): text for name, text in cells.items() if name != session}
                entry.history.append(row | {"session": cells[session]})
                if subject_key(cells[session]) == subject_key(entry.session):
                    entry.fields |= row


def phenotype_tables(study: Study, taken: set[str], log: TableLog) -> dict[str, pd.DataFrame]:
    """Each table in `phenotype/`, with its people, visits and the columns that the study names.

    `total` in `bprs.tsv` is also `bprs_total`, and only that where several tables have it. The
    headings whose keys are `taken` stay those of the other tables. A study that names no column
    gets all of the tables that have one row per visit.
    """
    named = set(map(column_key, (*study.columns, *study.endpoints)))
    tables = {}
    for path in sorted(study.recordings.glob("phenotype/[!.]*.tsv")):
        try:
            table = TableLog().open(path, study).cells(meant_words(study))
            keys = {require_column(table, "subject", path.name): "subject"}
            keys |= {name: "session" for name in [find_column(table, "session")] if name}
        except EegstatesError as error:
            log.add(f"phenotype/{path.name}", f"not used: {error}")
            continue
        if named or not table.duplicated(list(keys)).any():
            tables[path.stem] = table.rename(columns=keys)
    counts = Counter(column_key(name) for table in tables.values() for name in table.columns)
    chosen = {}
    for stem, table in tables.items():
        keys = {name: name for name in ("subject", "session") if name in table}
        headings = {}
        for name in table.columns.drop(list(keys)):
            key, full = column_key(name), f"{stem}_{name}"
            if counts[key] > 1 and key in named - taken:
                raise EegstatesError(
                    f"Several tables in phenotype/ have a column '{name}'. Name it with its "
                    f"table, as in '{full}'."
                )
            is_clear = counts[key] == 1 and key not in taken
            if column_key(full) in named - taken:
                headings[name] = full
            elif not named:
                headings[name] = name if is_clear and key not in _GENERIC else full
            elif is_clear and key in named:
                headings[name] = name
        if headings:
            chosen[f"phenotype/{stem}.tsv"] = table[[*keys, *headings]].rename(columns=headings)
    return chosen
