"""A penalty on a linear model's response to changes that must not move its output.

Ridge regression with the added penalty ‖responses @ weights‖² equals plain ridge regression on
features that are shrunk along those responses (tangent propagation; Simard et al. 1992).
"""

from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
import scipy


@dataclass(frozen=True)
class Damping:
    """A map M with M Mᵀ = (I + RᵀR)⁻¹ for responses R: I − Rᵀ `first`⁻ᵀ `second`⁻¹ R.

    Those two are the Cholesky factor L of I + R Rᵀ, and L + I (Andrews 1968).
    """

    responses: np.ndarray
    first: np.ndarray
    second: np.ndarray

    @classmethod
    def against(cls, responses: np.ndarray) -> Self:
        """From (changes, features): how each change moves the features, times its weight."""
        identity = np.eye(len(responses))
        root = np.linalg.cholesky(identity + responses @ responses.T)
        return cls(responses, root, root + identity)

    def apply(self, values: np.ndarray) -> np.ndarray:
        """Shrink rows of features."""
        solve = partial(scipy.linalg.solve_triangular, lower=True, check_finite=False)
        along = solve(self.second, solve(self.first, self.responses @ values.T), trans="T")
        return values - along.T.astype(self.responses.dtype) @ self.responses

    def transposed(self) -> "Damping":
        """The map that turns rows of weights on shrunk features into weights on plain ones."""
        return Damping(self.responses, self.second, self.first)
