"""Which treatment each visit of a trial is under."""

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
    """Each visit's arm, "" for none, and the arms with the control first.

    Where nobody has two arms, one that is typed on any of a person's rows holds for them all.
    """
    assert study.treatment
    name, control = study.treatment.column, value_key(study.treatment.control)
    subjects = details.index.get_level_values("subject")
    if not len(details):
        return pd.Series(index=details.index, dtype="str"), ()
    rows = person_rows(entries, set(subjects))
    typed = rows[require_column(rows, name, "treatment: the tables")]
    spellings = {value_key(text): text for text in [*typed[::-1], *details[name].dropna()]}
    names = {
        key: text
        for key, text in spellings.items()
        if key == control or (key and not _UNTREATED.fullmatch(key))
    }
    _require_arms(name, control, names)
    given = typed.map(value_key).map(names).dropna().groupby(level=0)
    arms = details[name].fillna("").map(value_key).map(names)
    if given.nunique().max() == 1:
        arms = given.first().reindex(subjects).set_axis(details.index)
    treated = set(subjects[arms.notna()])
    for entry in still_in(entries) if study.target is None else ():
        if entry.subject not in treated:
            exclude_for_lack(entry, f"The person has no '{name}' at any visit with an EEG.")
    others = sorted((text for key, text in names.items() if key != control), key=natural_order)
    return arms.fillna("").astype("str"), (names[control], *others)


def _require_arms(column: str, control: str, names: dict[str, str]) -> None:
    found = listing(sorted(names.values())) or "no values"
    if control not in names:
        raise EegstatesError(
            f"treatment: the column '{column}' has no arm '{control}'. It has {found}."
        )
    if len(names) < 2:
        raise EegstatesError(
            f"treatment: the column '{column}' has only {found}. A trial needs a second arm."
        )
