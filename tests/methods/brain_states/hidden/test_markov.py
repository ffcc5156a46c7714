from itertools import product

import array_api_strict
import numpy as np
import pytest

from eegstates.methods.brain_states.hidden.chain import forward_backward
from eegstates.methods.brain_states.hidden.embedding import (
    BLOCK_RATE,
    Blocks,
    block_centres,
    delay_embed,
    joined,
)
from eegstates.methods.brain_states.hidden.markov import DECODED_PIECE, decode, fit_hidden_states
from eegstates.runtime.device import Backend
from eegstates.sequences.recurrence import overlap_counts, recurrence
from eegstates.sequences.sequence import StateSequence, duration
from tests.methods.brain_states.hidden.planted import (
    as_hmmlearn,
    piece_lengths,
    planted_signal,
    real_vectors,
)


def training(channels=8):
    return joined([delay_embed([planted_signal(seed, 30, channels)[0]]) for seed in range(4)])


@pytest.fixture(scope="module")
def model():
    return fit_hidden_states(training(), 3, 6, seed=0)


@pytest.mark.parametrize("channels", [4, 19])
def test_planted_states_and_their_lifetime_are_recovered_in_a_new_person(channels):
    signal, truth = planted_signal(9, channels=channels)
    found = fit_hidden_states(training(channels), 3, 6, seed=0)
    sequence = StateSequence((found.probabilities([signal])[0].argmax(axis=1),), 3, BLOCK_RATE)
    overlap = overlap_counts(sequence.labels, truth[block_centres(len(truth))], 3)
    assert recurrence(overlap).agreement > 0.85
    np.testing.assert_allclose(duration(sequence), 0.4, rtol=0.2)


def test_states_that_differ_only_in_the_direction_of_a_phase_lag_are_told_apart():
    rng, time = np.random.default_rng(0), np.arange(64 * 60) / 64
    truth = (time // 0.75 % 2).astype(int)
    lags = np.outer(np.arange(4), 2 * truth - 1)
    signal = 2 * np.sin(2 * np.pi * 11 * time + lags) + rng.normal(size=lags.shape)
    [found] = fit_hidden_states(delay_embed([signal]), 2, 25, seed=0).probabilities([signal])
    overlap = overlap_counts(found.argmax(axis=1), truth[block_centres(len(truth))], 2)
    assert recurrence(overlap).agreement > 0.9


def test_likelihood_and_posteriors_are_hmmlearns_across_gaps(model):
    signal, _ = planted_signal(5, 30)
    blocks = delay_embed(np.split(signal, [100, 900], axis=1))
    blocks = Blocks(blocks.coefficients[..., :1], blocks.starts)
    lengths = piece_lengths(blocks, DECODED_PIECE)
    likelihood, posteriors = as_hmmlearn(model).score_samples(real_vectors(blocks), lengths)
    ours = decode([model], blocks)
    assert ours.log_likelihood[0] == pytest.approx(likelihood, rel=1e-5)
    np.testing.assert_allclose(ours.probabilities[0].T, posteriors, atol=1e-3)


def test_expected_transitions_are_those_of_every_path_and_none_crosses_a_gap():
    rng = np.random.default_rng(0)
    evidence, initial = rng.normal(size=(2, 7)), np.array([0.3, 0.7])
    chances, starts = rng.dirichlet([1, 1], 2), np.isin(np.arange(7), [0, 2])
    follows = np.array([1, 3, 4, 6])  # pieces of 5 begin anew at step 5
    expected, total = np.zeros((2, 2)), 0
    for path in map(np.array, product([0, 1], repeat=7)):
        weight = np.exp(evidence[path, np.arange(7)].sum()) * initial[path[[0, 2, 5]]].prod()
        weight *= chances[path[follows - 1], path[follows]].prod()
        np.add.at(expected, (path[follows - 1], path[follows]), weight)
        total += weight
    found = forward_backward(evidence[None], initial[None], chances[None], starts, 5)
    np.testing.assert_allclose(found.pairs[0], expected / total)
    assert found.log_likelihood[0] == pytest.approx(np.log(total))


def test_decoding_models_together_changes_none_of_them(model):
    blocks, other = training(), fit_hidden_states(training(), 3, 1, seed=1)
    together = decode([other, model], blocks).probabilities[1]
    np.testing.assert_allclose(together, decode([model], blocks).probabilities[0], atol=1e-4)


def test_the_kernels_give_the_same_on_another_device(model):
    strict, blocks = Backend(array_api_strict, array_api_strict.Device("device1")), training()
    there = fit_hidden_states(blocks, 3, 6, 0, strict)
    np.testing.assert_allclose(there.transitions, model.transitions, atol=1e-3)
    expected = decode([model], blocks).probabilities
    np.testing.assert_allclose(decode([model], blocks, strict).probabilities, expected, atol=1e-3)


def test_neither_unit_nor_a_channels_gain_matters(model):
    signal, _ = planted_signal(5, 20)
    gains = 1e-6 * np.linspace(1, 3, 8, dtype=np.float32)[:, None]
    expected = model.probabilities([signal])
    np.testing.assert_allclose(model.probabilities([gains * signal]), expected, atol=1e-2)


def test_flat_channels_silence_and_spikes_leave_everything_finite(model):
    signal, _ = planted_signal(5, 20)
    signal[:5], signal[:, :400], signal[7, 900] = 0, 0, 1e9
    assert np.isfinite(model.probabilities([signal])).all()
    assert np.isfinite(fit_hidden_states(delay_embed([signal]), 6, 3, 0).weights).all()
