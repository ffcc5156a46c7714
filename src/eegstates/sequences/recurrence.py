"""The reproducibility of states between two fits, after matching their states one to one."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from eegstates.core.arrays import Dims, ratio


@dataclass(frozen=True)
class Recurrence:
    """The agreement of two labellings of the same time, after the best one-to-one matching of their
    states.

    Attributes:
        agreement: The share of the time on which they agree.
        by_state: (states,): Dice's overlap of each reference state with its match, from 0 to 1;
            NaN where neither occurs.
    """

    agreement: float
    by_state: Annotated[np.ndarray, Dims("states")]


def overlap_counts(labels: np.ndarray, reference: np.ndarray, n_states: int) -> np.ndarray:
    """The (states, states) contingency table of `labels`, in rows, against `reference`."""
    codes = labels.astype(np.intp) * n_states + reference
    return np.bincount(codes, minlength=n_states**2).reshape(n_states, n_states)


def recurrence(overlap: np.ndarray) -> Recurrence:
    """The agreement after Hungarian matching, from `overlap_counts`, which may be summed over
    recordings.

    Example:
        >>> recurrence(overlap_counts(np.array([1, 1, 0, 0]), np.array([0, 0, 0, 1]), 2)).agreement
        0.75
    """
    from scipy.optimize import linear_sum_assignment

    states, matches = linear_sum_assignment(-overlap.T)
    shared = overlap[matches, states]
    sizes = overlap.sum(axis=0) + overlap.sum(axis=1)[matches]
    agreement = float(ratio(shared.sum(), overlap.sum(), np.nan))
    return Recurrence(agreement, ratio(2 * shared, sizes, np.nan))
