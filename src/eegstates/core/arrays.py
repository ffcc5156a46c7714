"""Small helpers for arrays."""

import numpy as np
from numpy.typing import ArrayLike


def ratio(top: ArrayLike, bottom: ArrayLike, otherwise: float = 0.0) -> np.ndarray:
    """`top / bottom`, and `otherwise` where the bottom is zero."""
    out = np.full(np.broadcast_shapes(np.shape(top), np.shape(bottom)), float(otherwise))
    return np.divide(top, bottom, out=out, where=np.not_equal(bottom, 0))


def pieces(count: int, size: int) -> list[slice]:
    """At least one span over `count` items of `size` values each, small enough to work on whole."""
    step = max(2**20 // max(size, 1), 1)
    return [slice(start, start + step) for start in range(0, max(count, 1), step)]
