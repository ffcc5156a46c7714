"""Every statistic of a state sequence, as named numbers. NaN means too little data to say."""

from collections.abc import Sequence
from itertools import permutations

from eegstates.sequences.information import auto_information, entropy, entropy_rate
from eegstates.sequences.markov import markov_test, stationarity_test, symmetry_test
from eegstates.sequences.sequence import (
    StateSequence,
    coverage,
    duration,
    interval,
    occurrence,
    transitions,
)

TESTS = {
    "markov0_p": "Markov order 0 (no memory)",
    "markov1_p": "Markov order 1",
    "markov2_p": "Markov order 2",
    "stationarity_p": "Stationarity",
    "symmetry_p": "Symmetry",
}
REJECTED_BELOW = 0.01  # the p-value below which a person's sequence counts as rejecting one


def sequence_measures(
    sequence: StateSequence,
    names: Sequence[str],
    *,
    longest_block: int,
    lag_seconds: float,
    block_seconds: float,
) -> dict[str, float]:
    """All of `run_measures`, `information_measures` and `g_test_measures`."""
    return (
        run_measures(sequence, names)
        | information_measures(sequence, names, longest_block, lag_seconds)
        | g_test_measures(sequence, block_seconds)
    )


def run_measures(sequence: StateSequence, names: Sequence[str]) -> dict[str, float]:
    """Statistics of the runs: `coverage_X`, `duration_X` (s), `occurrence_X` (per s) and
    `transition_X_Y`.
    """
    probabilities = transitions(sequence).tolist()
    return (
        per_state("coverage", names, coverage(sequence).tolist())
        | per_state("duration", names, duration(sequence).tolist())
        | per_state("occurrence", names, occurrence(sequence).tolist())
        | {
            f"transition_{names[source]}_{names[target]}": probabilities[source][target]
            for source, target in permutations(range(len(names)), 2)
        }
    )


def interval_measures(sequence: StateSequence, names: Sequence[str]) -> dict[str, float]:
    """The mean interval between the runs of each state, as `interval_X` (s)."""
    return per_state("interval", names, interval(sequence).tolist())


def information_measures(
    sequence: StateSequence, names: Sequence[str], longest_block: int, lag_seconds: float
) -> dict[str, float]:
    """Information-theoretic measures, in nats: `entropy`, `entropy_rate`, `autoinformation` and
    `autoinformation_X`.

    The lag is lengthened where its windows would overlap.
    """
    lag = max(round(lag_seconds * sequence.rate), sequence.stride)
    shares = auto_information(sequence, [lag])[0].tolist()
    return {
        "entropy": entropy(sequence),
        "entropy_rate": entropy_rate(sequence, longest_block),
        "autoinformation": sum(shares),
    } | per_state("autoinformation", names, shares)


def g_test_measures(sequence: StateSequence, block_seconds: float) -> dict[str, float]:
    """The p-value of each of `TESTS`."""
    sequence = sequence.without_overlap()
    tests = [markov_test(sequence, order) for order in range(3)]
    tests += [stationarity_test(sequence, block_seconds), symmetry_test(sequence)]
    return {name: test.p for name, test in zip(TESTS, tests, strict=True)}


def per_state(measure: str, names: Sequence[str], values: Sequence[float]) -> dict[str, float]:
    """One value for each state, under names such as `coverage_A`."""
    return {f"{measure}_{name}": value for name, value in zip(names, values, strict=True)}
