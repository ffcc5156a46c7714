"""A treatment's effect on each endpoint, from a mixed model of the visits under treatment.

Parallel arms get an analysis of covariance on the baseline, with terms for the visit. A crossover
gets terms for period and order (Senn 2002). Both use every visit that has a value, which holds
where dropping out depends only on what was seen before.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from eegstates.core.families import families_of
from eegstates.evaluation.trial.design import LEAST_PER_ARM, TrialDesign
from eegstates.learn.scaling import fit_scaler
from eegstates.runtime.parallel import cached_map
from eegstates.stats.fdr import q_values
from eegstates.stats.mixed import STRUCTURES, MixedFit, fit_mixed
from eegstates.stats.variables import variables

COLUMNS = ["endpoint", "arm", "difference", "low", "high", "p", "q"]
DETAILS = ["error", "dof", "people", "people_in_arm", "people_in_control", "visits", "model"]
_LEAST_FOR_SLOPES = 10  # people with three visits under treatment
_LEAST_RESIDUAL_DOF = 3

Terms = dict[str, np.ndarray]


@dataclass(frozen=True)
class EndpointEffect:
    """The treatment effects on one endpoint: a row per active arm, or the `obstacle` to any.

    Attributes:
        order_p: In a crossover, the test of whether the order of the treatments matters.
        period_confounded: Everyone had the same order, so the model has no period.
        by_visit: With parallel arms and several visits under treatment, a row per arm and `period`.
    """

    rows: list[dict]
    obstacle: str = ""
    order_p: float = np.nan
    period_confounded: bool = False
    by_visit: list[dict] = field(default_factory=list)


def estimate_effects(
    design: TrialDesign, endpoints: pd.DataFrame, covariates: pd.DataFrame, level: float
) -> dict[str, EndpointEffect]:
    """`treatment_effect` for each column of `endpoints`. No endpoint is adjusted for itself."""
    jobs = [
        (design, values.to_numpy(float), covariates.drop(columns=name, errors="ignore"), level)
        for name, values in endpoints.items()
    ]
    return dict(zip(endpoints, cached_map(treatment_effect, jobs, "Fitting effects"), strict=True))


def effects_table(effects: dict[str, EndpointEffect], has_primary: bool) -> pd.DataFrame:
    """The table of `effects.csv`.

    `q` is Holm's adjusted p over the primary endpoint's arms, and the false discovery rate over the
    other endpoints.
    """
    from statsmodels.stats.multitest import multipletests

    rows = [{"endpoint": name, **row} for name, effect in effects.items() for row in effect.rows]
    table = pd.DataFrame(rows, columns=[*COLUMNS, *DETAILS]).astype({"p": float, "q": float})
    primary = (table["endpoint"] == next(iter(effects))) & has_primary
    table.loc[~primary, "q"] = q_values(table.loc[~primary, "p"])
    if (tested := primary & table["p"].notna()).any():
        table.loc[tested, "q"] = multipletests(table.loc[tested, "p"], method="holm")[1]
    return table


def visit_effects_table(design: TrialDesign, effects: dict[str, EndpointEffect]) -> pd.DataFrame:
    """The table of `effects_by_visit.csv`. `q` is the false discovery rate over all its rows."""
    rows = [{"endpoint": name, **row} for name, e in effects.items() for row in e.by_visit]
    columns = [
        *COLUMNS[:2],
        "period",
        "session",
        "months",
        *COLUMNS[2:],
        *DETAILS[:2],
        *DETAILS[3:5],
    ]
    table = pd.DataFrame(rows, columns=columns).astype({"p": float})
    names = table["period"].map(design.names).fillna("")
    return table.assign(session=names, period=table["period"] + 1, q=q_values(table["p"]))


def treatment_effect(
    design: TrialDesign, values: np.ndarray, covariates: pd.DataFrame, level: float = 0.95
) -> EndpointEffect:
    """The adjusted difference between each arm and the control, in the unit of `values`.

    All rows align with `design.visits`. With several visits under treatment, this is the difference
    at their mean time. Covariates count as they were at a person's first visit, since a treatment
    could change them.
    """
    visits = design.visits.assign(value=np.where(np.isfinite(values), values, np.nan))
    untreated = visits["value"].where(visits["untreated"])
    # In a crossover, a visit before a later period may carry an earlier treatment over.
    is_before = visits["treated"].groupby(visits["subject"]).cumsum() == 0
    baseline = untreated.where(is_before).groupby(visits["subject"]).transform("last")
    used = visits[visits["treated"] & visits["value"].notna()]
    people = used.groupby("arm")["subject"].nunique()
    control, *others = design.arms
    if min(people.get(arm, 0) for arm in design.arms) < LEAST_PER_ARM:
        return _not_estimated(design, f"fewer than {LEAST_PER_ARM} people of an arm have a value")
    if not (spread := float(used["value"].std(ddof=0))) > 1e-12 * used["value"].abs().max():
        return _not_estimated(design, "it is the same for everyone")
    y = ((used["value"] - used["value"].mean()) / spread).to_numpy()

    arms = {f"arm {arm}": (used["arm"] == arm).to_numpy(float) for arm in others}
    first_covariates = (
        covariates.reset_index(drop=True).groupby(visits["subject"]).transform("first")
    )
    person = _person_terms(baseline[used.index], first_covariates.loc[used.index])
    timing = _timing_terms(design, used)
    terms = _independent_terms(timing | person | arms)
    confounded = design.kind == "crossover" and not arms.keys() <= terms.keys()
    if confounded:
        terms = _independent_terms(person | arms)
    if not arms.keys() <= terms.keys():
        return _not_estimated(design, "the covariates or the visits settle the arm")
    by_visit = _effects_by_visit(design, used, y, timing | person, spread, level)
    # An arm's own trend would otherwise rest on one or two people, and leave no error to estimate.
    returned = used[used["subject"].duplicated()].groupby("arm")["subject"].nunique()
    has_trends = min(returned.get(arm, 0) for arm in design.arms) >= LEAST_PER_ARM
    if design.kind == "parallel" and "time" in terms and has_trends:
        changing = [name for name in (*arms, "baseline") if name in terms]
        terms = _independent_terms(
            terms | {f"{n} by time": terms[n] * terms["time"] for n in changing}
        )
    matrix = np.column_stack(list(terms.values()))
    if not _leaves_scatter(y, matrix):
        return _not_estimated(design, "the model's terms leave no scatter to judge a difference by")

    fit = _fit(y, matrix, used, terms)
    rows = [
        {
            "arm": arm,
            **_estimate(fit, list(terms).index(f"arm {arm}"), spread, level),
            "people": used["subject"].nunique(),
            "people_in_arm": people[arm],
            "people_in_control": people[control],
            "visits": len(used),
            "model": STRUCTURES[fit.effects],
        }
        for arm in others
    ]
    return EndpointEffect(rows, "", _order_p(fit, terms), confounded, by_visit)


def _effects_by_visit(
    design: TrialDesign,
    used: pd.DataFrame,
    y: np.ndarray,
    shared: Terms,
    spread: float,
    level: float,
) -> list[dict]:
    """Each arm's effect at each visit, from a mixed model for repeated measures.

    The arms and the baseline have a term for each visit, so the effect may take any course.
    """
    if design.kind != "parallel" or used["period"].nunique() < 2:
        return []
    people = pd.crosstab(used["period"], used["arm"])
    control, *others = design.arms
    cells = {(p, arm): f"arm {arm} at {p}" for p in people.index.tolist() for arm in others}
    terms = shared | {
        f"baseline at {p}": shared["baseline"] * (used["period"] == p).to_numpy()
        for p in people.index[people.sum(axis=1) >= 2 * LEAST_PER_ARM][1:]
        if "baseline" in shared
    }
    for (period, arm), name in cells.items():
        terms[name] = ((used["period"] == period) & (used["arm"] == arm)).to_numpy(float)
    terms = _independent_terms(terms)
    matrix = np.column_stack(list(terms.values()))
    if not _leaves_scatter(y, matrix):
        return []
    fit = _fit(y, matrix, used, terms)
    months = used.groupby("period")["time"].median()
    return [
        {
            "arm": arm,
            "period": period,
            "months": months[period] if design.in_months else np.nan,
            **_estimate(fit, list(terms).index(name), spread, level),
            "people_in_arm": people.at[period, arm],
            "people_in_control": people.at[period, control],
        }
        for (period, arm), name in cells.items()
        if name in terms and people.loc[period, [arm, control]].min() >= LEAST_PER_ARM
    ]


def _estimate(fit: MixedFit, term: int, spread: float, level: float) -> dict[str, float]:
    """One coefficient with its interval and test, scaled back by the values' `spread`."""
    coefficient = fit.coefficient(term)
    sizes = np.array([coefficient.value, *coefficient.bounds(level), coefficient.error]) * spread
    row = dict(zip(("difference", "low", "high", "error"), sizes.tolist(), strict=True))
    return row | {"p": coefficient.p, "dof": coefficient.dof}


