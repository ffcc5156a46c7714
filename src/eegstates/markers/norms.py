"""Normative ranges from controls, z-scores against them, and test-retest repeatability."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy import special

from eegstates.core.arrays import ratio

# Fewer give no usable spread, and their mean would say too much about each of them.
LEAST_CONTROLS = 6


@dataclass(frozen=True)
class AgeTrend:
    """For each measure, a linear regression on age in `n` controls, and its residual SD.

    Without age, `age_squares` is zero and the line is level. With too few controls, `n` is zero.
    """

    n: np.ndarray
    mean: np.ndarray
    spread: np.ndarray
    slope: np.ndarray
    mean_age: np.ndarray
    age_squares: np.ndarray

    @classmethod
    def fit(cls, values: np.ndarray, ages: np.ndarray) -> Self:
        """Fit to values (controls, measures) and ages (controls,), leaving out NaN."""
        is_finite = np.isfinite(values) & np.isfinite(ages)[:, None]
        is_finite &= is_finite.sum(axis=0) >= LEAST_CONTROLS
        n = is_finite.sum(axis=0)
        x, y = np.where(is_finite, ages[:, None], 0), np.where(is_finite, values, 0)
        mean_age, mean = ratio(x.sum(axis=0), n), ratio(y.sum(axis=0), n)
        x, y = (x - mean_age) * is_finite, (y - mean) * is_finite
        squares = np.square(x).sum(axis=0).round(9)
        slope = ratio((x * y).sum(axis=0), squares)
        variance = ratio(np.square(y - slope * x).sum(axis=0), np.maximum(n - 1 - (squares > 0), 0))
        return cls(n, mean, np.sqrt(variance), slope, mean_age, squares)

    def predictive(self, age: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The centre, scale and degrees of freedom of Student's t for one new control."""
        n, squares, age_offset = self.n, self.age_squares, age - self.mean_age
        scale = self.spread * np.sqrt(1 + ratio(1, n) + ratio(age_offset**2, squares))
        centre = np.where(scale > 0, self.mean + self.slope * age_offset, np.nan)
        return centre, np.where(scale > 0, scale, np.nan), np.maximum(n - 1 - (squares > 0), 1)


@dataclass(frozen=True)
class Norm:
    """A normative model of several roughly normal measures. It describes no single person.

    A new person is compared with what the controls predict for one more of them (Crawford and
    Garthwaite 2006), so that 5% of healthy people lie beyond ±1.96 however few the controls are.

    Attributes:
        everyone: Over all controls, for a person of unknown age.
        by_age: Over those whose age is known.
        ages: Their range in whole years. Beyond it, a person is compared with its nearer end.

    Example:
        >>> controls = np.arange(20.0)[:, None]
        >>> Norm.fit(controls, np.full(20, np.nan)).z(np.array([9.5]), np.nan).tolist()
        [0.0]
    """

    everyone: AgeTrend
    by_age: AgeTrend
    ages: tuple[int, int] | None

    @classmethod
    def fit(cls, values: np.ndarray, ages: np.ndarray) -> Self:
        """Fit to values (controls, measures) and ages in years, NaN where unknown."""
        finite_ages = ages[np.isfinite(ages) & np.isfinite(values).any(axis=1)]
        enough = len(finite_ages) >= LEAST_CONTROLS
        return cls(
            everyone=AgeTrend.fit(values, np.zeros(len(values))),
            by_age=AgeTrend.fit(values, ages),
            ages=(int(np.floor(finite_ages.min())), int(np.ceil(finite_ages.max())))
            if enough
            else None,
        )

    def z(self, values: np.ndarray, age: float) -> np.ndarray:
        """Z-scores (measures,), standard normal among healthy people; NaN without a norm."""
        centre, scale, dof = self._predictive(age)
        return normal_scores((values - centre) / scale, dof)

    def band(self, age: float, level: float = 0.95) -> np.ndarray:
        """The prediction interval (3, measures): its centre, lower limit and upper limit.

        It holds the share `level` of healthy people.
        """
        centre, scale, dof = self._predictive(age)
        half_width = scale * special.stdtrit(dof, (1 + level) / 2)
        return np.array([centre, centre - half_width, centre + half_width])

    def _predictive(self, age: float) -> np.ndarray:
        overall = np.array(self.everyone.predictive(0))
        if self.ages is None or np.isnan(age):
            return overall
        aged = np.array(self.by_age.predictive(float(np.clip(age, *self.ages))))
        return np.where(np.isfinite(aged[0]), aged, overall)


@dataclass(frozen=True)
class Repeatability:
    """For each measure, the SD of the difference between two recordings of one person."""

    spread: np.ndarray
    dof: np.ndarray

    @classmethod
    def fit(cls, values: np.ndarray, people: np.ndarray) -> Self:
        """Fit to values (recordings, measures) by person; NaN with too few repeats."""
        by_person = pd.DataFrame(values).groupby(people)
        dof = (by_person.count() - 1).clip(lower=0)
        squares = (by_person.var() * dof).sum().to_numpy()
        total = dof.sum().where((dof > 0).sum() >= LEAST_CONTROLS, 0).to_numpy()
        return cls(np.sqrt(2 * ratio(squares, total, np.nan)), total)

    def limits(self, alpha: float) -> np.ndarray:
        """The change that a repeat recording exceeds, up or down, with this probability."""
        return self.spread * special.stdtrit(np.maximum(self.dof, 1), 1 - alpha / 2)


def reliable_change_threshold(values: np.ndarray, people: np.ndarray, alpha: float) -> float:
    """The reliable-change threshold for several measures, in spreads of `Repeatability`.

    Only a share `alpha` of unchanged people exceed it in any measure.

    It assumes no distribution, as markers jump more often than a normal one allows: a drowsy day
    can move the alpha peak by several hertz. Each person's change from the first recording to the
    last is judged by the others' spread, as a new person's will be. Too few people give their most.
    """
    by_person = pd.DataFrame(values).groupby(people)
    dof = (by_person.count() - 1).clip(lower=0).to_numpy()
    squares = np.nan_to_num(by_person.var().to_numpy()) * dof
    spread = np.sqrt(2 * ratio(np.maximum(squares.sum(0) - squares, 0), dof.sum(0) - dof))
    usable = (dof > 0) & ((dof > 0).sum(axis=0) >= LEAST_CONTROLS)
    change = np.where(usable, np.abs(by_person.last() - by_person.first()), 0)
    worst = np.sort(ratio(change, spread).max(axis=1)[usable.any(axis=1)])
    rank = min(math.ceil((len(worst) + 1) * (1 - alpha)), len(worst))
    return float(worst[rank - 1]) if rank else 0.0


def normal_scores(t: np.ndarray, dof: np.ndarray) -> np.ndarray:
    """The standard normal values that are as rare as these values of Student's t."""
    tail = np.maximum(special.stdtr(dof, -np.abs(t)), 1e-300)
    return np.copysign(special.ndtri(tail), t)
