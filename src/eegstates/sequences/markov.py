"""G-tests of a state sequence's Markov order, stationarity and symmetry.

Transition tables have many small counts, where the chi-squared distribution rejects far too often.
So G is referred to a gamma distribution with the mean and variance it has given the margins.
With large counts that is the usual chi-squared test.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaincc, gammaln, xlogy

from eegstates.sequences.sequence import StateSequence

# Averages below which a sequence is too short for a test to hold its level.
LEAST_COUNT_PER_CELL = 2
LEAST_CHANGES_PER_PAIR = 10
LEAST_CHANGES_PER_STATE_AND_BLOCK = 15

LARGE_COUNT = 50  # expected in a cell, from which the chi-squared moments serve


class GTest(NamedTuple):
    """The G statistic of a likelihood-ratio test, its degrees of freedom and its p-value.

    `p` is NaN where the sequence is too short, or has too few states, for the test.
    """

    g: float
    df: int
    p: float


def markov_test(sequence: StateSequence, order: int) -> GTest:
    """G-test of Markov order: the next state depends on no more than the last `order` states."""
    k = sequence.n_states
    blocks = sequence.without_overlap().counts(*range(1, order + 2))
    return _independence(blocks.reshape(k, -1, k).swapaxes(0, 1))


def stationarity_test(sequence: StateSequence, block_seconds: float) -> GTest:
    """G-test of stationarity: transition probabilities are the same in all blocks of usable time.

    Like the test of symmetry, it takes the sequence for a first-order chain.
    """
    sequence = sequence.without_overlap()
    k, labels = sequence.n_states, sequence.labels
    length = max(round(block_seconds * sequence.rate), 1)
    n_blocks = len(labels) // length
    starts = np.flatnonzero(sequence.ahead[: n_blocks * length])
    codes = (labels[starts] * n_blocks + starts // length) * k + labels[starts + 1]
    tables = np.bincount(codes, minlength=k * n_blocks * k).reshape(k, n_blocks, k)
    changes = np.count_nonzero(labels[starts] != labels[starts + 1])
    if changes < LEAST_CHANGES_PER_STATE_AND_BLOCK * tables.any(axis=(1, 2)).sum() * n_blocks:
        return GTest(np.nan, 0, np.nan)
    return _independence(tables)


def symmetry_test(sequence: StateSequence) -> GTest:
    """G-test of symmetry: each transition is as frequent as its reverse.

    A chain leaves each state as often as it enters it, so only circular flows can differ:
    with k states there are (k − 1)(k − 2) / 2 degrees of freedom.
    """
    changes = sequence.without_overlap().counts(1)
    np.fill_diagonal(changes, 0)
    both_ways = changes + changes.T
    pairs = both_ways[np.triu(both_ways) > 0]
    # What imbalance there is comes from the ends of stretches, and is taken out.
    imbalance = changes.sum(axis=1) - changes.sum(axis=0)
    drift, _, rank, _ = np.linalg.lstsq(
        np.diag(both_ways.sum(axis=1)) - both_ways, imbalance, rcond=1e-10
    )
    g = 2 * xlogy(changes, 2 * changes / np.maximum(both_ways, 1)).sum() - imbalance @ drift
    df = len(pairs) - int(rank)
    if df < 1 or pairs.sum() < LEAST_CHANGES_PER_PAIR * len(pairs):
        return GTest(float(g), df, np.nan)
    inflation = np.mean(1 + 1 / (2 * pairs))  # Williams' correction
    return GTest(float(g), df, _gamma_tail(g, df * inflation, 2 * df * inflation**2))


def _independence(tables: np.ndarray) -> GTest:
    """G-test of independence of rows and columns, pooled over (tables, rows, columns)."""
    rows, columns = tables.sum(axis=2), tables.sum(axis=1)
    freedom = np.maximum((rows > 0).sum(axis=1) - 1, 0) * ((columns > 0).sum(axis=1) - 1)
    possible = rows[:, :, None] * columns[:, None, :] * freedom[:, None, None]
    table, row, column = np.nonzero(possible)
    counts = tables[table, row, column]
    margins = rows[table, row], columns[table, column], rows.sum(axis=1)[table]
    g = float(2 * xlogy(counts, counts * margins[2] / (margins[0] * margins[1])).sum())
    df = int(freedom.sum())
    if df < 1 or counts.sum() < LEAST_COUNT_PER_CELL * len(counts):
        return GTest(g, df, np.nan)
    return GTest(g, df, _gamma_tail(g, *_null_moments(*margins)))


def _null_moments(row: np.ndarray, column: np.ndarray, total: np.ndarray) -> tuple[float, float]:
    """The exact mean and approximate variance of G under independence, from each cell's margins."""
    expected = row * column / total
    # A cell's share of the degrees of freedom, which is its mean deviance when counts are large.
    share = (1 - row / total) * (1 - column / total) * total / (total - 1)
    means, variances = share.copy(), 2 * share
    small = expected < LARGE_COUNT
    if small.any():
        e = expected[small, None]
        count = np.arange(int(e.max() + 6 * np.sqrt(e.max())) + 6)
        probability = _hypergeometric(
            count, row[small, None], column[small, None], total[small, None]
        )
        deviance = 2 * (xlogy(count, count / e) - count + e)
        means[small] = (probability * deviance).sum(axis=1)
        variances[small] = ((probability * deviance**2).sum(axis=1) - means[small] ** 2) / share[
            small
        ]
    return means.sum(), variances.sum()


def _hypergeometric(
    count: np.ndarray, row: np.ndarray, column: np.ndarray, total: np.ndarray
) -> np.ndarray:
    """The hypergeometric probability of each count in a cell with these margins."""
    cells = (count, row - count, column - count, total - row - column + count)
    log_weight = -sum(gammaln(cell + 1) for cell in cells)  # minus infinity where one is negative
    weight = np.exp(log_weight - np.max(log_weight, axis=1, keepdims=True))
    return weight / weight.sum(axis=1, keepdims=True)


def _gamma_tail(g: float, mean: float, variance: float) -> float:
    """The p-value of `g` under a gamma distribution with this mean and variance."""
    if variance < 1e-9:
        return np.nan
    return float(gammaincc(mean**2 / variance, max(g, 0) * mean / variance))
