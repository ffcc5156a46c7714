"""Linear mixed models with a random intercept and slope per person, and change over time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegstates.stats.regression import t_p_value, t_quantile

# By the number of random effects.
STRUCTURES = ("no random effects", "random intercept", "random intercept and slope")
_GRADIENT_TOLERANCE = 1e-3  # of the deviance, per person: below it a fit has converged
_NO_RESIDUAL = 1e-8  # one minus the leverage: below it, the fit passes through a person's values


@dataclass(frozen=True)
class Slope:
    """A regression coefficient with its standard error and degrees of freedom."""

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
    """A fitted linear growth model, in the units of the data.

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
    """A fitted linear mixed model.

    `design` and `residuals` are whitened, and `rows` and `clusters` are `_rows_by_count` of the
    people and of their families.
    """

    effects: int
    failed: tuple[str, ...]
    fixed: np.ndarray
    covariance: np.ndarray
    noise: float
    design: np.ndarray
    residuals: np.ndarray
    rows: list[np.ndarray]
    clusters: list[np.ndarray]

    def coefficient(self, column: int) -> Slope:
        """A fixed effect, with a standard error that holds even if the variances are wrong."""
        error, dof = _robust_error(self.design, self.residuals, self.clusters, column)
        added = _kenward_roger_term(self.design, self.rows, self.effects, column)
        return Slope(float(self.fixed[column]), (error**2 + added) ** 0.5, dof)


def fit_mixed(
    y: np.ndarray,
    design: np.ndarray,
    people: np.ndarray,
    effects: int,
    max_iterations: int = 200,
    families: np.ndarray | None = None,
) -> MixedFit:
    """Fit a linear mixed model by REML, dropping random effects one by one until it converges.

    `design` is (rows, terms), of full rank and starting with the constant. Its first `effects`
    columns, at most two, also vary by person. Standardise it and `y`, or convergence will depend
    on their units. People with one row count too. Errors allow for any `families`, which hold a
    whole number for each row.

    Example:
        >>> fit_mixed(y, np.column_stack([ones, months, treated]), people, 1).coefficient(2).p
    """
    people = pd.factorize(people)[0]
    failed = []
    while effects and not (variances := _reml(y, design, people, effects, max_iterations)):
        failed.append(STRUCTURES[effects])
        effects -= 1
    if not effects:
        errors = y - design @ np.linalg.lstsq(design, y)[0]
        variances = np.zeros((2, 2)), float(errors @ errors / (len(y) - design.shape[1]))
    assert variances
    rows = _rows_by_count(people)
    whitened = _whitened(np.column_stack([design, y]), rows, *variances)
    design, y = whitened[:, :-1], whitened[:, -1]
    fixed = np.linalg.lstsq(design, y)[0]
    residuals, clusters = y - design @ fixed, rows if families is None else _rows_by_count(families)
    return MixedFit(effects, tuple(failed), fixed, *variances, design, residuals, rows, clusters)


def fit_growth(
    values: np.ndarray,
    times: np.ndarray,
    people: np.ndarray,
    *,
    random_slope: bool = True,
    max_iterations: int = 200,
    families: np.ndarray | None = None,
) -> Growth:
    """Fit a linear growth model. Rows are finite, and each person's are in order of time."""
    y = (values - values.mean()) / values.std()
    design = np.column_stack([np.ones(len(y)), (times - times.mean()) / times.std()])
    fit = fit_mixed(y, design, people, 1 + random_slope, max_iterations, families)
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
    """Restricted maximum likelihood: the random effects' covariance and the residual variance.

    statsmodels is many times slower, and often stalls where people's slopes hardly differ. This
    search needs only each person's sums of products.
    """
    from scipy.optimize import minimize

    columns, dof = np.column_stack([design, y]), len(y) - design.shape[1]
    total, lower = columns.T @ columns, np.tril_indices(effects)
    sums = np.zeros((people.max() + 1, effects, columns.shape[1]))
    np.add.at(sums, people, columns[:, :effects, None] * columns[:, None])

    def objective(entries: np.ndarray) -> tuple[float, np.ndarray, np.ndarray, float]:
        """The deviance, its gradient and the variances, at a relative covariance factor."""
        root = np.zeros((effects, effects))
        root[lower] = entries
        crossed = root.T @ sums
        inner = np.eye(effects) + crossed[..., :effects] @ root
        solved = np.linalg.solve(inner, crossed)
        factor = np.linalg.cholesky(total - np.tensordot(crossed, solved, ([0, 1], [0, 1])))
        # The last of the factor's diagonal is the root of the residual sum of squares.
        counts = np.append(np.ones(design.shape[1]), dof)
        deviance = np.linalg.slogdet(inner)[1].sum() + 2 * counts @ np.log(factor.diagonal())
        weighted = sums - crossed[..., :effects].mT @ solved
        whitened = weighted @ np.linalg.inv(factor).T
        slope = (weighted[..., :effects] - whitened * counts @ whitened.mT).sum(axis=0)
        noise = float(factor[-1, -1] ** 2 / dof)
        return deviance, (2 * slope @ root)[lower], noise * root @ root.T, noise

    # Signs are free: held positive, the search sticks at zero with the correlation the wrong way.
    start, options = np.eye(effects)[lower], {"maxiter": max_iterations, "ftol": 1e-12}
    bounds = [(-1e3, 1e3)] * len(start)
    try:
        optimum = minimize(
            lambda x: objective(x)[:2], start, jac=True, bounds=bounds, options=options
        )
        _, gradient, covariance, noise = objective(optimum.x)
    except np.linalg.LinAlgError:
        return None
    if not (np.abs(gradient).max() < _GRADIENT_TOLERANCE * len(sums) and noise > 1e-12):
        return None
    return np.pad(covariance, (0, 2 - effects)), noise


