"""UMAP (McInnes, Healy and Melville 2018) in NumPy, for cohorts of people.

umap-learn compiles for over a minute on first use, to gain a speed that matters only far beyond a
cohort's size. The neighbour graph here equals the library's, which the tests check. The layout
minimises the same loss, but moves all points of an epoch at once. Points are complex numbers.
"""

import functools

import numpy as np
from scipy.linalg import eigh
from scipy.optimize import curve_fit
from scipy.spatial.distance import cdist

_NEGATIVE_SAMPLES = 5
_LARGEST_STEP = 4.0
_OTHER_CLASS = np.exp(-5.0)  # weight of an edge between classes, at the library's target_weight


def neighbour_graph(points: np.ndarray, k: int, labels: np.ndarray | None = None) -> np.ndarray:
    """Symmetric (points, points) memberships. With labels, edges between classes are weakened."""
    distances = cdist(points, points)
    np.fill_diagonal(distances, np.inf)
    # The library counts a point as its own first neighbour.
    graph = _union(_memberships(distances, k - 1, np.log2(k), connected=True))
    if labels is None:
        return graph
    graph = graph * np.where(labels[:, None] == labels, 1, _OTHER_CLASS)
    return _union(graph / graph.max(axis=1, keepdims=True))


def lay_out(graph: np.ndarray, min_dist: float, epochs: int, seed: int) -> np.ndarray:
    """(points, 2) positions that keep the graph's neighbours together."""
    rng = np.random.default_rng(seed)
    degree = np.sqrt(graph.sum(axis=1))
    count = len(graph)
    _, vectors = eigh(graph / np.outer(degree, degree), subset_by_index=[count - 3, count - 2])
    start = 10 * (vectors - vectors.min(axis=0)) / np.maximum(np.ptp(vectors, axis=0), 1e-12)
    start += rng.normal(scale=1e-4, size=start.shape)
    return _descend(graph, start[:, 1] + 1j * start[:, 0], None, min_dist, epochs, 1.0, rng)


def project(
    new: np.ndarray,
    points: np.ndarray,
    layout: np.ndarray,
    k: int,
    min_dist: float,
    epochs: int,
    seed: int,
) -> np.ndarray:
    """Place `new` among `points`, whose `layout` stays as it is. New points ignore each other."""
    graph = _memberships(cdist(new, points), k, np.log2(k), connected=False)
    fixed = layout @ np.array([1, 1j])
    start = graph @ fixed / graph.sum(axis=1)
    rng = np.random.default_rng(seed)
    return _descend(graph, start, fixed, min_dist, max(1, epochs // 3), 0.25, rng)


def _memberships(distances: np.ndarray, k: int, total: float, *, connected: bool) -> np.ndarray:
    """Each row's `k` nearest columns, with weights that decay so as to sum to `total`."""
    nearest = np.argsort(distances, axis=1, kind="stable")[:, :k]
    gaps = np.take_along_axis(distances, nearest, axis=1)
    scale = np.maximum(gaps.mean(axis=1, keepdims=True), 1e-12)
    if connected:
        gaps = gaps - gaps[:, :1]
    low, high = 1e-3 * scale, 1e3 * scale
    for _ in range(24):
        width = np.sqrt(low * high)
        too_wide = np.exp(-gaps / width).sum(axis=1, keepdims=True) > total
        low, high = np.where(too_wide, low, width), np.where(too_wide, width, high)
    graph = np.zeros(distances.shape)
    np.put_along_axis(graph, nearest, np.exp(-gaps / width), axis=1)
    return graph


def _union(graph: np.ndarray) -> np.ndarray:
    return graph + graph.T - graph * graph.T


def _descend(
    graph: np.ndarray,
    moving: np.ndarray,
    fixed: np.ndarray | None,
    min_dist: float,
    epochs: int,
    rate: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Pull along edges, as often as their weight says, and push away from random points."""
    a, b = _similarity_curve(min_dist)
    heads, tails = np.nonzero(graph)
    weights = graph[heads, tails] / graph.max(axis=1)[heads]
    count = len(moving)
    for epoch in range(epochs):
        due = np.floor((epoch + 1) * weights) > np.floor(epoch * weights)
        head, tail = heads[due], tails[due]
        others = moving if fixed is None else fixed
        here = moving[head]
        gap = here - others[tail]
        square = gap.real**2 + gap.imag**2 + 1e-12
        power = a * square**b
        pull = _clipped(-2 * b * power / (square * (power + 1)) * gap)
        # Drawn for every edge, so that one point's edges never shift another's draws.
        drawn = rng.integers(len(others), size=(_NEGATIVE_SAMPLES, len(due)))
        gap = here - others[np.compress(due, drawn, axis=1)]
        square = gap.real**2 + gap.imag**2
        push = _clipped(2 * b / ((0.001 + square) * (a * square**b + 1)) * gap).sum(axis=0)
        # In a symmetric graph, each point is also pulled as the tail of its edges.
        step = (pull * (2 if fixed is None else 1) + push) * rate * (1 - epoch / epochs) ** 2
        moving = moving + np.bincount(head, step.real, count)
        moving += 1j * np.bincount(head, step.imag, count)
    return np.column_stack([moving.real, moving.imag])


def _clipped(steps: np.ndarray) -> np.ndarray:
    return np.clip(steps.view(float), -_LARGEST_STEP, _LARGEST_STEP).view(complex)


@functools.cache
def _similarity_curve(min_dist: float) -> tuple[float, float]:
    """a and b of 1 / (1 + a d^2b), fitted to a plateau of `min_dist` and an exponential decay."""
    distance = np.linspace(0, 3, 300)
    target = np.minimum(1, np.exp(min_dist - distance))
    (a, b), _ = curve_fit(lambda d, a, b: 1 / (1 + a * d ** (2 * b)), distance, target)
    return a, b
