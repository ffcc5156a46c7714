"""A hidden Markov model whose states are zero-mean Gaussians of the embedded signal."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from eegstates.core.arrays import Dims
from eegstates.learn.kmeans import kmeans, squared_distances
from eegstates.methods.brain_states.hidden.chain import Posterior, forward_backward
from eegstates.methods.brain_states.hidden.embedding import (
    BLOCK_RATE,
    Blocks,
    cross_products,
    delay_embed,
    unpacked,
)
from eegstates.runtime.device import CPU, Backend

FITTED_PIECE = round(2.5 * BLOCK_RATE)
DECODED_PIECE = round(10 * BLOCK_RATE)

_PRIOR_BLOCKS = 10  # of the average state, which each state is given so that none can collapse
_RIDGE = 0.01  # of the mean power: references and cleaning leave covariances short of full rank
_STARTS = 4  # of k-means
_SELF_TRANSITION = 0.7  # the initial probability of staying in a state


@dataclass(frozen=True)
class HiddenStates:
    """A fitted hidden Markov model, the most frequent state first.

    Attributes:
        weights: (states, frequencies × channels²) and
        offsets: (states,): a block's log likelihood is `weights @ cross_products + offsets`.
        initial: (states,): each state's share of the training signal.
        transitions: (states, states): probabilities from a row to a column, per block.
    """

    weights: Annotated[np.ndarray, Dims("states", "frequencies_by_channels")]
    offsets: Annotated[np.ndarray, Dims("states")]
    initial: Annotated[np.ndarray, Dims("states")]
    transitions: Annotated[np.ndarray, Dims("states", "states")]

    @property
    def n_states(self) -> int:
        return len(self.initial)

    def probabilities(self, stretches: Sequence[np.ndarray]) -> list[np.ndarray]:
        """(blocks, states) posteriors for each (regions, samples) stretch at 64 Hz."""
        blocks = delay_embed(stretches)
        probabilities = decode([self], blocks).probabilities[0].T
        return np.split(probabilities, np.flatnonzero(blocks.starts)[1:])


def fit_hidden_states(
    blocks: Blocks, n_states: int, rounds: int, seed: int, on: Backend = CPU
) -> HiddenStates:
    """Fit the model by expectation–maximisation, starting from k-means on block amplitudes.

    The model is that of Vidaurre and others (2018), "Spontaneous cortical activity transiently
    organises into frequency specific phase-coupling networks", in the basis of `embedding`.

    Example:
        >>> signal = np.random.default_rng(0).normal(size=(4, 2560))
        >>> signal[0, :640] += 3 * np.sin(2 * np.pi * 10 * np.arange(640) / 64)
        >>> model = fit_hidden_states(delay_embed([signal]), n_states=2, rounds=5, seed=0)
        >>> round(float(model.initial[1]), 2)  # the share of the time with that rhythm
        0.25
    """
    products = cross_products(on.put(blocks.coefficients), on.xp)
    shape = blocks.coefficients.shape[1:3]
    members = on.put(_initial_memberships(blocks, n_states, seed))
    pairs = len(blocks) * (_SELF_TRANSITION * np.eye(n_states) + (1 - _SELF_TRANSITION) / n_states)
    for remaining in range(rounds, -1, -1):
        sums, counts = on.fetch(members @ products), on.fetch(on.xp.sum(members, axis=1))
        model = _maximisation_step(sums, counts, pairs, shape)
        if remaining:
            posterior = _posterior([model], products, blocks.starts, FITTED_PIECE, on)
            members, pairs = posterior.probabilities[0, ...], on.fetch(posterior.pairs[0, ...])
    order = np.argsort(-model.initial, kind="stable")
    return HiddenStates(
        model.weights[order],
        model.offsets[order],
        model.initial[order],
        model.transitions[np.ix_(order, order)],
    )


def decode(models: Sequence[HiddenStates], blocks: Blocks, on: Backend = CPU) -> Posterior:
    """The posterior of each model, as NumPy arrays. The cross-products are computed once."""
    products = cross_products(on.put(blocks.coefficients), on.xp)
    posterior = _posterior(models, products, blocks.starts, DECODED_PIECE, on)
    return Posterior(
        *map(on.fetch, (posterior.probabilities, posterior.pairs, posterior.log_likelihood))
    )


def gaussian_terms(covariances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The log likelihood of zero-mean complex Gaussians, as `weights` and `offsets`.

    `covariances` is (states, frequencies, channels, channels).
    """
    precisions = np.linalg.inv(covariances)
    weights = -(precisions.real + precisions.imag).reshape(len(covariances), -1)
    return weights, -np.linalg.slogdet(np.pi * covariances)[1].sum(axis=1)


def _posterior(
    models: Sequence[HiddenStates], products: Any, starts: np.ndarray, piece: int, on: Backend
) -> Posterior:
    weights, offsets, initial, transitions = (
        on.put(np.array([getattr(model, name) for model in models]))
        for name in ("weights", "offsets", "initial", "transitions")
    )
    xp = on.xp
    evidence = xp.reshape(weights, (-1, products.shape[1])) @ products.T
    evidence = xp.reshape(evidence, (*offsets.shape, -1)) + offsets[..., None]
    return forward_backward(evidence, initial, transitions, starts, piece, on)


def _maximisation_step(
    sums: np.ndarray, counts: np.ndarray, pairs: np.ndarray, shape: tuple[int, ...]
) -> HiddenStates:
    """The M-step: the model that best explains each state's cross-products and expected counts."""
    n_channels = shape[1]
    scatter = unpacked(sums.reshape(len(sums), *shape, n_channels))
    average = scatter.sum(axis=0) / counts.sum()
    power = np.trace(average, axis1=1, axis2=2).real / n_channels
    ridge = np.multiply.outer(_RIDGE * power + 1e-9, np.eye(n_channels))
    effective_counts = (counts + _PRIOR_BLOCKS)[:, None, None, None]
    weights, offsets = gaussian_terms(
        (scatter + _PRIOR_BLOCKS * average) / effective_counts + ridge
    )
    initial, pairs = counts + 1, pairs + 1
    parts = (
        weights,
        offsets,
        initial / initial.sum(),
        pairs / pairs.sum(axis=1, keepdims=True),
    )
    return HiddenStates(*(part.astype(np.float32) for part in parts))


def _initial_memberships(blocks: Blocks, n_states: int, seed: int) -> np.ndarray:
    """(states, blocks) of 0 and 1, from k-means on the amplitudes."""
    power = np.einsum("bfcw->bfc", np.square(np.abs(blocks.coefficients)))
    levels = np.sqrt(power).reshape(len(blocks), -1)
    centres = kmeans(levels[::4], n_states, _STARTS, seed)
    labels = squared_distances(levels, centres).argmin(axis=1)
    return (labels == np.arange(n_states)[:, None]).astype(np.float32)
