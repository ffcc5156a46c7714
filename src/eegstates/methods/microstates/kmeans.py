"""Polarity-invariant k-means (Pascual-Marqui and others 1995), with all starts in one batch."""

import numpy as np

from eegstates.methods.microstates.peaks import draw_peaks

# Every start runs roughly on a sample of the peaks, and only the best run to the end on all.
SEARCH_PEAKS = 4000
SEARCH_TOLERANCE = 5e-5
FINALISTS = 10
BATCH_VALUES = 2**17  # activations held at once: few enough to stay in the processor's cache


def fit_maps(
    peaks: np.ndarray,
    count: int,
    *,
    restarts: int,
    max_iterations: int,
    tolerance: float,
    seed: int,
) -> np.ndarray:
    """Fit (count, channels) maps of unit length to (peaks, channels) by modified k-means.

    The peaks have the average reference. The map that explains most comes first.
    Source: Pascual-Marqui, Michel and Lehmann 1995, doi:10.1109/10.391164.

    Example:
        >>> maps = fit_maps(peaks, 4, restarts=50, max_iterations=500, tolerance=1e-7, seed=0)
    """
    peaks = peaks[peaks.any(axis=1)]
    if len(peaks) < count:
        raise ValueError(f"{count} maps cannot be fitted to {len(peaks)} peaks.")
    # With a total power of one, explained power is explained variance.
    peaks = (peaks / np.linalg.norm(peaks.astype(float))).astype(np.float32)
    sample = draw_peaks(peaks, SEARCH_PEAKS, seed)
    rng = np.random.default_rng(seed)
    starts = sample[np.array([rng.choice(len(sample), count, False) for _ in range(restarts)])]
    rough = max(tolerance, SEARCH_TOLERANCE) * len(sample) / len(peaks)
    maps, _ = _converge(sample, _unit(starts), max_iterations, rough)
    maps, explained = _step(peaks, maps)
    finalists = maps[np.argsort(-explained, kind="stable")[:FINALISTS]]
    maps, explained = _converge(peaks, finalists, max_iterations, tolerance)
    best = maps[explained.argmax()].astype(float)
    best = _unit(best - best.mean(axis=1, keepdims=True))
    return best[np.argsort(-explained_variance(peaks, best), kind="stable")]


def explained_variance(peaks: np.ndarray, maps: np.ndarray) -> np.ndarray:
    """Global explained variance of each map, over the peaks that it fits best."""
    power = (peaks @ maps.T) ** 2
    explained = np.bincount(power.argmax(axis=1), power.max(axis=1), len(maps))
    return explained / np.square(peaks, dtype=float).sum()


def _converge(
    peaks: np.ndarray, starts: np.ndarray, max_iterations: int, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    maps, explained = starts.copy(), np.zeros(len(starts))
    running = np.arange(len(starts))
    for _ in range(max_iterations):
        before = explained[running]
        maps[running], explained[running] = _step(peaks, maps[running])
        running = running[explained[running] - before >= tolerance]
        if not len(running):
            break
    return maps, explained


def _step(peaks: np.ndarray, maps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One k-means iteration of (starts, count, channels), and the power that each start explained.

    A map moves towards the first principal axis of its peaks by one step of the power method.
    """
    starts, count, channels = maps.shape
    stacked = maps.swapaxes(0, 1).reshape(-1, channels)
    sums, explained = np.zeros(stacked.shape), np.zeros(starts)
    size = max(BATCH_VALUES // len(stacked), 64)
    for first in range(0, len(peaks), size):
        batch = peaks[first : first + size]
        activation = (stacked @ batch.T).reshape(count, starts, -1)
        power = activation * activation
        best = power.max(axis=0)
        activation *= power == best
        sums += activation.reshape(len(stacked), -1) @ batch
        explained += best.sum(axis=1, dtype=float)
    moved = sums.reshape(count, starts, channels).swapaxes(0, 1)
    # A map that won no peak stays where it is.
    moved = np.where(moved.any(axis=2, keepdims=True), moved, maps)
    return _unit(moved).astype(maps.dtype), explained


def _unit(maps: np.ndarray) -> np.ndarray:
    return maps / np.linalg.norm(maps, axis=-1, keepdims=True)
