"""Covariates and acquisition parameters of any type, coded as terms of a regression."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

# A column with no more distinct numbers than this holds codes: of a site, a sex, a sampling rate.
_MOST_CODES = 4
_MOST_CATEGORIES = 30
# Sites and machines are often numbered, and their numbers measure nothing.
_NUMBERED = re.compile(
    r"(\w+[ _-])?(site|cent(er|re)|clinic|hospital|lab|device|machine|amplifier|scanner|batch"
    r"|technician|operator|room)([ _-]?(id|no|nr|number|code))?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Variable:
    """A covariate with a value per person: a number or a category's code, NaN where missing."""

    name: str
    values: np.ndarray
    categorical: bool

    @property
    def observed(self) -> np.ndarray:
        return ~np.isnan(self.values)

    def of(self, people: np.ndarray) -> "Variable":
        return Variable(self.name, self.values[people], self.categorical)

    def ranked_terms(self, reference: np.ndarray) -> np.ndarray:
        """Rank-transformed terms for prediction, scaled by the `reference` people alone.

        Ranks resist skew and outliers, their square detects a group that lies at both ends, and
        missing values get an indicator.
        """
        missing = [] if self.observed.all() else [~self.observed]
        if self.categorical:
            return np.column_stack([2 * self._indicators(), *missing])
        ordered = np.sort(self.values[reference & self.observed])
        below, up_to = (np.searchsorted(ordered, self.values, side) for side in ("left", "right"))
        rank = np.where(self.observed, (below + up_to - len(ordered)) / max(len(ordered), 1), 0)
        return np.column_stack([np.sqrt(3) * rank, rank**2, *missing])

    def curve_terms(self, knots: int = 2) -> np.ndarray:
        """Terms for adjustment: a natural cubic spline, which with two knots is a straight line."""
        if self.categorical:
            return np.where(self.observed[:, None], self._indicators(), np.nan)
        values = self.values[self.observed]
        spread = values.std() or 1.0
        x = (self.values - values.mean()) / spread
        positions = np.unique(np.quantile(x[self.observed], (np.arange(knots) + 0.5) / knots))
        return spline(x, positions)

    def _indicators(self) -> np.ndarray:
        return (self.values[:, None] == np.unique(self.values[self.observed])).astype(float)


def variables(table: pd.DataFrame) -> list[Variable]:
    """A `Variable` for each column that is not constant."""
    candidates = [_variable(str(name), column) for name, column in table.items()]
    return [variable for variable in candidates if len(np.unique(variable.values)) > 1]


def spline(x: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """A natural cubic spline basis (rows, terms): `x`, and a term for each knot after two."""
    cubes = np.maximum(x[:, None] - knots, 0) ** 3
    bends = (cubes[:, :-1] - cubes[:, -1:]) / (knots[-1] - knots[:-1])
    return np.column_stack([x, bends[:, :-1] - bends[:, -1:]])


def as_numbers(column: pd.Series) -> np.ndarray:
    """A column as floats, with NaN for whatever is not a finite number."""
    numbers = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.isfinite(numbers), numbers, np.nan)


def as_text(column: pd.Series) -> np.ndarray:
    """A column as the names of categories, in which 1 and 1.0 are equal, and "" is missing."""
    cells = zip(column.tolist(), column.isna().tolist(), strict=True)
    names = ["" if gap else f"{v:.15g}" if isinstance(v, float) else str(v) for v, gap in cells]
    return np.array([name.strip() for name in names], dtype=object)


def names_equipment(name: str) -> bool:
    """Whether a column's name, such as `amplifier`, says that it holds sites, machines or staff."""
    return bool(_NUMBERED.fullmatch(name))


def holds_codes(column: pd.Series) -> bool:
    """Whether a column is categorical, as text or as numeric codes."""
    if not pd.api.types.is_numeric_dtype(column):
        return True
    numbers = as_numbers(column)
    distinct = np.unique(numbers[~np.isnan(numbers)])
    numbered = names_equipment(str(column.name)) and (distinct % 1 == 0).all()
    return bool(numbered) or len(distinct) <= _MOST_CODES


def design_matrix(blocks: list[np.ndarray], people: int) -> np.ndarray:
    """The design matrix that joins `blocks` of terms. It may have no columns."""
    return np.hstack([np.empty((people, 0)), *blocks])


def adjustable(candidates: list[Variable], groups: list[np.ndarray]) -> list[Variable]:
    """The covariates observed in over half of each group. Others would cost too many people."""
    return [v for v in candidates if all(g.any() and v.observed[g].mean() > 0.5 for g in groups)]


def _variable(name: str, column: pd.Series) -> Variable:
    if not holds_codes(column):
        return Variable(name, as_numbers(column), categorical=False)
    if pd.api.types.is_numeric_dtype(column):
        column = pd.Series(as_numbers(column))
    codes = pd.factorize(column.mask(column == ""), sort=True)[0]
    counts = np.bincount(codes[codes >= 0], minlength=1)
    common = np.argsort(-counts, kind="stable")[:_MOST_CATEGORIES]
    # Categories of one person can teach nothing, so they are pooled.
    pooled = np.where(np.isin(codes, common[counts[common] > 1]), codes, len(counts))
    return Variable(name, np.where(codes < 0, np.nan, pooled), categorical=True)
