import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import mutual_info_score

from eegstates.sequences.information import auto_information, entropy, entropy_rate
from eegstates.sequences.markov import markov_test, stationarity_test, symmetry_test
from eegstates.sequences.measures import TESTS, run_measures, sequence_measures
from eegstates.sequences.sequence import StateSequence, interval
from tests.sequences.chains import markov_chains, sticky

WEIGHTS = np.array([0.4, 0.3, 0.2, 0.1])


def sequences(chances, length, count, pieces=1):
    chains = markov_chains(chances, length, count, np.random.default_rng(0))
    return [StateSequence(tuple(np.split(c, pieces)), len(chances), 1) for c in chains]


def rejected(tests):
    p = np.array([test.p for test in tests])
    assert np.isfinite(p).mean() > 0.9
    return (p[np.isfinite(p)] < 0.05).mean()


def test_runs_and_transitions_stop_at_a_gap():
    sequence = StateSequence((np.array([0, 0, 1]), np.array([1, 1, 0]), np.array([2, 2])), 4, 2)
    found = run_measures(sequence, "abcd")
    assert [found[f"coverage_{s}"] for s in "abcd"] == [3 / 8, 3 / 8, 2 / 8, 0]
    assert [found[f"duration_{s}"] for s in "abc"] == [0.75, 0.75, 1]
    assert [found[f"occurrence_{s}"] for s in "abcd"] == [0.5, 0.5, 0.25, 0]
    assert (found["transition_a_b"], found["transition_a_c"]) == (1, 0)
    assert np.isnan([found["duration_d"], found["transition_c_a"]]).all()


def test_information_matches_the_theory_of_a_markov_chain():
    chances = sticky(WEIGHTS, 0.7)
    [sequence] = sequences(chances, 20_000, 1)
    rate = WEIGHTS @ stats.entropy(chances, axis=1)
    assert entropy(sequence) == pytest.approx(stats.entropy(WEIGHTS), abs=0.02)
    assert entropy_rate(sequence, 4) == pytest.approx(rate, abs=0.02)
    shares = auto_information(sequence, [1, 7])
    by_state = WEIGHTS * stats.entropy(chances, WEIGHTS[None], axis=1)
    np.testing.assert_allclose(shares[0], by_state, atol=0.015)
    labels = sequence.labels
    assert shares[1].sum() == pytest.approx(mutual_info_score(labels[:-7], labels[7:]))


def test_with_large_counts_the_g_test_is_the_classical_one():
    [sequence] = sequences(WEIGHTS, 10_000, 1)
    expected = stats.chi2_contingency(sequence.counts(1), lambda_="log-likelihood")
    assert markov_test(sequence, 0) == pytest.approx((expected[0], 9, expected[1]), rel=0.01)


@pytest.mark.parametrize("order", [0, 1, 2])
def test_markov_tests_hold_their_level_and_find_a_higher_order(order):
    chances = np.random.default_rng(order).dirichlet([3] * 4, size=(4,) * order)
    chains = sequences(chances, 2000, 500, pieces=4)
    assert 0.02 < rejected(markov_test(chain, order) for chain in chains) < 0.08
    if order:
        assert rejected(markov_test(chain, order - 1) for chain in chains[:30]) == 1


def test_tests_hold_their_level_on_sticky_chains_with_rare_transitions():
    chains = sequences(sticky(WEIGHTS, 0.8), 3000, 500, pieces=30)
    assert 0.02 < rejected(markov_test(chain, 2) for chain in chains) < 0.08
    assert 0.02 < rejected(symmetry_test(chain) for chain in chains) < 0.08
    assert 0.02 < rejected(stationarity_test(chain, 1000) for chain in chains) < 0.08


def test_circular_flow_and_drift_are_found():
    circular = 0.2 + 0.2 * np.roll(np.eye(4), 1, axis=1)
    assert symmetry_test(sequences(circular, 2000, 1)[0]).p < 1e-6
    halves = [sequences(sticky(WEIGHTS, stay), 2000, 1)[0].labels for stay in (0.5, 0.8)]
    assert stationarity_test(StateSequence(tuple(halves), 4, 1), 1000).p < 1e-6


def test_overlapping_windows_do_not_pass_for_memory():
    halves = np.random.default_rng(0).normal(size=(300, 401, 3))
    labels = (halves[:, 1:] + halves[:, :-1]).argmax(axis=2)
    assert rejected(markov_test(StateSequence((x,), 3, 1), 0) for x in labels) > 0.9
    assert rejected(markov_test(StateSequence((x,), 3, 1, stride=2), 0) for x in labels) < 0.08
    assert np.isnan(auto_information(StateSequence((labels[0],), 3, 1, stride=2), [1])).all()


@pytest.mark.parametrize("length", [0, 1, 5, 60])
def test_a_short_sequence_gives_no_answer_rather_than_a_wrong_one(length):
    labels = np.random.default_rng(0).integers(8, size=length)
    found = sequence_measures(
        StateSequence((labels,), 8, 1, stride=2),
        "abcdefgh",
        longest_block=8,
        lag_seconds=2,
        block_seconds=20,
    )
    assert np.isnan([found[key] for key in (*TESTS, "entropy_rate", "autoinformation")]).all()


def test_an_interval_runs_from_a_states_end_to_its_return_and_never_over_a_gap():
    stretches = (np.array([0, 0, 1, 1, 2, 0, 1]), np.array([2, 0, 2, 2]), np.array([1, 3]))
    found = interval(StateSequence(stretches, 4, rate=2))
    np.testing.assert_allclose(found, [1.5, 1, 0.5, np.nan])
