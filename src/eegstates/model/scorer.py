"""What a method supplies so that its model can be saved and can score new people."""

from dataclasses import dataclass
from typing import Annotated, Protocol

import numpy as np

from eegstates.core.arrays import Dims
from eegstates.core.cohort import Cohort
from eegstates.core.parameters.spectral import SpectralSettings


@dataclass(frozen=True)
class VisitScores:
    """Each has an entry per visit.

    Attributes:
        scores: As in `predictions.csv`. Any value will do for a visit with nothing measured.
        measured: (visits, conditions): whether the visit had usable signal in the condition.
        unusual: Phrases that say how the visit's features lie outside the training range.
    """

    scores: np.ndarray
    measured: Annotated[np.ndarray, Dims("visits", "conditions")]
    unusual: list[list[str]]


class Scorer(Protocol):
    """A fitted model, as a frozen dataclass that its method's record names under `scorers`.

    Its fields may hold JSON values, numeric arrays, `Settings`, and lists or dataclasses of these.
    Their names are part of the saved format, so a later field needs a default under which earlier
    models keep their scores.
    """

    def score(self, cohort: Cohort, spectral: SpectralSettings, device: str) -> VisitScores:
        """`cohort` has the model's channels and conditions. A recording may have no stretches."""
