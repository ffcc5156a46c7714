"""The comparisons that test one marker at a time against an outcome of any kind."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from eegstates.core.outcome import Change, Number, Outcome, TimeToEvent, TwoGroups
from eegstates.core.words import number
from eegstates.stats.effects import EFFECT_COLUMNS, outcome_effects
from eegstates.stats.regression import column_basis, family_inflation, regress, t_quantile
from eegstates.stats.survival import cox

_LEAST_EVENTS = 3  # beyond one for each term of the covariates
_MOST_FOR_ALL_PAIRS = 3  # groups; more are each compared with the first


@dataclass(frozen=True)
class EffectMeasure:
    """How the effect of a marker on one kind of outcome is estimated, and what it is called."""

    estimate: Callable[[pd.DataFrame, Any, np.ndarray, float], pd.DataFrame]
    unit: str
    method: str
    in_words: Callable[[float], str] | None = None  # None where the marker's own unit says more


@dataclass(frozen=True)
class MarkerContrast:
    """One comparison: the `outcome` of the people who take part, whom the mask `among` selects.

    An effect size is a difference in SDs between two groups, a partial correlation with a number,
    or the log hazard ratio per SD.
    """

    outcome: Outcome
    among: np.ndarray

    @property
    def title(self) -> str:
        return " minus ".join(reversed(self.outcome.group_names)) or self.outcome.noun

    @property
    def measure(self) -> EffectMeasure:
        return _MEASURES[type(self.outcome)]

    def effects(self, measures: pd.DataFrame, covariates: np.ndarray, level: float) -> pd.DataFrame:
        """A row of `EFFECT_COLUMNS` for each column of `measures`, which has a row per person."""
        measures, covariates = measures[self.among], covariates[self.among]
        return self.measure.estimate(measures, self.outcome, covariates, level)


def contrasts_of(outcome: Outcome) -> list[MarkerContrast]:
    """The comparisons for an outcome with a row per person: pairs of groups, or itself."""
    if not outcome.has_groups:
        return [MarkerContrast(outcome, np.ones(len(outcome), dtype=bool))]
    names, contrasts = list(map(group_name, outcome.group_names)), []
    for a, b in combinations(range(len(names)), 2):
        if a == 0 or len(names) <= _MOST_FOR_ALL_PAIRS:
            among = np.isin(outcome.values, (a, b))
            values = (outcome.values[among] == b).astype(float)
            pair = TwoGroups(
                values, outcome.name, (names[a], names[b]), families=outcome[among].families
            )
            contrasts.append(MarkerContrast(pair, among))
    return contrasts


def group_name(name: str) -> str:
    """A group's name for a reader. A bare code such as `1` becomes "group 1"."""
    return f"group {name}" if name.lstrip("-").replace(".", "").isdigit() else name


def _differences(
    measures: pd.DataFrame, outcome: TwoGroups, covariates: np.ndarray, level: float
) -> pd.DataFrame:
    return outcome_effects(measures, outcome, covariates, level)[EFFECT_COLUMNS]


def _correlations(
    measures: pd.DataFrame, outcome: Number, covariates: np.ndarray, level: float
) -> pd.DataFrame:
    # A yearly change is the noisier, the shorter a person's follow-up.
    shared = outcome.values, covariates, level, outcome.families, isinstance(outcome, Change)
    lines = (regress(x, *shared) for x in measures.to_numpy(float).T)
    rows = [(line.n, line.slope, line.r, line.r_low, line.r_high, line.p) for line in lines]
    return pd.DataFrame(rows, columns=EFFECT_COLUMNS)


def _hazard_ratios(
    measures: pd.DataFrame, outcome: TimeToEvent, covariates: np.ndarray, level: float
) -> pd.DataFrame:
    rows = [_hazard_ratio(x, outcome, covariates, level) for x in measures.to_numpy(float).T]
    return pd.DataFrame(rows, columns=EFFECT_COLUMNS)


def _hazard_ratio(
    measure: np.ndarray, outcome: TimeToEvent, covariates: np.ndarray, level: float
) -> tuple[float, ...]:
    """A row of `EFFECT_COLUMNS` from Cox's regression on one measure and the covariates."""
    complete = np.isfinite(measure) & np.isfinite(covariates).all(axis=1)
    measure, outcome, n = measure[complete], outcome[complete], int(complete.sum())
    if outcome.values.sum() < covariates.shape[1] + _LEAST_EVENTS or not np.ptp(measure):
        return n, *[np.nan] * 5
    adjusters = column_basis(covariates[complete]) * np.sqrt(n)
    fit = cox(
        np.column_stack([measure / measure.std(ddof=1), adjusters]), outcome.time, outcome.values
    )
    inflation, _ = family_inflation(
        (measure - measure.mean()) * outcome.targets()[:, 0], outcome.families
    )
    size, error = fit.weights[0], fit.errors[0] * inflation
    half, p = t_quantile(level, np.inf) * error, 2 * special.ndtr(-abs(size) / error)
    return n, size / measure.std(ddof=1), size, size - half, size + half, p


_MEASURES: dict[type[Outcome], EffectMeasure] = {
    TwoGroups: EffectMeasure(
        _differences,
        "Difference (SD)",
        "linear regression with robust standard errors (Bell and McCaffrey, 2002)",
    ),
    Number: EffectMeasure(
        _correlations, "Correlation, r", "partial correlation", lambda r: f"r = {number(r)}"
    ),
    TimeToEvent: EffectMeasure(
        _hazard_ratios,
        "Log hazard ratio per SD",
        "proportional hazards regression (Cox, 1972)",
        lambda size: f"hazard ratio {number(np.exp(size))} per SD",
    ),
}
_MEASURES[Change] = _MEASURES[Number]
