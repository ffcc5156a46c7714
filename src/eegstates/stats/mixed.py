"""Linear mixed models with a random intercept and slope per person, and change over time."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegstates.stats.regression import t_p_value, t_quantile

# By the number of random effects.
STRUCTURES = ("no random effects", "random intercept", "random intercept and slope")


@dataclass(frozen=True)
class Slope:
    """A coefficient, such as change per unit of time, its error and that error's freedom."""

    value: float
    error: float
    dof: float

    @property
    def p(self) -> float:
        return float(t_p_value(self.value / self.error, self.dof))

    @property
    def interval(self) -> tuple[float, float]:
        return self.bounds(0.95)

    def bounds(self, level: float) -> tuple[float, float]:
        half = t_quantile(level, self.dof) * self.error
        return self.value - half, self.value + half

    def minus(self, other: "Slope") -> "Slope":
        """The difference from an independent slope, with Welch's degrees of freedom."""
        variance = self.error**2 + other.error**2
        dof = variance**2 / (self.error**4 / self.dof + other.error**4 / other.dof)
        return Slope(self.value - other.value, variance**0.5, dof)


@dataclass(frozen=True)
class Growth:
    """A fitted model, in the units of the data.

    Attributes:
        structure: The one of `STRUCTURES` that was fitted.
        failed: The richer structures that did not converge.
        intercept: The mean at time zero.
        covariance: Of people's intercepts and slopes; zero for an effect that was left out.
        shares: Of the variance: `between` people, and within them the common `trend`, their own
            `slopes` and the `residual` (Rights and Sterba 2021).
        residuals: By row, and whitened: independent and standard normal if the model holds.
    """

    structure: str
    failed: tuple[str, ...]
    intercept: float
    slope: Slope
    covariance: np.ndarray
    residual_variance: float
    shares: dict[str, float]
    residuals: np.ndarray


@dataclass(frozen=True)
class MixedFit:
    """`design` and `residuals` are whitened, and `rows` lists each person's."""

    effects: int
    failed: tuple[str, ...]
    fixed: np.ndarray
    covariance: np.ndarray
    noise: float
    design: np.ndarray
    residuals: np.ndarray
    rows: list[np.ndarray]

    def coefficient(self, column: int) -> Slope:
        """With an error that holds even where the fitted variances are wrong."""
        error, dof = _robust_error(self.design, self.residuals, self.rows, column)
        added = _variance_from_weights(self.design, self.rows, self.effects, column)
        return Slope(float(self.fixed[column]), (error**2 + added) ** 0.5, dof)


def fit_mixed(
    y: np.ndarray, design: np.ndarray, people: np.ndarray, effects: int, max_iterations: int = 200
) -> MixedFit:
    """Fit by REML, dropping random effects one by one until the fit converges.

    `design` is (rows, terms), of full rank and starting with the constant. Its first `effects`
    columns, at most two, also vary by person. Standardise it and `y`, or convergence will depend
    on their units. People with one row count too.

    Example:
        >>> fit_mixed(y, np.column_stack([ones, months, treated]), people, 1).coefficient(2).p
    """
    people = pd.factorize(people)[0]
    failed = []
    while effects and not (variances := _reml(y, design, people, effects, max_iterations)):
        failed.append(STRUCTURES[effects])
        effects -= 1
    if not effects:
        rest = y - design @ np.linalg.lstsq(design, y)[0]
        variances = np.zeros((2, 2)), float(rest @ rest / (len(y) - design.shape[1]))
    assert variances
    rows = list(pd.Series(people).groupby(people).indices.values())
    white = _whitened(np.column_stack([design, y]), rows, *variances)
    design, y = white[:, :-1], white[:, -1]
    fixed = np.linalg.lstsq(design, y)[0]
    return MixedFit(effects, tuple(failed), fixed, *variances, design, y - design @ fixed, rows)


def fit_growth(
    values: np.ndarray,
    times: np.ndarray,
    people: np.ndarray,
    *,
    random_slope: bool = True,
    max_iterations: int = 200,
) -> Growth:
    """A straight line in time. Rows are finite, and each person's are in order of time."""
    y = (values - values.mean()) / values.std()
    design = np.column_stack([np.ones(len(y)), (times - times.mean()) / times.std()])
    fit = fit_mixed(y, design, people, 1 + random_slope, max_iterations)
    trend, covariance = fit.coefficient(1), fit.covariance

    parts = np.array([covariance[0, 0], trend.value**2, covariance[1, 1], fit.noise])
    shares = (parts / parts.sum()).tolist()
    to_units = values.std() * np.array([[1, -times.mean() / times.std()], [0, 1 / times.std()]])
    intercept, slope = (to_units @ fit.fixed).tolist()
    return Growth(
        structure=STRUCTURES[fit.effects],
        failed=fit.failed,
        intercept=intercept + float(values.mean()),
        slope=Slope(slope, trend.error * float(to_units[1, 1]), trend.dof),
        covariance=to_units @ covariance @ to_units.T,
        residual_variance=float(fit.noise * values.var()),
        shares=dict(zip(("between", "trend", "slopes", "residual"), shares, strict=True)),
        residuals=fit.residuals,
    )


