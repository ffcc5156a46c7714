"""Small helpers for arrays."""

import numpy as np
from numpy.typing import ArrayLike


class Dims:
    """The names of an array's last axes, declared with a record's field and stored with its values.

    For instance `weights: Annotated[np.ndarray, Dims("windows", "states")]`. On a list, dictionary
    or record of arrays, it names the axes of every array within.
    """

    def __init__(self, *names: str) -> None:
        self.names = names


def ratio(numerator: ArrayLike, denominator: ArrayLike, otherwise: float = 0.0) -> np.ndarray:
    """The quotient `numerator / denominator`, and `otherwise` where the denominator is zero."""
    out = np.full(np.broadcast_shapes(np.shape(numerator), np.shape(denominator)), float(otherwise))
    return np.divide(numerator, denominator, out=out, where=np.not_equal(denominator, 0))


def median(values: np.ndarray, axis: int = -1, keepdims: bool = False) -> np.ndarray:
    """`np.median` along one axis that is not empty, by NumPy's far quicker vectorised sort."""
    ordered = np.sort(np.moveaxis(values, axis, -1))
    count = ordered.shape[-1]
    middle = (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2
    middle = np.where(np.isnan(ordered[..., -1]), np.nan, middle)
    return np.expand_dims(middle, axis) if keepdims else middle


def pieces(count: int, size: int) -> list[slice]:
    """Slices that divide `count` items of `size` values each into chunks of about a million values.
    There is always at least one.
    """
    step = max(2**20 // max(size, 1), 1)
    return [slice(start, start + step) for start in range(0, max(count, 1), step)]
