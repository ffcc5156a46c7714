"""k-means with all restarts in one array, written against the array API."""

from typing import Any

import numpy as np

from eegstates.runtime.device import CPU, Backend

_MOST_ITERATIONS = 300
_TRIAL_ITERATIONS = 15  # by then the best start leads, and only that one goes on
_TOLERANCE = 1e-4  # of the centres' squared shift, relative to the variance, as in scikit-learn


def kmeans(points: np.ndarray, k: int, restarts: int, seed: int, on: Backend = CPU) -> np.ndarray:
    """Lloyd's k-means from `restarts` k-means++ starts (Arthur and Vassilvitskii 2007).

    Args:
        points: (points, dimensions), all dimensions in one unit.

    Returns:
        The (k, dimensions) centres of the best restart, in that unit, the most populous first.

    Example:
        >>> kmeans(np.array([[0.0], [1.0], [2.0], [9.0]]), k=2, restarts=3, seed=0).ravel()
        array([1., 9.])
    """
    middle = points.mean(axis=0)
    centred = (points - middle).astype(np.float32)
    starts = _plus_plus_starts(centred, k, restarts, np.random.default_rng(seed))
    placed = on.put(centred)
    trials, inertia, _ = lloyd(placed, on.put(starts), on.xp, _TRIAL_ITERATIONS)
    best = int(on.xp.argmin(inertia))
    centres, _, counts = map(on.fetch, lloyd(placed, trials[best : best + 1, ...], on.xp))
    return centres[0, np.argsort(-counts[0], kind="stable")] + middle


def lloyd(
    points: Any, centres: Any, xp: Any, iterations: int = _MOST_ITERATIONS
) -> tuple[Any, Any, Any]:
    """Lloyd's iterations on (restarts, k, dimensions) centres: the centres, inertia and counts."""
    restarts, k, _ = centres.shape
    tolerance = _TOLERANCE * float(xp.mean(xp.var(points, axis=0)))
    for _ in range(iterations):
        flat = xp.reshape(centres, (restarts * k, -1))
        # Squared distances, less the points' own norms, which no choice of centre changes.
        excess = (-2 * flat) @ points.T
        excess += xp.sum(flat * flat, axis=1, keepdims=True)
        excess = xp.reshape(excess, (restarts, k, -1))
        least = xp.min(excess, axis=1, keepdims=True)
        members = xp.astype(excess == least, points.dtype)
        counts = xp.sum(members, axis=2, keepdims=True)
        sums = xp.reshape(xp.reshape(members, (restarts * k, -1)) @ points, centres.shape)
        moved = xp.where(counts > 0, sums / xp.maximum(counts, 1.0), centres)
        shift = float(xp.max(xp.sum((moved - centres) ** 2, axis=(1, 2))))
        centres = moved
        if shift <= tolerance:
            break
    return centres, xp.sum(least, axis=(1, 2)) + xp.sum(points * points), counts[..., 0]


def squared_distances(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Squared Euclidean distances: (points, centres)."""
    norms = np.einsum("ij,ij->i", points, points)[:, None] + np.square(centres).sum(axis=1)
    return np.maximum(norms - 2 * points @ centres.T, 0)


def _plus_plus_starts(
    points: np.ndarray, k: int, restarts: int, rng: np.random.Generator
) -> np.ndarray:
    """k-means++ starts: each further centre is drawn in proportion to its squared distance."""
    chosen = [rng.integers(len(points), size=restarts)]
    nearest = np.full((restarts, len(points)), np.inf)
    norms = np.vecdot(points, points)
    for _ in range(k - 1):
        distances = norms + norms[chosen[-1], None] - 2 * points[chosen[-1]] @ points.T
        nearest = np.minimum(nearest, np.maximum(distances, 0))
        running = nearest.cumsum(axis=1)
        chosen.append((running < rng.random((restarts, 1)) * running[:, -1:]).sum(axis=1))
    return points[np.array(chosen).T]
