import numpy as np


def markov_chains(chances, length, count, rng):
    """(count, length) states. `chances` has an axis for each remembered state, then the next."""
    order, burn_in = chances.ndim - 1, 50
    limits = chances.cumsum(axis=-1)[..., :-1]
    states = np.zeros((length + burn_in, count), dtype=np.int8)
    for step in range(order, len(states)):
        past = tuple(states[step - order : step])
        states[step] = (rng.random((count, 1)) > limits[past]).sum(axis=1)
    return states[burn_in:].T


def sticky(weights, stay):
    """A reversible first-order chain."""
    return stay * np.eye(len(weights)) + (1 - stay) * np.asarray(weights)