def _leaves_scatter(y: np.ndarray, matrix: np.ndarray) -> bool:
    residuals = y - matrix @ np.linalg.lstsq(matrix, y)[0]
    return len(y) - matrix.shape[1] >= _LEAST_RESIDUAL_DOF and np.abs(residuals).max() >= 1e-8


def _not_estimated(design: TrialDesign, obstacle: str) -> EndpointEffect:
    return EndpointEffect([{"arm": arm} for arm in design.arms[1:]], obstacle)


def _timing_terms(design: TrialDesign, used: pd.DataFrame) -> Terms:
    """The design columns for period and sequence (crossover), or time and visit (parallel)."""
    periods = {f"period {p}": used["period"] == p for p in np.unique(used["period"])[1:]}
    if design.kind == "crossover":
        order = used["subject"].map(design.allocation)
        terms = periods | {f"order {o}": order == o for o in sorted(set(order) - {""})[1:]}
        terms["unknown order"] = order == ""
    else:
        repeated = used["subject"].duplicated().any()
        terms = ({"time": _standardised(used["time"])} if repeated else {}) | periods
    # A term of one person would fit them exactly, and so only remove them.
    return {n: np.asarray(x, float) for n, x in terms.items() if np.count_nonzero(x) > 1}


def _person_terms(baseline: pd.Series, covariates: pd.DataFrame) -> Terms:
    """The design columns for the baseline value and the covariates.

    Missing values take the mean, which randomisation makes safe (White and Thompson 2005).
    """
    terms = {"baseline": _standardised(baseline)} if baseline.notna().any() else {}
    for variable in variables(covariates):
        for index, column in enumerate(variable.curve_terms().T):
            terms[f"covariate {variable.name} {index}"] = _standardised(pd.Series(column))
    return terms


