"""Sequences of states of any kind, and the statistics of their runs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eegstates.core.arrays import ratio


@dataclass(frozen=True)
class StateSequence:
    """A sequence of state labels from 0 to `n_states` − 1, in gap-free stretches. Nothing is
    counted across a gap.

    Attributes:
        rate: Labels per second.
        stride: Labels this many steps apart are the nearest that share no samples: 1 for
            microstates, 2 for windows that overlap by half.

    Example:
        >>> sequence = StateSequence((np.array([0, 0, 1]), np.array([1, 0])), n_states=2, rate=2)
        >>> coverage(sequence).tolist(), duration(sequence).tolist()
        ([0.6, 0.4], [0.75, 0.5])
    """

    stretches: tuple[np.ndarray, ...]
    n_states: int
    rate: float
    stride: int = 1

    @cached_property
    def labels(self) -> np.ndarray:
        """All stretches end to end."""
        labels = np.concatenate([np.empty(0, np.intp), *self.stretches]).astype(np.intp)
        if len(labels) and not 0 <= labels.min() <= labels.max() < self.n_states:
            raise ValueError(f"State labels must lie between 0 and {self.n_states - 1}.")
        return labels

    @cached_property
    def ahead(self) -> np.ndarray:
        """For each label, how many follow it in its stretch."""
        lengths = np.array([len(stretch) for stretch in self.stretches], dtype=np.intp)
        return np.repeat(lengths.cumsum(), lengths) - np.arange(1, lengths.sum() + 1)

    def without_overlap(self) -> "StateSequence":
        """The sequence thinned to every `stride`-th label, because overlapping windows would look
        like memory in any measure of dependence.
        """
        if self.stride == 1:
            return self
        thinned = tuple(stretch[:: self.stride] for stretch in self.stretches)
        return StateSequence(thinned, self.n_states, self.rate / self.stride)

    def counts(self, *lags: int) -> np.ndarray:
        """Joint counts of the state at each step and the states `lags` steps later, with an axis
        for each. The lags must rise; without any, these are the counts of the states.
        """
        span = max(lags, default=0)
        size = max(len(self.labels) - span, 0)
        codes = self.labels[:size]
        for lag in lags:
            codes = codes * self.n_states + self.labels[lag : lag + size]
        codes = codes[self.ahead[:size] >= span]
        shape = (self.n_states,) * (len(lags) + 1)
        return np.bincount(codes, minlength=self.n_states ** len(shape)).reshape(shape)


def coverage(sequence: StateSequence) -> np.ndarray:
    """The share of time in each state."""
    return ratio(sequence.counts(), len(sequence.labels), np.nan)


def duration(sequence: StateSequence) -> np.ndarray:
    """The mean length of each state's runs in seconds; NaN for a state that never occurs."""
    return ratio(sequence.counts() / sequence.rate, _run_counts(sequence), np.nan)


def occurrence(sequence: StateSequence) -> np.ndarray:
    """Runs of each state per second."""
    return ratio(_run_counts(sequence), len(sequence.labels) / sequence.rate, np.nan)


def interval(sequence: StateSequence) -> np.ndarray:
    """The mean time in seconds from the end of a state's run to its next; NaN if none follows."""
    order = np.argsort(sequence.labels, kind="stable")
    states, steps = sequence.labels[order], np.diff(order)
    returns = (np.diff(states) == 0) & (steps > 1) & (steps <= sequence.ahead[order[:-1]])
    states, waits = states[1:][returns], (steps[returns] - 1) / sequence.rate
    counts = np.bincount(states, minlength=sequence.n_states)
    return ratio(np.bincount(states, waits, sequence.n_states), counts, np.nan)


def transitions(sequence: StateSequence) -> np.ndarray:
    """The transition matrix: the probability that the row's state, when it ends, gives way to the
    column's.
    """
    changes = sequence.counts(1)
    np.fill_diagonal(changes, 0)
    return ratio(changes, changes.sum(axis=1, keepdims=True), np.nan)


def _run_counts(sequence: StateSequence) -> np.ndarray:
    """The number of runs of each state."""
    labels, ends = sequence.labels, sequence.ahead == 0
    ends[:-1] |= labels[:-1] != labels[1:]
    return np.bincount(labels[ends], minlength=sequence.n_states)
