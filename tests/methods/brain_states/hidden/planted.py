"""Simulated signal with known hidden states, and our model in hmmlearn's terms."""

import numpy as np
from hmmlearn.hmm import GaussianHMM
from scipy.linalg import block_diag

from eegstates.methods.brain_states.hidden.embedding import FREQUENCIES, unpacked
from eegstates.methods.brain_states.hidden.signals import RATE

RHYTHMS_HZ = (5, 11, 20)


def planted_signal(seed, seconds=60, channels=8, stay=0.4, sfreq=RATE, moves=(1, 2)):
    """(channels, samples) and each sample's state: noise, and a rhythm with a map per state."""
    rng, samples = np.random.default_rng(seed), round(seconds * sfreq)
    lengths = np.ceil(rng.gamma(8, stay * sfreq / 8, round(3 * seconds / stay))).astype(int)
    states = (rng.choice(moves, len(lengths)).cumsum() % 3).repeat(lengths)[:samples]
    phases = 2 * np.pi * np.take(RHYTHMS_HZ, states) / sfreq + rng.normal(0, 0.1, samples)
    maps = np.cos(np.outer(np.linspace(0, np.pi, channels), [1, 2, 3]))
    signal = 2.5 * maps[:, states] * np.sin(phases.cumsum()) + rng.normal(size=(channels, samples))
    return signal.astype(np.float32), states


def real_vectors(blocks):
    """(blocks, dimensions): of each block's first window, the real and imaginary parts."""
    first = blocks.coefficients[..., 0]
    return np.concatenate([first.real, first.imag], axis=2).reshape(len(first), -1).astype(float)


def piece_lengths(blocks, piece):
    starts = np.flatnonzero(blocks.starts | (np.arange(len(blocks)) % piece == 0))
    return np.diff(starts, append=len(blocks))


class ConstrainedHMM(GaussianHMM):
    """hmmlearn's fit, held after each round to our states: a Hermitian block per frequency."""

    def _do_mstep(self, stats):
        super()._do_mstep(stats)
        shape = (len(FREQUENCIES), 2, self.n_features // len(FREQUENCIES) // 2)
        parts = np.einsum("kfacfbd->abkfcd", self.covars_.reshape(-1, *shape, *shape))
        hermitian = parts[0, 0] + parts[1, 1] + 1j * (parts[1, 0] - parts[0, 1])
        power = np.einsum("k,kfcc->f", stats["post"] / stats["post"].sum(), hermitian).real
        self.covars_ = _real(
            hermitian + np.multiply.outer(0.01 * power, np.eye(shape[2])) / shape[2]
        )


def _real(states):
    blocks = ([np.block([[c.real, -c.imag], [c.imag, c.real]]) / 2 for c in own] for own in states)
    covariances = np.array([block_diag(*own) for own in blocks])
    return (covariances + covariances.swapaxes(1, 2)) / 2


def as_hmmlearn(model, kind=GaussianHMM, **options):
    """The same model of `real_vectors`. A complex Gaussian is a real one of twice the size."""
    channels = round((model.weights.shape[1] / len(FREQUENCIES)) ** 0.5)
    packed = model.weights.reshape(model.n_states, len(FREQUENCIES), channels, channels)
    covariances = _real(np.linalg.inv(unpacked(-packed)))
    # The prior's weight holds the means at zero.
    library = kind(model.n_states, "full", init_params="", means_weight=1e12, **options)
    library.n_features = covariances.shape[1]
    library.means_ = np.zeros(covariances.shape[:2])
    library.covars_ = covariances
    initial, transitions = model.initial.astype(float), model.transitions.astype(float)
    library.startprob_ = initial / initial.sum()
    library.transmat_ = transitions / transitions.sum(axis=1, keepdims=True)
    return library
