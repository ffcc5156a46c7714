"""An outcome as the questions that can be put to one measure at a time."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import special

from eegstates.core.outcome import Groups, Outcome, TimeToEvent, TwoGroups
from eegstates.stats.effects import adjusted_effects
from eegstates.stats.regression import column_basis, regress, t_quantile
from eegstates.stats.survival import cox

EFFECT_COLUMNS = ["n", "difference", "effect_size", "low", "high", "p"]
_LEAST_EVENTS = 3  # beyond one for each term of the covariates
_MOST_FOR_ALL_PAIRS = 3  # groups; more are each compared with the first


@dataclass(frozen=True)
class MarkerContrast:
    """The `outcome` of those people who take part, a mask over all of them.

    An effect size is a difference in SDs between two groups, a partial correlation with a number,
    or the log hazard ratio per SD.
    """

    outcome: Outcome
    among: np.ndarray

    @property
    def title(self) -> str:
        if isinstance(self.outcome, Groups):
            return " minus ".join(reversed(self.outcome.names))
        return self.outcome.noun

    @property
    def unit(self) -> str:
        if isinstance(self.outcome, Groups):
            return "Difference (SD)"
        timed = isinstance(self.outcome, TimeToEvent)
        return "Log hazard ratio per SD" if timed else "Correlation, r"

    def effects(self, measures: pd.DataFrame, covariates: np.ndarray, level: float) -> pd.DataFrame:
        """A row of `EFFECT_COLUMNS` for each column of `measures`, which has a row per person."""
        outcome, measures, covariates = self.outcome, measures[self.among], covariates[self.among]
        if isinstance(outcome, Groups):
            return adjusted_effects(measures, outcome.labels, covariates, level)[EFFECT_COLUMNS]
        columns = measures.to_numpy(dtype=float).T
        if isinstance(outcome, TimeToEvent):
            rows = [_hazard_ratio(own, outcome, covariates, level) for own in columns]
        else:
            lines = [regress(own, outcome.values, covariates, level) for own in columns]
            rows = [(line.n, line.slope, line.r, line.r_low, line.r_high, line.p) for line in lines]
        return pd.DataFrame(rows, columns=EFFECT_COLUMNS)


def contrasts_of(outcome: Outcome) -> list[MarkerContrast]:
    """What is asked of each marker, given the outcome of each person."""
    if not isinstance(outcome, Groups):
        return [MarkerContrast(outcome, np.ones(len(outcome), dtype=bool))]
    names, contrasts = list(map(group_name, outcome.names)), []
    for a, b in combinations(range(len(names)), 2):
        if a == 0 or len(names) <= _MOST_FOR_ALL_PAIRS:
            among = np.isin(outcome.values, (a, b))
            values = (outcome.values[among] == b).astype(float)
            contrasts.append(
                MarkerContrast(TwoGroups(values, outcome.name, (names[a], names[b])), among)
            )
    return contrasts


def group_name(name: str) -> str:
    """A code such as `1` would not read as a group's name."""
    return f"group {name}" if name.lstrip("-").replace(".", "").isdigit() else name


def _hazard_ratio(
    measure: np.ndarray, outcome: TimeToEvent, covariates: np.ndarray, level: float
) -> tuple[float, ...]:
    known = np.isfinite(measure) & np.isfinite(covariates).all(axis=1)
    measure, outcome, n = measure[known], outcome[known], int(known.sum())
    if outcome.values.sum() < covariates.shape[1] + _LEAST_EVENTS or not np.ptp(measure):
        return n, *[np.nan] * 5
    held = column_basis(covariates[known]) * np.sqrt(n)
    fit = cox(np.column_stack([measure / measure.std(ddof=1), held]), outcome.time, outcome.values)
    size, error = fit.weights[0], fit.errors[0]
    half, p = t_quantile(level, np.inf) * error, 2 * special.ndtr(-abs(size) / error)
    return n, size / measure.std(ddof=1), size, size - half, size + half, p
