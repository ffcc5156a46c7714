"""The cohort as the audit sees it: each person once, at the first visit."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd

from eegstates.core.arrays import Dims
from eegstates.core.cohort import Cohort
from eegstates.core.outcome import Outcome
from eegstates.evaluation.splits import Split


@dataclass(frozen=True)
class People:
    """Arrays with a value per person, sorted by subject so that the tables' order is irrelevant."""

    subjects: pd.Index
    rows: np.ndarray  # of `visits`
    outcome: Outcome
    tested: Annotated[np.ndarray, Dims("splits", "people")]
    site_fold: np.ndarray  # the split that holds the person's site out; 0 without sites

    @classmethod
    def of(cls, cohort: Cohort, splits: list[Split]) -> "People":
        rows = np.flatnonzero(cohort.visits["first"].to_numpy(dtype=bool))
        names = cohort.visits["subject"].to_numpy(dtype=object)
        rows = rows[np.argsort(names[rows])]
        subjects = pd.Index(names[rows], dtype=object)
        tested = np.array([subjects.isin(split.test) for split in splits])
        site_fold = tested.argmax(axis=0) if splits[0].sites else np.zeros(len(rows), dtype=int)
        return cls(subjects, rows, cohort.outcome[rows], tested, site_fold)

    @property
    def families(self) -> np.ndarray:
        return self.outcome.family_codes()

    def scores(self, first_visits: pd.DataFrame, model: str) -> np.ndarray:
        """One model's rows of a prediction table as (splits, people, ...), NaN unless held out."""
        rows = first_visits[first_visits["model"] == model]
        values = self.outcome.scores_in(rows)
        scores = np.full(self.tested.shape + values.shape[1:], np.nan)
        scores[rows["split"], self.subjects.get_indexer(rows["subject"])] = values
        return scores


def held_out(scores: np.ndarray) -> np.ndarray:
    """A mask (splits, people) of who was tested, from `People.scores`."""
    return ~np.isnan(scores.reshape(*scores.shape[:2], -1)[..., 0])


def mean_held_out(scores: np.ndarray) -> np.ndarray:
    """Each person's mean over the splits, and NaN for one who was never held out."""
    counts = (~np.isnan(scores)).sum(axis=0)
    return np.nansum(scores, axis=0) / np.where(counts, counts, np.nan)
