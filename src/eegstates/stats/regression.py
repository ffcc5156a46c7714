"""Least-squares regression with confidence intervals, with or without covariates."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from eegstates.core.arrays import ratio
from eegstates.core.families import has_relatives


@dataclass(frozen=True)
class Line:
    """A least-squares slope and the (partial) correlation. NaN where the data cannot say."""

    n: int
    slope: float = np.nan
    slope_low: float = np.nan
    slope_high: float = np.nan
    r: float = np.nan
    r_low: float = np.nan
    r_high: float = np.nan
    p: float = np.nan


def regress(
    y: ArrayLike,
    x: ArrayLike,
    covariates: np.ndarray | None = None,
    level: float = 0.95,
    families: np.ndarray | None = None,
    is_uneven: bool = False,
) -> Line:
    """Regress `y` on `x`, adjusted for `covariates` (people, columns), on the complete rows.

    The intervals allow for any `families`, which hold a whole number per person. Where the noise
    `is_uneven` between people, that of the correlation is widened as its influence function asks.
    """
    table = np.column_stack([y, x] if covariates is None else [y, x, covariates]).astype(float)
    complete = np.isfinite(table).all(axis=1)
    table, families = table[complete], None if families is None else families[complete]
    n = len(table)
    if n < 4:
        return Line(n)
    basis = column_basis(table[:, 2:])
    y_resid, x_resid = residuals(table[:, :2], basis).T
    dof = n - basis.shape[1] - 1
    if dof < 2 or not varies(np.column_stack([y_resid, x_resid]), table[:, :2]).all():
        return Line(n)
    slope = x_resid @ y_resid / (x_resid @ x_resid)
    r = np.clip(slope * np.sqrt(x_resid @ x_resid / (y_resid @ y_resid)), -1 + 1e-15, 1 - 1e-15)
    error = np.sqrt((1 - r**2) * (y_resid @ y_resid) / (x_resid @ x_resid) / dof)
    inflation, share = family_inflation(x_resid * (y_resid - slope * x_resid), families)
    z_error = inflation / np.sqrt(dof - 1)
    if is_uneven:
        zx, zy = x_resid / x_resid.std(), y_resid / y_resid.std()
        z_error *= max((zx * zy - r / 2 * (zx**2 + zy**2)).std() / (1 - r**2), 1)
    error, dof = error * inflation, max(dof * share, 1)
    slopes = slope + np.array([0, -1, 1]) * t_quantile(level, dof) * error
    fisher = np.arctanh(r) + np.array([0, -1, 1]) * t_quantile(level, np.inf) * z_error
    p = float(t_p_value(slope / error, dof))
    return Line(n, *slopes.tolist(), *np.tanh(fisher).tolist(), p)  # type: ignore[call-arg]


def family_inflation(
    contributions: np.ndarray, families: np.ndarray | None
) -> tuple[np.ndarray | float, float]:
    """The factors by which families raise a standard error and lower its degrees of freedom.

    The first is the ratio of the cluster-robust error to the robust one (Liang and Zeger 1986),
    from each person's `contributions` (people, ...) to the estimate's error. It is at least 1.
    """
    if families is None or not has_relatives(families):
        return 1.0, 1.0
    _, family, sizes = np.unique(families, return_inverse=True, return_counts=True)
    totals = np.zeros((len(sizes), *contributions.shape[1:]))
    np.add.at(totals, family, contributions)
    variances = ratio((totals**2).sum(axis=0), (contributions**2).sum(axis=0))
    # Satterthwaite's number of equal families. The fit of a line hides the errors of two of them.
    equal = float(np.sum(sizes**2) ** 2 / np.sum(sizes**4.0))
    bias = max(1 - 2 / equal, 0.1) / max(1 - 2 / len(families), 0.1)
    return np.sqrt(np.maximum(variances / bias, 1)), equal / len(families)


def column_basis(columns: np.ndarray) -> np.ndarray:
    """An orthonormal basis for a constant and `columns`. Redundant columns add nothing."""
    columns = columns[:, np.ptp(columns, axis=0) > 0]
    standard = (columns - columns.mean(axis=0)) / columns.std(axis=0)
    design = np.column_stack([np.ones(len(columns)), standard])
    vectors, sizes, _ = np.linalg.svd(design, full_matrices=False)
    return vectors[:, sizes > sizes[0] * 1e-8]


def residuals(values: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """The residuals of `values` after regression on an orthonormal `basis`."""
    return values - basis @ (basis.T @ values)


def varies(residual: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each column of `residual`, whether it exceeds the rounding error of `values`."""
    return np.abs(residual).max(axis=0) > 1e-10 * np.abs(values).max(axis=0)


def missingness_patterns(observed: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Group the columns of a (rows, columns) mask by their pattern of missing values.

    Yields the positions of the observed rows, and those of the columns that share them, so that
    one regression serves all those columns. Columns without any observed row are left out.
    """
    by_pattern: dict[bytes, list[int]] = {}
    for column, rows in enumerate(np.ascontiguousarray(observed.T)):
        by_pattern.setdefault(rows.tobytes(), []).append(column)
    for columns in by_pattern.values():
        if len(rows := np.flatnonzero(observed[:, columns[0]])):
            yield rows, np.array(columns)


def t_quantile(level: float, dof: float) -> float:
    """The critical value of Student's t for a two-sided interval at `level`."""
    tail = (1 + level) / 2
    return float(special.ndtri(tail) if np.isinf(dof) else special.stdtrit(dof, tail))


def t_p_value(t: ArrayLike, dof: ArrayLike) -> np.ndarray:
    """The two-sided p-value of Student's t."""
    return 2 * special.stdtr(dof, -np.abs(t))