def _reml(
    y: np.ndarray, design: np.ndarray, people: np.ndarray, effects: int, max_iterations: int
) -> tuple[np.ndarray, float] | None:
    """The 2 × 2 covariance of the random effects and the residual variance, if they converge."""
    from statsmodels.regression.mixed_linear_model import MixedLM, MixedLMParams

    # statsmodels warns of every variance near zero; what matters is read from the result.
    with warnings.catch_warnings(action="ignore"):
        try:
            guess = _starting_covariance(y, design, people, effects, max_iterations)
            fit = MixedLM(y, design, people, design[:, :effects]).fit(
                start_params=MixedLMParams.from_components(np.zeros(design.shape[1]), cov_re=guess),
                reml=True,
                method="bfgs",
                gtol=1e-3,
                maxiter=max_iterations,
            )
        except np.linalg.LinAlgError:
            return None
    if not (fit.converged and np.isfinite(fit.cov_re).all() and fit.scale > 1e-12):
        return None
    return np.pad(fit.cov_re, (0, 2 - effects)), float(fit.scale)


def _starting_covariance(
    y: np.ndarray, design: np.ndarray, people: np.ndarray, effects: int, max_iterations: int
) -> np.ndarray:
    """The random effects' covariance over the residual variance, close to its REML estimate.

    From its own start, statsmodels is many times slower, and often stalls where people's slopes
    hardly differ. This search needs only each person's sums of products.
    """
    from scipy.optimize import minimize

    columns = np.column_stack([design, y])
    terms = design.shape[1]
    sums = np.zeros((people.max() + 1, terms + 1, terms + 1))
    np.add.at(sums, people, columns[:, :, None] * columns[:, None])
    lower = np.tril_indices(effects)

    def root(entries: np.ndarray) -> np.ndarray:
        matrix = np.zeros((effects, effects))
        matrix[lower] = entries
        return matrix

    def deviance(entries: np.ndarray) -> float:
        crossed = root(entries).T @ sums[:, :effects]
        inner = np.eye(effects) + crossed[:, :, :effects] @ root(entries)
        weighted = (sums - crossed.mT @ np.linalg.solve(inner, crossed)).sum(axis=0)
        of_design = np.linalg.slogdet(weighted[:-1, :-1])[1]
        log_residual = np.linalg.slogdet(weighted)[1] - of_design
        return np.linalg.slogdet(inner)[1].sum() + of_design + (len(y) - terms) * log_residual

    # Signs are free: held positive, the search sticks at zero with the correlation the wrong way.
    start = np.eye(effects)[lower]
    bounds = [(-1e3, 1e3)] * len(start)
    found = minimize(deviance, start, bounds=bounds, options={"maxiter": max_iterations})
    # statsmodels inverts the covariance, so it must stay clear of singular.
    return root(found.x) @ root(found.x).T + 1e-6 * np.eye(effects)


def _whitened(
    columns: np.ndarray, rows: list[np.ndarray], covariance: np.ndarray, noise: float
) -> np.ndarray:
    """`columns`, led by the design, with the dependence among each person's rows taken out."""
    white = np.empty_like(columns)
    for own in rows:
        design = columns[own, :2]
        root = np.linalg.cholesky(design @ covariance @ design.T + noise * np.eye(len(own)))
        white[own] = np.linalg.solve(root, columns[own])
    return white


def _robust_error(
    design: np.ndarray, residuals: np.ndarray, rows: list[np.ndarray], column: int
) -> tuple[float, float]:
    """A coefficient's error, clustered by person, and its freedom (Bell and McCaffrey 2002).

    A Wald test trusts the fitted variances, and fires too often in small cohorts or once the random
    slope is dropped. With equal visits for all, this is the t test of people's own slopes.
    """
    bread = np.linalg.inv(design.T @ design)
    influence, sizes, overlaps = [], [], []
    for own in rows:
        room, axes = np.linalg.eigh(np.eye(len(own)) - design[own] @ bread @ design[own].T)
        weights = axes @ (axes.T @ design[own] @ bread[column] / np.sqrt(np.maximum(room, 1e-12)))
        influence.append(weights @ residuals[own])
        sizes.append(weights @ weights)
        overlaps.append(weights @ design[own])
    gram = np.diag(sizes) - np.array(overlaps) @ bread @ np.array(overlaps).T
    return float(np.linalg.norm(influence)), float(np.trace(gram) ** 2 / (gram**2).sum())


def _variance_from_weights(
    design: np.ndarray, rows: list[np.ndarray], effects: int, column: int
) -> float:
    """What a coefficient's variance gains as the variances, which weight people, are estimates.

    This is the term of Kenward and Roger (1997), on a whitened design. It is zero for equal visits.
    """
    bread = np.linalg.inv(design.T @ design)
    pairs = list(zip(*np.tril_indices(effects), strict=True))
    information = np.zeros((len(pairs) + 1, len(pairs) + 1))
    pulls = np.empty((len(design), len(pairs) + 1))
    for own in rows:
        products = [np.outer(design[own, a], design[own, b]) for a, b in pairs]
        # The ways in which the person's covariance matrix can be misjudged.
        ways = np.array([np.eye(len(own)), *(product + product.T for product in products)])
        information += np.einsum("aij,bij->ab", ways, ways) / 2
        pulls[own] = (ways @ design[own] @ bread[column]).T
    pulls -= design @ bread @ (design.T @ pulls)
    scale = np.sqrt(np.diag(information))
    uncertainty = np.linalg.pinv(information / np.outer(scale, scale))
    return 2 * float(((pulls / scale) @ uncertainty * (pulls / scale)).sum())
