"""Kernel ridge regression as a Gaussian process: marginal likelihood and leave-one-out decisions.

Kernels are (rows, rows) and targets (rows, columns), both centred. A penalty is in units of the
kernel's mean diagonal. Source: Rasmussen and Williams 2006, section 5.4.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.linalg import get_lapack_funcs
from scipy.special import softmax

from eegstates.core.families import members_by_size

# The most rows whose marginal likelihood is computed, since its cost is cubic for every candidate.
MOST_ROWS = 600


@dataclass(frozen=True)
class ViewPrior:
    """What is believed of the views before the evidence.

    Attributes:
        favour: The odds of the first view alone, against any other choice of views.
        lent: The part of the first view's share that always goes to the second.
        last_odds: The odds of a choice with the last view, against the same without it.
    """

    favour: float = 1
    lent: float = 0
    last_odds: float = 1


def centred(kernels: np.ndarray) -> np.ndarray:
    """Double-centre kernels in their last two axes, as if the features had been centred."""
    means = kernels.mean(axis=-1, keepdims=True)
    about_mean = kernels - means
    about_mean -= (means - means.mean(axis=-2, keepdims=True)).swapaxes(-1, -2)
    return about_mean


def weigh_views(
    kernels: np.ndarray,
    targets: np.ndarray,
    penalties: Sequence[float],
    prior: ViewPrior,
) -> tuple[np.ndarray, np.ndarray]:
    """Bayesian model averaging of the views' shares (fits, views) and the penalty (fits,).

    `targets` is (fits, rows, columns). The candidates are every subset of views, in equal shares,
    with every penalty.
    """
    chosen = np.array(list(product([0, 1], repeat=len(kernels)))[1:])
    shares = chosen / chosen.sum(axis=1, keepdims=True)
    odds = np.where(shares[:, 0] == 1, prior.favour, 1) * prior.last_odds ** chosen[:, -1]
    if prior.lent:
        shares[:, :2] += prior.lent * shares[:, :1] * [-1, 1]
    mixed = (np.tensordot(share, kernels, 1) for share in shares)
    evidence = np.array([[log_evidence(k, targets, p) for p in penalties] for k in mixed])
    # Indicators of several groups have one column too many, which must not count again.
    rank = max(np.linalg.matrix_rank(targets[0]), 1)
    posterior = softmax(rank * evidence + np.log(odds)[:, None, None], axis=(0, 1))
    return posterior.sum(axis=1).T @ shares, np.exp(np.log(penalties) @ posterior.sum(axis=0))


def log_evidence(kernel: np.ndarray, targets: np.ndarray, penalty: float) -> np.ndarray:
    """Each fit's log marginal likelihood per column, up to a constant.

    `targets` is (fits, rows, columns). The intercept and the overall variance are free.
    """
    fits, count, columns = targets.shape
    factor = _cholesky(kernel, penalty)
    [solve] = get_lapack_funcs(["trtrs"], [factor])
    whitened, _ = solve(factor, targets.swapaxes(0, 1).reshape(count, -1), lower=True)
    residual_ss = np.square(whitened).sum(axis=0).reshape(fits, columns).sum(axis=1)
    # Centring leaves one direction with nothing but the penalty. It belongs to the intercept.
    half_log_determinant = np.log(factor.diagonal()).sum() - np.log(penalty) / 2
    return -(count - 1) / 2 * np.log(residual_ss + 1e-300) - half_log_determinant


def solve_ridge(kernel: np.ndarray, targets: np.ndarray, penalty: float) -> np.ndarray:
    """The dual weights of kernel ridge regression, in the shape of `targets`."""
    [solve] = get_lapack_funcs(["potrs"], [kernel])
    return solve(_cholesky(kernel, penalty), targets, lower=True)[0]


def ridge_duals(
    kernel: np.ndarray, targets: np.ndarray, penalty: float, families: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The dual weights of ridge regression, and the `left_out_decisions`."""
    [invert] = get_lapack_funcs(["trtri"], [kernel])
    root, _ = invert(_cholesky(kernel, penalty), lower=True, overwrite_c=True)
    duals = root.T @ (root @ targets.astype(root.dtype))
    intercept = 1 / (penalty * len(targets))
    return duals, left_out_decisions(
        duals, lambda rows: _gram(root.T[rows]) - intercept, targets, families
    )


def tall_ridge_duals(
    table: np.ndarray, targets: np.ndarray, penalty: float, families: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """`ridge_duals` in the primal form, for a centred (rows, features) `table`. Overwrites it."""
    [solve] = get_lapack_funcs(["trtrs"], [table])
    whitened, _ = solve(_cholesky(table.T @ table, penalty), table.T, lower=True, overwrite_b=True)
    errors = targets - whitened.T @ (whitened @ targets.astype(table.dtype))
    return errors / penalty, smoother_left_out(errors, whitened.T, targets, families)


def smoother_left_out(
    errors: np.ndarray, root: np.ndarray, targets: np.ndarray, families: np.ndarray | None
) -> np.ndarray:
    """The `left_out_decisions` of a fit whose hat matrix is `root @ root.T` and an intercept's."""

    def blocks(rows: np.ndarray) -> np.ndarray:
        return np.eye(rows.shape[1]) - 1 / len(targets) - _gram(root[rows])

    return left_out_decisions(errors, blocks, targets, families)


def left_out_decisions(
    errors: np.ndarray,
    blocks: Callable[[np.ndarray], np.ndarray],
    targets: np.ndarray,
    families: np.ndarray | None,
) -> np.ndarray:
    """Each row's decision from a fit without it and its family, in closed form.

    `blocks` gives, for rows (families, members), those diagonal blocks of the matrix that turns
    targets into `errors`. The decisions omit the others' mean target, which would betray the labels
    that are left out.
    """
    count, decisions = len(targets), np.zeros(targets.shape)
    for rows in members_by_size(np.arange(count) if families is None else families):
        if others := count - rows.shape[1]:
            left_out_errors = np.linalg.solve(blocks(rows), errors[rows])
            mean_of_others = -targets[rows].sum(axis=1, keepdims=True) / others
            decisions[rows] = targets[rows] - left_out_errors - mean_of_others
    return decisions


def _gram(vectors: np.ndarray) -> np.ndarray:
    return vectors @ vectors.swapaxes(-1, -2)


def _cholesky(kernel: np.ndarray, penalty: float) -> np.ndarray:
    """The lower Cholesky factor of the kernel with the penalty added to its diagonal."""
    covariance = kernel.copy()
    covariance.flat[:: len(kernel) + 1] += penalty
    [factorise] = get_lapack_funcs(["potrf"], [kernel])
    factor, failed = factorise(covariance.T, lower=True, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("The penalty is lost in the kernel's rounding error.")
    return factor
