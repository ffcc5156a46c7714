"""The people whom a study names as healthy. They give the norm, and need no outcome."""

from dataclasses import replace

from eegstates.core.cohort import Cohort
from eegstates.core.errors import EegstatesError
from eegstates.core.parameters.ingestion import IngestionSettings
from eegstates.core.study import Study
from eegstates.core.words import listing
from eegstates.io.ingest.cohort import ingest
from eegstates.io.ingest.entries import fields_table
from eegstates.io.ingest.participant_table import read_participant_table
from eegstates.io.ingest.participants import table_names
from eegstates.io.tables.reading import column_key, require_column
from eegstates.io.tables.values import value_key


def without_roles(study: Study) -> Study:
    """The study's files and rules, with no outcome and no column that an analysis would need."""
    lists = dict.fromkeys(("covariates", "clinical", "adjust", "match", "endpoints"), ())
    keys = dict.fromkeys(("target", "hold_out", "features", "treatment"))
    return study.model_copy(update=lists | keys)


def with_healthy(cohort: Cohort, study: Study, settings: IngestionSettings) -> Cohort:
    """The cohort with its healthy people, read on its channels and prepared as it was.

    Rules of `include` hold for them too, except on a column that none of them has a value in, and
    on those of `healthy` and the target.
    """
    if not study.healthy or cohort.visits.empty:
        return cohort
    plain = without_roles(study).model_copy(update={"include": {}, "time": None})
    fields = fields_table(read_participant_table(plain).entries)
    column = require_column(fields, study.healthy.column, f"healthy: {table_names(study)}")
    theirs = fields[fields[column].map(value_key).isin(map(value_key, study.healthy.value))]
    if theirs.empty:
        raise EegstatesError(
            f"healthy: no recording is of someone whose '{column}' is "
            f"{listing(study.healthy.value)}. Spell the value as the table does."
        )
    lifted = [column, *(name for name in theirs if not theirs[name].any())]
    lifted += [study.target.column] if study.target else []
    rules = {n: r for n, r in study.include.items() if column_key(n) not in map(column_key, lifted)}
    chosen = plain.model_copy(update={"include": rules | {column: study.healthy.value}})
    preparation = cohort.all_recordings[0].preparation
    return replace(cohort, healthy=ingest(chosen, settings, cohort.channels, preparation))
