"""Sets of half-open sample ranges, as integer arrays of shape (n, 2)."""

from collections.abc import Iterable

import numpy as np


def union(*sets: Iterable, bridge: int = 0) -> np.ndarray:
    """The union of sets of ranges, sorted. Ranges within `bridge` samples are joined."""
    if all(isinstance(s, np.ndarray | list) and not len(s) for s in sets):  # as for most channels
        return np.empty((0, 2), np.int64)
    ranges = np.concatenate([np.array(s, np.int64).reshape(-1, 2) for s in (*sets, [])])
    if not len(ranges):
        return ranges
    ranges = ranges[np.argsort(ranges[:, 0], kind="stable")]
    furthest_stop = np.maximum.accumulate(ranges[:, 1])
    new_ranges = np.flatnonzero(ranges[1:, 0] > furthest_stop[:-1] + bridge) + 1
    return np.column_stack(
        [ranges[np.r_[0, new_ranges], 0], furthest_stop[np.r_[new_ranges - 1, -1]]]
    )


def between(cuts: np.ndarray, start: int, stop: int) -> np.ndarray:
    """The parts of one range that lie outside `cuts`, a union. An empty cut still divides it."""
    cuts = cuts[np.searchsorted(cuts[:, 1], start, "right") : np.searchsorted(cuts[:, 0], stop)]
    parts = np.column_stack([np.r_[start, cuts[:, 1]], np.r_[cuts[:, 0], stop]])
    return parts[parts[:, 1] > parts[:, 0]]


def runs(mask: np.ndarray) -> np.ndarray:
    """The ranges in which `mask` is true."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def length(ranges: np.ndarray) -> int:
    """The total number of samples in the ranges."""
    return int((ranges[:, 1] - ranges[:, 0]).sum())
