"""The treatment arm of each visit in a trial."""

import re

import pandas as pd

from eegstates.core.errors import EegstatesError
from eegstates.core.study import Study
from eegstates.core.words import listing
from eegstates.io.ingest.entries import Entry, still_in
from eegstates.io.ingest.groups import exclude_for_lack
from eegstates.io.ingest.outcomes import person_rows
from eegstates.io.tables.reading import require_column
from eegstates.io.tables.values import natural_order, value_key

_UNTREATED = re.compile(r"base(line)?|bl|screen(ing)?|run.?in|wash.?out|follow.?up")


def visit_arms(
    study: Study, entries: list[Entry], details: pd.DataFrame
) -> tuple[pd.Series, tuple[str, ...]]:
    """Each visit's arm ("" for none), and the list of arms with the control first.

    Where nobody has two arms, one that is typed on any of a person's rows holds for them all.
    """
    assert study.treatment
    column, control = study.treatment.column, value_key(study.treatment.control)
    subjects = details.index.get_level_values("subject")
    if not len(details):
        return pd.Series(index=details.index, dtype="str"), ()
    rows = person_rows(entries, set(subjects))
    cells = rows[require_column(rows, column, "treatment: the tables")]
    spellings = {value_key(text): text for text in [*cells[::-1], *details[column].dropna()]}
    arm_by_key = {
        key: text
        for key, text in spellings.items()
        if key == control or (key and not _UNTREATED.fullmatch(key))
    }
    _require_arms(column, control, arm_by_key)
    arms_by_person = cells.map(value_key).map(arm_by_key).dropna().groupby(level=0)
    arms = details[column].fillna("").map(value_key).map(arm_by_key)
    if arms_by_person.nunique().max() == 1:
        arms = arms_by_person.first().reindex(subjects).set_axis(details.index)
    treated = set(subjects[arms.notna()])
    for entry in still_in(entries) if study.target is None else ():
        if entry.subject not in treated:
            exclude_for_lack(entry, f"The person has no '{column}' at any visit with an EEG.")
    active_arms = sorted(
        (text for key, text in arm_by_key.items() if key != control), key=natural_order
    )
    return arms.fillna("").astype("str"), (arm_by_key[control], *active_arms)


def _require_arms(column: str, control: str, arm_by_key: dict[str, str]) -> None:
    present = listing(sorted(arm_by_key.values())) or "no values"
    if control not in arm_by_key:
        raise EegstatesError(
            f"treatment: the column '{column}' has no arm '{control}'. It has {present}."
        )
    if len(arm_by_key) < 2:
        raise EegstatesError(
            f"treatment: the column '{column}' has only {present}. A trial needs a second arm."
        )