def _standardised(values: pd.Series) -> np.ndarray:
    column = values.to_numpy(dtype=float)[:, None]
    return fit_scaler(column).transform(column)[:, 0]


def _independent_terms(terms: Terms) -> Terms:
    """The constant, and each term that the earlier ones do not already span."""
    kept = {"constant": np.ones(len(next(iter(terms.values()))))}
    for name, column in terms.items():
        matrix = np.column_stack(list(kept.values()))
        if np.abs(column - matrix @ np.linalg.lstsq(matrix, column)[0]).max() > 1e-6:
            kept[name] = column
    return kept


def _fit(y: np.ndarray, matrix: np.ndarray, used: pd.DataFrame, terms: Terms) -> MixedFit:
    """With the random effects that the data support: none, an intercept, or a slope too."""
    counts, effects = used["subject"].value_counts(), 0
    if (counts > 1).sum() >= LEAST_PER_ARM:
        effects = 1 + ("time" in terms and (counts > 2).sum() >= _LEAST_FOR_SLOPES)
    return fit_mixed(y, matrix, used["subject"].to_numpy(), effects, families=families_of(used))


def _order_p(fit: MixedFit, terms: Terms) -> float:
    """The Bonferroni-corrected p-value of a sequence effect in a crossover; NaN without one."""
    tests = [fit.coefficient(i).p for i, name in enumerate(terms) if name.startswith("order ")]
    return min(1.0, len(tests) * min(tests)) if tests else np.nan
