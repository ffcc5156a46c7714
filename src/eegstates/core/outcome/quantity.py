"""Continuous outcomes: a clinical score, or its later rate of change."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
import pandas as pd

from eegstates.core.errors import EegstatesError
from eegstates.core.outcome.base import LEAST, Outcome, no_rows
from eegstates.core.words import counted


@dataclass(frozen=True, eq=False)
class Number(Outcome):
    """A continuous outcome, such as a clinical score, in its own unit.

    `scale` has the least and the greatest possible value, if known. No prediction leaves it.
    """

    scale: tuple[float, float] | None = field(default=None, kw_only=True)

    kind = "number"
    metrics = ("r2", "mae", "pearson_r", "spearman_rho", "support")
    metric = "r2"
    chance = 0.0
    is_quantity = True
    score_label = "Prediction"
    _measured: ClassVar[str] = "at the time of the EEG"

    @property
    def clinical_columns(self) -> list[str]:
        return [self.name]

    @property
    def labels(self) -> np.ndarray:
        return self.values

    def strata(self) -> np.ndarray:
        """Up to four quantile bins of about equal size. Equal values stay together."""
        return self._quantile_bins(min(4, max(2, len(self) // (2 * LEAST))))

    def stratum_names(self) -> tuple[str, ...]:
        return self._bin_names(self.strata())

    def groups(self) -> tuple[np.ndarray, tuple[str, ...]]:
        """A median split: the lower and the upper half."""
        codes = self._quantile_bins(2)
        return codes, self._bin_names(codes)

    def score_columns(self, scores: np.ndarray) -> dict[str, np.ndarray]:
        full = scores if scores.ndim == 2 else scores[:, None] * [1, np.nan, np.nan]
        full = np.clip(full, *self.scale) if self.scale else full
        return dict(zip(("score", "score_low", "score_high"), full.T, strict=True))

    def valid(self, scores: np.ndarray) -> bool:
        return scores.shape[1:] in ((), (3,)) and bool(np.isfinite(scores).all())

    def score_meaning(self, sizes: Iterable[int]) -> str:
        people = counted(sum(sizes), "person", "people")
        return (
            f"A score predicts {self.noun}, as learned from {people}. 'score_low' and "
            "'score_high' should hold the true value for 95% of people like them."
        )

    def definition(self, spread: Callable[[np.ndarray], str]) -> str:
        return f"The outcome was {self.noun} {self._measured}, with {spread(self.values)}."

    def in_brief(self) -> str:
        return f"{self.noun} from {self.values.min():.3g} to {self.values.max():.3g}"

    def descriptive_columns(self, visits: pd.DataFrame) -> dict[str, pd.Series]:
        return {self.name: visits["label"]}

    def require_enough(self) -> None:
        if len(self.stratum_names()) < 2:
            raise EegstatesError(
                f"{self._too_few()} Check 'target' and 'include' in the study file."
            )

    def _too_few(self) -> str:
        return (
            f"Too few people to predict {self.noun}: {self.who()} have usable data, and at least "
            f"{LEAST} must lie on each side of some value."
        )

    def _quantile_bins(self, count: int) -> np.ndarray:
        ordered, n = np.sort(self.values), len(self)
        steps, cuts = np.flatnonzero(np.diff(ordered) > 0) + 1, [0]
        for position in np.arange(1, count) * n / count:
            if len(allowed := steps[(steps >= cuts[-1] + LEAST) & (steps <= n - LEAST)]):
                cuts.append(allowed[np.abs(allowed - position).argmin()])
        return np.searchsorted(ordered[np.array(cuts[1:], int)], self.values, side="right")

    def _bin_names(self, codes: np.ndarray) -> tuple[str, ...]:
        parts = (self.values[codes == code] for code in np.unique(codes))
        ends = (dict.fromkeys([f"{part.min():.4g}", f"{part.max():.4g}"]) for part in parts)
        return tuple(f"{self.name} {' to '.join(bounds)}" for bounds in ends)


@dataclass(frozen=True, eq=False)
class Change(Number):
    """A score's later rate of change per year. `first` is that score at the first visit."""

    first: np.ndarray = field(default_factory=no_rows)

    kind = "change"
    columns: ClassVar[dict[str, str]] = {"values": "label", "first": "first_score"}
    _measured = "after the first EEG"

    def descriptive_columns(self, visits: pd.DataFrame) -> dict[str, pd.Series]:
        return {self.name: visits["first_score"], f"{self.name} a year": visits["label"]}

    def baseline_values(self) -> dict[str, np.ndarray]:
        return {self.name: self.first}

    @property
    def noun(self) -> str:
        return f"the yearly change in '{self.name}'"

    def _bin_names(self, codes: np.ndarray) -> tuple[str, ...]:
        return tuple(f"{name} a year" for name in super()._bin_names(codes))
