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


def decode_stretches(
    model: StateModel, stretches: Sequence[np.ndarray], rate: float, stride: int = 1
) -> tuple[list[np.ndarray], StateSequence]:
    """The `probabilities`, and the most probable states at `rate` steps per second."""
    probabilities = model.probabilities(stretches)
    labels = tuple(stretch.argmax(axis=1) for stretch in probabilities)
    return probabilities, StateSequence(labels, model.n_states, rate, stride)
