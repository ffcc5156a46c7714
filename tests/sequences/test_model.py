"""Each kind of state, through the one interface, on two stretches that stay in one state each."""

import numpy as np
import pytest

from eegstates.methods.brain_states.hidden.embedding import delay_embed
from eegstates.methods.brain_states.hidden.markov import fit_hidden_states
from eegstates.methods.brain_states.states import KMeansStates
from eegstates.methods.microstates.maps import Maps
from eegstates.sequences.model import decode_stretches
from eegstates.sequences.sequence import coverage, transitions

PATTERNS = np.array([[1, -1, 0, 0], [0, 0, 1, -1]]) / np.sqrt(2)
NOISE = 0.05 * np.random.default_rng(0).normal(size=(2, 4, 640))


def spectral():
    levels = (PATTERNS[..., None] + NOISE).swapaxes(1, 2)[..., None]
    return KMeansStates(np.arange(4), PATTERNS, 0.01), list(levels)


def hidden():
    rhythms = np.sin(2 * np.pi * np.outer([5, 11], np.arange(640) / 64))
    signals = list(PATTERNS[..., None] * rhythms[:, None] + NOISE)
    return fit_hidden_states(delay_embed(signals), 2, 3, 0), signals


def microstates():
    signals = PATTERNS[..., None] * np.resize([1, -1], 640) + NOISE
    return Maps(PATTERNS, ("A", "B"), np.ones(2), np.ones(2)), list(signals)


@pytest.mark.parametrize("kind", [spectral, hidden, microstates])
def test_it_gives_probabilities_per_stretch_and_the_shared_statistics(kind):
    probabilities, sequence = decode_stretches(*kind(), rate=1)
    np.testing.assert_allclose(np.sum(probabilities, axis=2), 1, atol=1e-4)
    assert coverage(sequence).tolist() == [0.5, 0.5]
    assert np.isnan(transitions(sequence)).all()
