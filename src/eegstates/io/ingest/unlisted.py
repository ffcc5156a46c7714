"""Testing the columns that have no role in the study as confounds."""

import pandas as pd

from eegstates.core.findings import Finding
from eegstates.core.outcome import Outcome
from eegstates.core.study import Study
from eegstates.stats.unlisted import unlisted_confounds, without_role


def unlisted_findings(
    study: Study, visits: pd.DataFrame, details: pd.DataFrame, target: Outcome | None
) -> list[Finding]:
    """A warning if such a column goes with the outcome at people's first visits.

    `visits` and `details` align by row, as in a cohort.
    """
    if target is None:
        return []
    first = visits["first"].to_numpy(dtype=bool)
    return unlisted_confounds(without_role(details[first], study), target.of(visits[first]))
