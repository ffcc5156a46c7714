"""The transformers between a model and its features, fitted on the training people."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegstates.core.arrays import pieces
from eegstates.learn.adjustment import Adjustment


@dataclass(frozen=True)
class Chain:
    """A pipeline of fitted transformers, applied in turn. Without any, features pass unchanged."""

    steps: tuple[Adjustment, ...] = ()

    def transform(self, features: np.ndarray, details: pd.DataFrame) -> np.ndarray:
        """Apply the steps to (rows, features). `details` holds `columns` for the same rows."""
        for step in self.steps:
            features = step.transform(features, details)
        return features

    def transform_views(self, views: list[np.ndarray], details: pd.DataFrame) -> list[np.ndarray]:
        """`transform` for views on whose columns, side by side, the steps were fitted."""
        if not self.steps:
            return views
        edges = np.cumsum([view.shape[1] for view in views])[:-1]
        table = np.hstack(views)
        for rows in pieces(*table.shape):
            table[rows] = self.transform(table[rows], details.iloc[rows])
        return np.hsplit(table, edges)

    @property
    def columns(self) -> list[str]:
        """The columns of the participants table that the steps need."""
        return [terms.column for step in self.steps for terms in step.terms]

    def unseen(self, details: pd.DataFrame) -> dict[str, list[str]]:
        """By column, the levels that training never saw, for which people stay unadjusted."""
        by_column = {t.column: t.unseen(details) for step in self.steps for t in step.terms}
        return {column: levels for column, levels in by_column.items() if levels}
