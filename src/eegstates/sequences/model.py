"""What spectral states, hidden states and microstates have in common once they are fitted."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from eegstates.sequences.sequence import StateSequence


class StateModel(Protocol):
    """States that were fitted on people. Whatever is one gets the statistics of this package."""

    @property
    def n_states(self) -> int: ...

    def probabilities(self, stretches: Sequence[np.ndarray]) -> list[np.ndarray]:
        """For each gap-free stretch of one condition, (steps, states) with rows that sum to 1.

        What a stretch holds, and how long a step lasts, belong to the kind of state.
        """


def most_probable(
    probabilities: Sequence[np.ndarray], rate: float, stride: int = 1
) -> StateSequence:
    """The sequence that `StateModel.probabilities` stands for, at `rate` steps per second.

    Example:
        >>> most_probable([np.array([[0.9, 0.1], [0.2, 0.8]])], rate=8).labels.tolist()
        [0, 1]
    """
    labels = tuple(stretch.argmax(axis=1) for stretch in probabilities)
    return StateSequence(labels, probabilities[0].shape[1], rate, stride)
