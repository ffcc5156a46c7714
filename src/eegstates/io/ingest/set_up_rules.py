"""Rules of `include` that name a fact of the set-up, and so must wait for the files."""

import pandas as pd

from eegstates.core.errors import EegstatesError, suggestion
from eegstates.core.study import Range, Study
from eegstates.io.ingest.candidates import Candidate, remaining
from eegstates.io.ingest.entries import Entry
from eegstates.io.ingest.include import apply_rule, includable
from eegstates.io.ingest.inclusion_log import fact_names, file_table
from eegstates.io.ingest.participants import table_names
from eegstates.io.tables.reading import column_key, find_column
from eegstates.io.text import plain

SetUpRules = dict[str, Range | tuple[str, ...]]

# Known before a montage is chosen, which those who are left out should have no say in.
IN_HEADERS = ("sfreq", "sampling_rate", "channel_count", "reference", "filters", "file_format")
_CLEANING = "cleaned"


def set_up_rules(study: Study, entries: list[Entry]) -> tuple[Study, SetUpRules]:
    """The study with only the rules on its tables, and the rules on its files' set-up.

    Where a name is both a table's column and a fact of the set-up, the column counts.
    """
    table, facts = includable(entries), {column_key(name): name for name in fact_names()}
    on_tables, on_files = {}, {}
    for name, rule in study.include.items():
        if not entries or find_column(table, name):
            on_tables[name] = rule
        elif column_key(name) in facts or name.startswith(_CLEANING):
            on_files[facts.get(column_key(name), name)] = rule
        else:
            raise EegstatesError(
                f"include: {table_names(study)} has no column '{name}', and it is no fact in "
                f"recordings.csv. {suggestion(name, [*table.columns, *facts.values()])}"
            )
    return study.model_copy(update={"include": on_tables}), on_files


def apply_header_rules(rules: SetUpRules, candidates: list[Candidate]) -> None:
    if early := {name: rule for name, rule in rules.items() if name in IN_HEADERS}:
        files = remaining(candidates)
        apply_set_up_rules(early, files, file_table(files))


def apply_set_up_rules(rules: SetUpRules, files: list[Candidate], facts: pd.DataFrame) -> None:
    """Exclude the files whose set-up breaks a rule.

    `facts` has a row for each of `files`. The value `none` picks those that lack the fact.
    """
    for name, rule in rules.items() if files else ():
        if name not in facts:
            raise EegstatesError(
                f"include: '{name}' is not measured in this run. {suggestion(name, facts.columns)}"
            )
        blank = "" if isinstance(rule, Range) else "none"
        # A filter or line that is absent stands at 0 Hz.
        if not isinstance(rule, Range) and name.endswith("_hz") and blank in map(plain, rule):
            rule = (*rule, "0")
        cells = [
            blank if pd.isna(fact) else f"{fact:.15g}" if isinstance(fact, float) else str(fact)
            for fact in facts[name]
        ]
        apply_rule(name, rule, cells, [candidate.entry for candidate in files])
