"""One measure over people's visits: a mixed model per group, its checks, and the groups' contrast.

A `course` is a table of `subject`, `label`, `months`, `value` and any `family`: complete rows, by
person and then in time. `label` is the group's position, or 1 for everyone without groups.
"""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from eegstates.core.families import families_of
from eegstates.core.parameters.longitudinal import LongitudinalSettings
from eegstates.stats import growth_checks
from eegstates.stats.mixed import STRUCTURES, Growth, Slope, fit_growth
from eegstates.stats.reliability import intraclass_correlation

TOO_FEW = "too few people have it at two visits"
CONSTANT = "it never changes within a person"
CLOCKWORK = "it changes in exact step with time"
NOT_CONVERGED = "no convergence with"
FEW_VISITS = "too few people have three visits for a random slope"

Row = dict[str, Any]


@dataclass(frozen=True)
class Followed:
    """The mixed-model results of one measure as table rows, and why any group was skipped."""

    slopes: list[Row]
    contrasts: list[Row]
    reliability: list[Row]
    skipped: dict[int, str]


def follow_measure(course: pd.DataFrame, settings: LongitudinalSettings) -> Followed:
    """Fit a linear mixed model of the measure against time in each group.

    Groups are modelled apart, since patients usually differ in their slopes and controls do not.
    Where residuals are not normal, slopes are tested on normal scores.
    """
    groups = dict(list(course.groupby("label")))
    skipped = {
        label: reason
        for label, rows in groups.items()
        if (reason := _reason_to_skip(rows, settings))
    }
    groups = {label: rows for label, rows in groups.items() if label not in skipped}
    if not groups:
        return Followed([], [], [], skipped)
    fits = {label: _fit(rows, settings) for label, rows in groups.items()}

    # One scale for all groups, or their slopes could not be compared.
    least_normality_p = min(growth_checks.normality_p(fit.residuals) for fit in fits.values())
    ranked = settings.rank_fallback and least_normality_p * len(fits) < settings.residual_level
    tested_fits = fits
    if ranked:
        kept = pd.concat(groups.values())
        scores = kept.assign(value=growth_checks.normal_scores(kept["value"].to_numpy()))
        groups_ranked = dict(list(scores.groupby("label")))
        tested_fits = {label: _fit(rows, settings) for label, rows in groups_ranked.items()}

    slopes = [
        {
            "label": label,
            **_model_row(rows, fits[label]),
            **_test_row(tested_fits[label].slope, ranked),
            **_structure_row(fits[label], tested_fits[label]),
            **_checks_row(groups_ranked[label] if ranked else rows, tested_fits[label]),
        }
        for label, rows in groups.items()
    ]
    contrasts = [
        {
            "label": label,
            **_slope_row(fits[label].slope.minus(fits[0].slope)),
            **_test_row(tested_fits[label].slope.minus(tested_fits[0].slope), ranked),
        }
        for label in fits
        if label and 0 in fits
    ]
    reliability = [{"label": label, **_retest_row(rows)} for label, rows in groups.items()]
    return Followed(slopes, contrasts, reliability, skipped)


def own_slopes(course: pd.DataFrame) -> pd.Series:
    """Each person's least-squares change per month. It borrows nothing from other people."""
    return growth_checks.coefficients_by_person(*_arrays(course))


def _arrays(course: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return course["value"].to_numpy(), course["months"].to_numpy(), course["subject"].to_numpy()


def _people_with(course: pd.DataFrame, visits: int) -> int:
    """The number of people with at least `visits` distinct visit times."""
    return int((course.groupby("subject")["months"].nunique() >= visits).sum())


def _reason_to_skip(course: pd.DataFrame, settings: LongitudinalSettings) -> str | None:
    if _people_with(course, 2) < settings.min_people:
        return TOO_FEW
    columns = course[["value", "months"]]
    value, months = (columns - columns.groupby(course["subject"]).transform("mean")).to_numpy().T
    rounding = 1e-9 * course["value"].abs().max()
    if np.abs(value).max() <= rounding:
        return CONSTANT
    if np.abs(value - months * (value @ months) / (months @ months)).max() <= rounding:
        return CLOCKWORK
    return None


def _fit(course: pd.DataFrame, settings: LongitudinalSettings) -> Growth:
    # Two points lie on any person's line: only a third tells their slope from noise.
    return fit_growth(
        *_arrays(course),
        random_slope=_people_with(course, 3) >= settings.min_people,
        max_iterations=settings.max_iterations,
        families=families_of(course),
    )


def _slope_row(slope: Slope) -> Row:
    low, high = slope.interval
    return {"slope": slope.value, "slope_low": low, "slope_high": high, "slope_se": slope.error}


def _test_row(slope: Slope, ranked: bool) -> Row:
    return {
        "tested_on": "ranks" if ranked else "values",
        "t": slope.value / slope.error,
        "dof": slope.dof,
        "p": slope.p,
    }


def _model_row(course: pd.DataFrame, fit: Growth) -> Row:
    effects = STRUCTURES.index(fit.structure)
    deviations = np.sqrt(np.diag(fit.covariance))
    shares = fit.shares
    return {
        "people": course["subject"].nunique(),
        "visits": len(course),
        "intercept": fit.intercept,
        **_slope_row(fit.slope),
        "intercept_sd": deviations[0] if effects >= 1 else np.nan,
        "slope_sd": deviations[1] if effects == 2 else np.nan,
        "residual_sd": fit.residual_variance**0.5,
        "share_between": shares["between"] if effects >= 1 else np.nan,
        "share_within": 1 - shares["between"] if effects >= 1 else np.nan,
        "share_trend": shares["trend"],
        "share_slopes": shares["slopes"] if effects == 2 else np.nan,
        "share_residual": shares["residual"],
    }


def _structure_row(fit: Growth, test: Growth) -> Row:
    simplest = min(fit, test, key=lambda growth: STRUCTURES.index(growth.structure))
    reason = ""
    if simplest.failed:
        reason = f"{NOT_CONVERGED} {simplest.failed[-1]}"
    elif simplest.structure != STRUCTURES[-1]:
        reason = FEW_VISITS
    return {"model": simplest.structure, "simplified": reason}


def _checks_row(course: pd.DataFrame, fit: Growth) -> Row:
    """The p-values of the residual diagnostics."""
    values, months, people = _arrays(course)
    return {
        "normality_p": growth_checks.normality_p(fit.residuals),
        "independence_p": growth_checks.independence_p(fit.residuals, people),
        "constant_variance_p": growth_checks.constant_variance_p(fit.residuals, months),
        "linearity_p": growth_checks.linearity_p(values, months, people),
    }


def _retest_row(course: pd.DataFrame) -> Row:
    """Test-retest reliability: the intraclass correlation of people's first two visits."""
    order = course.groupby("subject").cumcount()
    pairs = course.assign(order=order)[order < 2].pivot(index="subject", columns="order").dropna()
    icc = asdict(intraclass_correlation(pairs["value"].to_numpy()))
    return {
        "people": len(pairs),
        "months_apart": (pairs["months"][1] - pairs["months"][0]).median(),
        **dict(zip(("icc", "icc_low", "icc_high", "icc_consistency"), icc.values(), strict=True)),
    }
