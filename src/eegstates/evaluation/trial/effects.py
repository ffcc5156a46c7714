"""A treatment's effect on each endpoint, from a mixed model of the visits under treatment.

Parallel arms get an analysis of covariance on the baseline, with terms for the visit. A crossover
gets terms for period and order (Senn 2002). Both use every visit that has a value, which holds
where dropping out depends only on what was seen before.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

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
    """

    rows: list[dict]
    obstacle: str = ""
    order_p: float = np.nan
    period_confounded: bool = False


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


def treatment_effect(
    design: TrialDesign, values: np.ndarray, covariates: pd.DataFrame, level: float = 0.95
) -> EndpointEffect:
    """The adjusted difference between each arm and the control, in the unit of `values`.

    All rows align with `design.visits`. With several visits under treatment, this is the difference
    at their mean time. Covariates count as they were at a person's first visit, since a treatment
    could change them.
    """
    visits = design.visits.assign(value=np.where(np.isfinite(values), values, np.nan))
    baseline_mean = (
        visits["value"].where(visits["baseline"]).groupby(visits["subject"]).transform("mean")
    )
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
    person = _person_terms(baseline_mean[used.index], first_covariates.loc[used.index])
    timing = _timing_terms(design, used)
    terms = _independent_terms(timing | person | arms)
    confounded = design.kind == "crossover" and not arms.keys() <= terms.keys()
    if confounded:
        terms = _independent_terms(person | arms)
    if not arms.keys() <= terms.keys():
        return _not_estimated(design, "the covariates or the visits settle the arm")
    if design.kind == "parallel" and "time" in terms:
        changing = [name for name in (*arms, "baseline") if name in terms]
        terms = _independent_terms(
            terms | {f"{n} by time": terms[n] * terms["time"] for n in changing}
        )
    matrix = np.column_stack(list(terms.values()))
    residuals = y - matrix @ np.linalg.lstsq(matrix, y)[0]
    if len(y) - len(terms) < _LEAST_RESIDUAL_DOF or np.abs(residuals).max() < 1e-8:
        return _not_estimated(design, "the model's terms leave no scatter to judge a difference by")

    fit = fit_mixed(y, matrix, used["subject"].to_numpy(), _random_effects(used, terms))
    rows = []
    for arm in others:
        coefficient = fit.coefficient(list(terms).index(f"arm {arm}"))
        estimates = (
            np.array([coefficient.value, *coefficient.bounds(level), coefficient.error]) * spread
        )
        rows.append(
            {
                "arm": arm,
                **dict(
                    zip(("difference", "low", "high", "error"), estimates.tolist(), strict=True)
                ),
                "p": coefficient.p,
                "dof": coefficient.dof,
                "people": used["subject"].nunique(),
                "people_in_arm": people[arm],
                "people_in_control": people[control],
                "visits": len(used),
                "model": STRUCTURES[fit.effects],
            }
        )
    return EndpointEffect(rows, "", _order_p(fit, terms), confounded)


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


def _random_effects(used: pd.DataFrame, terms: Terms) -> int:
    """The number of random effects that the data support: none, an intercept, or a slope too."""
    counts = used["subject"].value_counts()
    if (counts > 1).sum() < LEAST_PER_ARM:
        return 0
    return 1 + ("time" in terms and (counts > 2).sum() >= _LEAST_FOR_SLOPES)


def _order_p(fit: MixedFit, terms: Terms) -> float:
    """The Bonferroni-corrected p-value of a sequence effect in a crossover; NaN without one."""
    tests = [fit.coefficient(i).p for i, name in enumerate(terms) if name.startswith("order ")]
    return min(1.0, len(tests) * min(tests)) if tests else np.nan
