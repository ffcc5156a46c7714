"""Entropy and auto-information of a state sequence, in nats (von Wegner and Laufs 2018)."""

from collections.abc import Sequence

import numpy as np

from eegstates.sequences.sequence import StateSequence

# The share of blocks seen just once estimates the probability of those never seen (Good–Turing).
MOST_UNSEEN = 0.25
LEAST_PAIRS_PER_CELL = 2

_LARGEST_CODE = 2**17  # beyond it, only the blocks that occur are numbered


def entropy(sequence: StateSequence) -> float:
    """Shannon entropy of the states' coverage."""
    return _entropy(sequence.counts())


def entropy_rate(sequence: StateSequence, longest_block: int) -> float:
    """The entropy rate, in nats per step: the slope of block entropy over block lengths 1 to
    `longest_block`.

    NaN where the sequence is too short to show most blocks, as the slope would measure its length.
    """
    sequence = sequence.without_overlap()
    labels, entropies = sequence.labels, []
    codes = labels
    for lag in range(longest_block):
        if lag:
            codes = codes[:-1] * sequence.n_states + labels[lag:]
        if codes.max(initial=0) > _LARGEST_CODE:
            codes = np.unique(codes, return_inverse=True)[1]
        counts = np.bincount(codes[sequence.ahead[: len(codes)] >= lag])
        entropies.append(_entropy(counts))
    if not counts.any() or (counts == 1).sum() > MOST_UNSEEN * counts.sum():
        return np.nan
    lengths = np.arange(longest_block) - (longest_block - 1) / 2
    return float(lengths @ entropies / (lengths @ lengths))


def auto_information(sequence: StateSequence, lags: Sequence[int]) -> np.ndarray:
    """The auto-information function, by state: each state's share of the mutual information with
    the state `lags` steps later.

    The shape is (lags, states), and a row sums to the overall auto-information. It is NaN at lags
    where windows overlap, or with too few pairs for the states that occur.
    """
    shares = np.full((len(lags), sequence.n_states), np.nan)
    for row, lag in enumerate(lags):
        pairs = sequence.counts(lag)
        before, after, total = pairs.sum(axis=1), pairs.sum(axis=0), pairs.sum()
        cells = max(int(np.count_nonzero(before) * np.count_nonzero(after)), 1)
        if not 0 < lag < sequence.stride and total >= LEAST_PAIRS_PER_CELL * cells:
            observed_to_expected = (
                np.maximum(pairs, 1) * total / np.maximum(np.outer(before, after), 1)
            )
            shares[row] = (pairs * np.log(observed_to_expected)).sum(axis=1) / total
    return shares


def _entropy(counts: np.ndarray) -> float:
    shares = counts[counts > 0] / max(counts.sum(), 1)
    return float(shares @ np.log(1 / shares)) if len(shares) else np.nan
