"""Columns to which the study gives no role, such as a surname or the treating doctor.

Their values are never part of a cohort, and so reach no cache, data layer or report. A step
that tests them as confounds, or whose settings name one, reads the tables again into memory.
"""

import re
from dataclasses import replace

import pandas as pd

from eegstates.core.cohort import Cohort, WithheldColumns
from eegstates.core.errors import EegstatesError
from eegstates.core.study import Study
from eegstates.io.ingest.participant_table import read_participant_table
from eegstates.io.tables.quantities import is_age, words_of
from eegstates.runtime.store import fingerprint

_SEX = re.compile(r"(biological )?(sex|gender)( m f| f m| at birth)?")


def without_roleless_columns(cohort: Cohort, details: pd.DataFrame, study: Study) -> Cohort:
    """The cohort as it may be stored. `details` has every column, for every planned visit."""
    named = {*study.columns, *study.endpoints}
    headings = tuple(name for name in details if name not in named and not is_age_or_sex(name))
    if not headings:
        return cohort
    tables = study.model_copy(update={"parameters": {}, "features": None})
    withheld = WithheldColumns(
        headings, fingerprint(details[list(headings)]), tables.model_dump_json(by_alias=True)
    )
    return replace(cohort, details=cohort.details.drop(columns=list(headings)), withheld=withheld)


def all_columns(cohort: Cohort) -> pd.DataFrame:
    """`cohort.details` together with the withheld columns, whose values must not be passed on."""
    if (withheld := cohort.withheld) is None:
        return cohort.details
    details = read_participant_table(Study.model_validate_json(withheld.study_json)).details
    if fingerprint(details.reindex(columns=list(withheld.headings))) != withheld.digest:
        raise EegstatesError(
            "The study's tables or files have changed since they were read. Run the whole study "
            "again."
        )
    visits = pd.MultiIndex.from_frame(cohort.visits[["subject", "session"]])
    return details.reindex(visits).set_axis(cohort.details.index).assign(**cohort.details)


def is_age_or_sex(heading: str) -> bool:
    return is_age(heading) or bool(_SEX.fullmatch(" ".join(words_of(heading))))