def _rows_by_count(people: np.ndarray) -> list[np.ndarray]:
    """Row positions, as one (people, visits) array for each number of visits that occurs."""
    order = np.argsort(people, kind="stable")
    counts = np.bincount(people)[people[order]]
    return [order[counts == count].reshape(-1, count) for count in np.unique(counts)]


def _whitened(
    columns: np.ndarray, rows: list[np.ndarray], covariance: np.ndarray, noise: float
) -> np.ndarray:
    """Whiten `columns`, led by the design: remove the correlation among each person's rows."""
    whitened = np.empty_like(columns)
    for block in rows:
        design = columns[block, :2]
        root = np.linalg.cholesky(design @ covariance @ design.mT + noise * np.eye(block.shape[1]))
        whitened[block] = np.linalg.solve(root, columns[block])
    return whitened


def _robust_error(
    design: np.ndarray, residuals: np.ndarray, rows: list[np.ndarray], column: int
) -> tuple[float, float]:
    """A coefficient's cluster-robust standard error and degrees of freedom (CR2).

    Clusters are people or families, and the method is Bell and McCaffrey's (2002).

    A Wald test trusts the fitted variances, and fires too often in small cohorts or once the random
    slope is dropped. With equal visits for all, this is the t test of people's own slopes.

    A coefficient may rest on one person, as when a group and a covariate agree in all others. That
    person is fitted exactly and leaves no residual, so their part of the variance is taken from the
    model, and counts as one degree of freedom.
    """
    bread = np.linalg.inv(design.T @ design)
    by_person, from_model = [], 0.0
    for block in rows:
        eigenvalues, eigenvectors = np.linalg.eigh(
            np.eye(block.shape[1]) - design[block] @ bread @ design[block].mT
        )
        along = np.einsum("pij,pi->pj", eigenvectors, design[block] @ bread[column])
        is_exact = eigenvalues < _NO_RESIDUAL
        from_model += np.square(along[is_exact]).sum()
        weights = np.einsum(
            "pij,pj->pi", eigenvectors, along / np.sqrt(np.where(is_exact, np.inf, eigenvalues))
        )
        stacked = np.dstack([residuals[block], weights, design[block]])
        by_person.append(np.einsum("pi,pij->pj", weights, stacked))
    sums = np.concatenate(by_person)
    influence, sizes, overlaps = sums[:, 0], sums[:, 1], sums[:, 2:]
    # Of the people × people matrix diag(sizes) − overlaps @ bread @ overlaps.T, without forming it.
    shared, inner = (overlaps @ bread * overlaps).sum(axis=1), bread @ overlaps.T @ overlaps
    trace, squares = (sizes - shared).sum(), sizes @ (sizes - 2 * shared) + (inner * inner.T).sum()
    dof = (trace + from_model) ** 2 / (squares + from_model**2)
    return float(np.sqrt(influence @ influence + from_model)), float(dof)


def _kenward_roger_term(
    design: np.ndarray, rows: list[np.ndarray], effects: int, column: int
) -> float:
    """The variance that a coefficient gains because the variance components are estimated.

    This is the term of Kenward and Roger (1997), on a whitened design. It is zero for equal visits.
    """
    bread = np.linalg.inv(design.T @ design)
    pairs = list(zip(*np.tril_indices(effects), strict=True))
    information = np.zeros((len(pairs) + 1, len(pairs) + 1))
    sensitivities = np.empty((len(design), len(pairs) + 1))
    for block in rows:
        products = [design[block, a][..., None] * design[block, b][:, None] for a, b in pairs]
        identity = np.tile(np.eye(block.shape[1]), (len(block), 1, 1))
        # Of each person's covariance matrix, with respect to each variance component.
        derivatives = np.array([identity, *(product + product.mT for product in products)])
        information += np.einsum("apij,bpij->ab", derivatives, derivatives) / 2
        sensitivities[block] = np.einsum("apij,pj->pia", derivatives, design[block] @ bread[column])
    sensitivities -= design @ (bread @ (design.T @ sensitivities))
    scale = np.sqrt(np.diag(information))
    uncertainty = np.linalg.pinv(information / np.outer(scale, scale))
    return 2 * float(((sensitivities / scale) @ uncertainty * (sensitivities / scale)).sum())
