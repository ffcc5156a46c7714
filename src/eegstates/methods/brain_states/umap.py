"""UMAP (McInnes, Healy and Melville 2018) in NumPy, for cohorts of people.

umap-learn compiles for over a minute on first use, to gain a speed that matters only far beyond a
cohort's size. The neighbour graph here equals the library's, which the tests check. The layout
minimises the same loss, but moves all points of an epoch at once. Points are complex numbers.
"""

import functools

import numpy as np
from scipy.linalg import eigh
from scipy.optimize import curve_fit
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import eigsh

from eegstates.methods.brain_states.kmeans import squared_distances

_NEGATIVE_SAMPLES = 5
_LARGEST_STEP = 4.0
_OTHER_CLASS = np.exp(-5.0)  # weight of an edge between classes, at the library's target_weight
_ROWS_AT_ONCE = 500  # of any (points, points) array, so that memory grows only with the cohort


def neighbour_graph(points: np.ndarray, k: int, labels: np.ndarray | None = None) -> csr_array:
    """Symmetric (points, points) memberships. With labels, edges between classes are weakened."""
    # The library counts a point as its own first neighbour.
    graph = _union(_memberships(points, None, k - 1, np.log2(k)))
    if labels is None:
        return graph
    heads, tails = graph.tocoo().coords
    graph.data *= np.where(labels[heads] == labels[tails], 1, _OTHER_CLASS)
    return _union(_by_strongest(graph))


def lay_out(graph: csr_array, min_dist: float, epochs: int, seed: int) -> np.ndarray:
    """(points, 2) positions that keep the graph's neighbours together."""
    rng = np.random.default_rng(seed)
    vectors = _spectral_start(graph)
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
    graph = _memberships(new, points, k, np.log2(k))
    fixed = layout @ np.array([1, 1j])
    start = graph @ fixed / graph.sum(axis=1)
    rng = np.random.default_rng(seed)
    return _descend(graph, start, fixed, min_dist, max(1, epochs // 3), 0.25, rng)


def _spectral_start(graph: csr_array) -> np.ndarray:
    """The third and second leading eigenvectors of the normalised graph."""
    count, scale = graph.shape[0], diags_array(graph.sum(axis=1) ** -0.5)
    normalised = scale @ graph @ scale
    if count <= _ROWS_AT_ONCE:
        return eigh(normalised.toarray(), subset_by_index=[count - 3, count - 2])[1]
    return eigsh(normalised, 3, which="LA", tol=1e-4, rng=0)[1][:, :2]


def _nearest(rows: np.ndarray, others: np.ndarray | None, k: int) -> tuple[np.ndarray, np.ndarray]:
    """Positions and distances (rows, k) of the nearest `others`, or else the nearest other rows."""
    columns, found = rows if others is None else others, []
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        own = rows[start : start + _ROWS_AT_ONCE]
        squares = squared_distances(own, columns)
        if others is None:
            np.fill_diagonal(squares[:, start:], np.inf)
        nearest = np.sort(np.argpartition(squares, k - 1, axis=1)[:, :k], axis=1)
        found.append((nearest, np.linalg.norm(own[:, None] - columns[nearest], axis=2)))
    positions, distances = map(np.vstack, zip(*found, strict=True))
    return positions, distances


def _memberships(rows: np.ndarray, others: np.ndarray | None, k: int, total: float) -> csr_array:
    """Each row's `k` `_nearest`, with weights that decay so as to sum to `total`."""
    nearest, gaps = _nearest(rows, others, k)
    scale = np.maximum(gaps.mean(axis=1, keepdims=True), 1e-12)
    if others is None:
        gaps -= gaps.min(axis=1, keepdims=True)
    low, high = 1e-3 * scale, 1e3 * scale
    for _ in range(24):
        width = np.sqrt(low * high)
        too_wide = np.exp(-gaps / width).sum(axis=1, keepdims=True) > total
        low, high = np.where(too_wide, low, width), np.where(too_wide, width, high)
    parts = np.exp(-gaps / width).ravel(), nearest.ravel(), k * np.arange(len(rows) + 1)
    return csr_array(parts, shape=(len(rows), len(rows if others is None else others)))


def _union(graph: csr_array) -> csr_array:
    return (graph + graph.T - graph * graph.T).tocsr().sorted_indices()


def _by_strongest(graph: csr_array) -> csr_array:
    """Each row over its largest weight."""
    strongest = np.repeat(graph.max(axis=1).toarray(), np.diff(graph.indptr))
    return csr_array((graph.data / strongest, graph.indices, graph.indptr), graph.shape)


def _descend(
    graph: csr_array,
    moving: np.ndarray,
    fixed: np.ndarray | None,
    min_dist: float,
    epochs: int,
    rate: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Pull along edges, as often as their weight says, and push away from random points."""
    a, b = _similarity_curve(min_dist)
    edges = _by_strongest(graph).tocoo()
    (heads, tails), weights = edges.coords, edges.data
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
