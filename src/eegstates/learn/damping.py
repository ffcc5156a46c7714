"""A penalty on a linear model's response to changes that must not move its output.

Ridge regression with the added penalty ‖responses @ weights‖² equals plain ridge regression on
features that are shrunk along those responses (tangent propagation; Simard et al. 1992).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np


@dataclass(frozen=True)
class Damping:
    """The symmetric map (I + RᵀR)^−½ for responses R, as I − Rᵀ `inner` R."""

    responses: np.ndarray
    inner: np.ndarray

    @classmethod
    def against(cls, responses: np.ndarray) -> Self:
        """From (changes, features): how each change moves the features, times its weight."""
        squares, vectors = np.linalg.eigh((responses @ responses.T).astype(float))
        roots = np.sqrt(1 + np.maximum(squares, 0))
        inner = (vectors / (roots * (roots + 1))) @ vectors.T
        return cls(responses, inner.astype(responses.dtype))

    def apply(self, values: np.ndarray) -> np.ndarray:
        """Shrink rows of features. Applied to weights on shrunk features, it gives plain ones."""
        return values - (values @ self.responses.T) @ self.inner @ self.responses
