"""The tangent space of covariance and cross-spectral matrices.

Matrices are positive definite, real symmetric or complex Hermitian, and stand in the last two
axes. Leading axes broadcast, so one call serves every band.
Source: Barachant et al. 2012, doi:10.1109/TBME.2011.2172210.

Example:
    Matrices of shape (bands, n, n), in any unit, to log-Euclidean vectors of shape (bands, n²) if
    they are complex, or (bands, n(n + 1)/2) if real:

    >>> to_vectors(matrix_function(shrink(matrices, 0.001), np.log))
"""

from collections.abc import Callable

import numpy as np


def shrink(matrices: np.ndarray, amount: float) -> np.ndarray:
    """Shrinkage towards a multiple of the identity with the same trace. It restores full rank."""
    size = matrices.shape[-1]
    power = np.trace(matrices, axis1=-2, axis2=-1).real[..., None, None] / size
    return (1 - amount) * matrices + amount * power * np.eye(size, dtype=power.dtype)


def matrix_function(
    matrices: np.ndarray, function: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """Apply `function` to the eigenvalues: `np.log` gives the matrix logarithm."""
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(values)[..., None, :]) @ vectors.conj().swapaxes(-1, -2)


def to_vectors(matrices: np.ndarray) -> np.ndarray:
    """Vectorise symmetric or Hermitian matrices, as for the tangent space.

    A vector holds the upper triangle, with off-diagonal entries times √2 to keep the Frobenius
    norm, followed by the imaginary parts, if any.
    """
    rows, columns = np.triu_indices(matrices.shape[-1])
    weights = np.where(rows == columns, 1, np.sqrt(2)).astype(matrices.real.dtype)
    upper = matrices[..., rows, columns] * weights
    if not np.iscomplexobj(matrices):
        return upper
    return np.concatenate([upper.real, upper.imag[..., rows != columns]], axis=-1)


def to_matrices(vectors: np.ndarray, size: int) -> np.ndarray:
    """Undo `to_vectors` for matrices of `size` rows."""
    rows, columns = np.triu_indices(size)
    upper = vectors[..., : len(rows)].copy()
    if vectors.shape[-1] > len(rows):
        upper = upper.astype(np.result_type(upper, np.complex64))
        upper.imag[..., rows != columns] = vectors[..., len(rows) :]
    upper[..., rows != columns] /= np.sqrt(2)
    matrices = np.zeros((*vectors.shape[:-1], size, size), upper.dtype)
    matrices[..., columns, rows] = upper.conj()
    matrices[..., rows, columns] = upper
    return matrices
