"""The outcome that a study predicts, with one class for each kind.

An `Outcome` has a value per row, and is indexed like an array. It says how to stratify on it, what
a learner is fitted to, which metrics apply and how to word it. The shape of a model's scores for
`n` rows depends on the kind:

| Kind | Scores |
|---|---|
| `TwoGroups` | (n,): the probability of the second group |
| `SeveralGroups` | (n, groups): probabilities that add up to 1 |
| `Number`, `Change` | (n, 3): the prediction, and the ends of its 95% interval; or (n,) without |
| `TimeToEvent` | (n,): the logarithm of the relative hazard |
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eegstates.core.outcome.base import (
    EVEN_THRESHOLD,
    LEAST,
    LEAST_TEST,
    LEAST_TRAINING,
    PREDICTION_LEVEL,
    Outcome,
)
from eegstates.core.outcome.event import TimeToEvent
from eegstates.core.outcome.groups import Groups, SeveralGroups, TwoGroups
from eegstates.core.outcome.quantity import Change, Number

__all__ = [
    "EVEN_THRESHOLD",
    "LEAST",
    "LEAST_TEST",
    "LEAST_TRAINING",
    "PREDICTION_LEVEL",
    "Change",
    "Groups",
    "Number",
    "Outcome",
    "SeveralGroups",
    "TimeToEvent",
    "TwoGroups",
    "as_outcome",
    "outcome_from",
]

_KINDS = {cls.kind: cls for cls in (TwoGroups, SeveralGroups, Number, Change, TimeToEvent)}


def outcome_from(spec: dict[str, Any]) -> Outcome:
    """Rebuild an outcome, without rows, from the result of `Outcome.spec`."""
    arguments: Any = {k: tuple(v) if isinstance(v, list) else v for k, v in spec.items()}
    return _KINDS[arguments.pop("kind")](**arguments)


def as_outcome(labels: Outcome | ArrayLike) -> Outcome:
    """Convert labels of 0 and 1 to `TwoGroups`. An outcome passes, and other labels raise."""
    if isinstance(labels, Outcome):
        return labels
    values = np.asarray(labels, dtype=float)
    if not np.isin(values, (0, 1)).all():
        raise ValueError("Labels other than 0 and 1 need an Outcome that says what they are.")
    return TwoGroups(values)
