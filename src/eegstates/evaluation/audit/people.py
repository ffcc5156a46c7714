"""The cohort with each person once, at their first visit, as the audit's arrays."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegstates.evaluation.splits import Split


@dataclass(frozen=True)
class People:
    """Arrays with a value per person, by subject, so that the order of the tables has no say."""

    subjects: pd.Index
    rows: np.ndarray  # of `visits`
    labels: np.ndarray
    tested: np.ndarray  # (splits, people)
    side: np.ndarray  # the split that holds the person's site out; 0 without sites

    @classmethod
    def of(cls, visits: pd.DataFrame, splits: list[Split]) -> "People":
        rows = np.flatnonzero(visits["first"].to_numpy(dtype=bool))
        names = visits["subject"].to_numpy(dtype=object)
        rows = rows[np.argsort(names[rows])]
        subjects = pd.Index(names[rows], dtype=object)
        tested = np.array([subjects.isin(split.test) for split in splits])
        side = tested.argmax(axis=0) if splits[0].sites else np.zeros(len(rows), dtype=int)
        return cls(subjects, rows, visits["label"].to_numpy()[rows].astype(int), tested, side)

    def scores(self, first_visits: pd.DataFrame, model: str) -> np.ndarray:
        """One model's rows of a prediction table as (splits, people), NaN unless held out."""
        own = first_visits[first_visits["model"] == model]
        scores = np.full(self.tested.shape, np.nan)
        scores[own["split"], self.subjects.get_indexer(own["subject"])] = own["score"]
        return scores
