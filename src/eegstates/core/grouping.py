"""The groups by which tables and figures describe a cohort, whatever its outcome."""

from dataclasses import dataclass

import numpy as np

from eegstates.core.cohort import Cohort

NO_GROUP = -1


@dataclass(frozen=True)
class Grouping:
    """The group of each visit, which is that of the person's first visit, and each group's title
    for a legend.
    """

    codes: np.ndarray
    titles: dict[int, str]


def grouping_of(cohort: Cohort) -> Grouping:
    """The outcome's groups, or two ranges of it. Without a target, everyone has `NO_GROUP`."""
    if not cohort.has_outcome:
        return Grouping(np.full(len(cohort.visits), NO_GROUP), {NO_GROUP: "Everyone"})
    first = cohort.visits["first"].to_numpy(dtype=bool)
    outcome = cohort.outcome[first]
    codes, names = outcome.groups()[0], outcome.group_titles()
    by_person = dict(zip(cohort.visits["subject"][first], codes.tolist(), strict=True))
    return Grouping(cohort.visits["subject"].map(by_person).to_numpy(int), dict(enumerate(names)))
