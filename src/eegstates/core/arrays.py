"""Arithmetic that NumPy lacks."""

import numpy as np
from numpy.typing import ArrayLike


def ratio(top: ArrayLike, bottom: ArrayLike, otherwise: float = 0.0) -> np.ndarray:
    """`top / bottom`, and `otherwise` where the bottom is zero."""
    out = np.full(np.broadcast_shapes(np.shape(top), np.shape(bottom)), float(otherwise))
    return np.divide(top, bottom, out=out, where=np.not_equal(bottom, 0))
