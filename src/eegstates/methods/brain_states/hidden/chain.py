"""The forward–backward algorithm for many models and sequences at once, against the array API."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from eegstates.core.arrays import Dims
from eegstates.runtime.device import CPU, Backend

# A floor, relative to the best state's log likelihood. It avoids slow, subnormal numbers.
_LEAST_LOG = -30.0


@dataclass(frozen=True)
class Posterior:
    """The posterior over states of one sequence under several models, as arrays of the backend.

    Attributes:
        probabilities: (models, states, steps), summing to 1 over states.
        pairs: (models, states, states): the expected number of steps from a row to a column.
        log_likelihood: (models,), in nats.
    """

    probabilities: Annotated[Any, Dims("models", "states", "steps")]
    pairs: Annotated[Any, Dims("models", "states", "states")]
    log_likelihood: Annotated[Any, Dims("models")]


def forward_backward(
    log_likelihoods: Any,
    initial: Any,
    transitions: Any,
    starts: np.ndarray,
    piece: int,
    on: Backend = CPU,
) -> Posterior:
    """The posterior of a hidden Markov chain, with the scaling of Rabiner (1989).

    Args:
        log_likelihoods: (models, states, steps): of each step under each state.
        initial: (models, states): the probabilities with which a chain begins.
        transitions: (models, states, states), rows summing to 1 and without zeros.
        starts: (steps,): true where the chain begins anew, as after a gap.
        piece: It also begins anew every so many steps. The pieces then advance side by side.

    Example:
        >>> evidence = np.log([[[0.9, 0.5], [0.1, 0.5]]])
        >>> sticky = np.array([[[0.8, 0.2], [0.2, 0.8]]])
        >>> initial = np.full((1, 2), 0.5)
        >>> posterior = forward_backward(evidence, initial, sticky, np.arange(2) == 0, 2)
        >>> posterior.probabilities[0, 0].round(2)
        array([0.9 , 0.74])
    """
    xp, (n_models, n_states, n_steps) = on.xp, log_likelihoods.shape
    best = xp.max(log_likelihoods, axis=1, keepdims=True)
    likelihoods = _by_piece(xp.exp(xp.maximum(log_likelihoods - best, _LEAST_LOG)), piece, on)
    restarts = np.append(starts, np.ones(-n_steps % piece, bool)).reshape(-1, piece).T
    follows = xp.astype(on.put(~restarts[:, None, None, :]), log_likelihoods.dtype)
    has_restart = [row.any() for row in restarts]

    initial, reversed_ = initial[:, :, None], xp.matrix_transpose(transitions)
    forward, scales, expected = [], [], initial
    for step in range(piece):
        if step and has_restart[step]:
            expected = initial + follows[step, ...] * (expected - initial)
        joint = expected * likelihoods[step, ...]
        scales.append(xp.sum(joint, axis=1, keepdims=True))
        forward.append(joint / scales[-1])
        expected = reversed_ @ forward[-1]

    backward, ahead = [xp.ones_like(forward[0])], []
    for step in range(piece - 1, 0, -1):
        message = likelihoods[step, ...] * backward[-1] * (follows[step, ...] / scales[step])
        ahead.append(message)
        passed = transitions @ message
        backward.append(passed + (1 - follows[step, ...]) if has_restart[step] else passed)

    before = xp.stack(forward, axis=2)  # (models, states, steps of a piece, pieces)
    both = xp.matrix_transpose(before * xp.stack(backward[::-1], axis=2))
    flat = (n_models, n_states, -1)
    after = xp.reshape(xp.stack([*ahead[::-1], xp.zeros_like(forward[0])], axis=2), flat)
    return Posterior(
        xp.reshape(both, flat)[..., :n_steps],
        transitions * (xp.reshape(before, flat) @ xp.matrix_transpose(after)),
        xp.sum(xp.log(xp.stack(scales)), axis=(0, 2, 3), dtype=xp.float64)
        + xp.sum(best, axis=(1, 2), dtype=xp.float64),
    )


def _by_piece(likelihoods: Any, piece: int, on: Backend) -> Any:
    """Cut the likelihoods into pieces: (steps of a piece, models, states, pieces).

    The last piece is padded with ones, which favour no state.
    """
    xp, (*leading, n_steps) = on.xp, likelihoods.shape
    filling = xp.ones((*leading, -n_steps % piece), dtype=likelihoods.dtype, device=on.device)
    pieces = xp.reshape(xp.concat([likelihoods, filling], axis=2), (*leading, -1, piece))
    ordered = xp.permute_dims(pieces, (3, 0, 1, 2))
    return xp.reshape(xp.reshape(ordered, (-1,)), ordered.shape)  # a copy in that order
