"""What a study predicts: how to split on it, fit to it, score it and word it.

An `Outcome` has a value per row, and is indexed like an array. What a model hands back for `n`
rows, its scores, has a shape that belongs to the kind:

| Kind | Scores |
|---|---|
| `TwoGroups` | (n,): the probability of the second group |
| `SeveralGroups` | (n, groups): probabilities that add up to 1 |
| `Number`, `Change` | (n, 3): the prediction, and the ends of its 95% interval; or (n,) without |
| `TimeToEvent` | (n,): the logarithm of the relative hazard |
"""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from eegstates.core.errors import EegstatesError
from eegstates.core.words import counted, joined

# Of each group: fewer cannot be divided again into inner folds, or show any spread.
LEAST_TRAINING = 3
LEAST_TEST = 2
LEAST = LEAST_TRAINING + LEAST_TEST
PREDICTION_LEVEL = 0.95

_HEALTHY = re.compile(r"(h|c|hc|nc|cn|hv|ctl|ctr|ctrl|con|norm.*|.*control.*|healthy.*)", re.I)


def _no_rows() -> np.ndarray:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class Outcome(ABC):
    """`values` holds the `label` of each row, and `name` is the user's column."""

    values: np.ndarray = field(default_factory=_no_rows)
    name: str = "group"

    kind: ClassVar[str]
    # The columns of `Cohort.visits` behind the attributes that have a value per row.
    columns: ClassVar[dict[str, str]] = {"values": "label"}
    metrics: ClassVar[tuple[str, ...]]  # the columns of `metrics.csv`
    metric: ClassVar[str] = "roc_auc"  # the one that leads
    chance: ClassVar[float] = 0.5  # its value for a model that knows nothing

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Any) -> Self:
        return replace(self, **{own: getattr(self, own)[rows] for own in self.columns})

    def of(self, table: pd.DataFrame) -> Self:
        """The same outcome for the rows of `table`, such as visits or predictions."""
        given = table.reindex(columns=list(self.columns.values()))
        arrays: Any = given.to_numpy(dtype=float, na_value=np.nan).T
        return replace(self, **dict(zip(self.columns, arrays, strict=True)))

    def spec(self) -> dict[str, Any]:
        """All but the rows, for JSON. `outcome_from` reads it."""
        rest = (f.name for f in fields(self) if f.name not in self.columns)
        return {"kind": self.kind} | {name: getattr(self, name) for name in rest}

    @property
    def labels(self) -> np.ndarray:
        """`values` as `predictions.csv` has them: whole numbers only where they are codes."""
        return self.values.astype(int)

    def table(self) -> pd.DataFrame:
        """What `predictions.csv` says of the truth."""
        return pd.DataFrame({"label": self.labels})

    def strata(self) -> np.ndarray:
        """Codes from 0 that splits keep in proportion."""
        return self.labels

    def groups(self) -> tuple[np.ndarray, tuple[str, ...]]:
        """Codes from 0 and their names, to describe people by in tables and figures."""
        return self.strata(), self.stratum_names()

    @abstractmethod
    def stratum_names(self) -> tuple[str, ...]: ...

    def targets(self) -> np.ndarray:
        """(rows, columns), centred: what a least-squares learner fits, or a test correlates."""
        return self.values[:, None] - self.values.mean()

    def starts(self) -> dict[str, np.ndarray]:
        """What is known of the outcome at the EEG. It counts among the covariates."""
        return {}

    def score_columns(self, scores: np.ndarray) -> dict[str, np.ndarray]:
        """A model's scores as columns of `predictions.csv`."""
        return {"score": scores}

    def scores_in(self, predictions: pd.DataFrame) -> np.ndarray:
        """The reverse of `score_columns`, without prediction intervals."""
        return predictions["score"].to_numpy(dtype=float)

    def severity(self, scores: np.ndarray) -> np.ndarray:
        """(rows,): one number from a row's scores, which is higher for more of the outcome."""
        return scores if scores.ndim == 1 else scores[:, 0]

    def valid(self, scores: np.ndarray) -> bool:
        return scores.ndim == 1 and bool(np.isfinite(scores).all())

    @property
    def noun(self) -> str:
        """As in "age goes with ..."."""
        return f"'{self.name}'"

    def differs(self, facts: str, shown: bool = True) -> str:
        """The start of a sentence on whether the outcome goes with `facts`."""
        verb = "goes" if shown else "is not shown to go"
        return f"{self.noun[0].upper()}{self.noun[1:]} {verb} with {facts}"

    def who(self) -> str:
        """The people, counted, given a row for each."""
        return counted(len(self), "person", "people")

    def require_enough(self) -> None:
        """Given a row per person, raise unless they can be divided between training and test."""
        if np.bincount(self.strata(), minlength=len(self.stratum_names())).min() < LEAST:
            raise EegstatesError(
                f"{self._too_few()} Add people, or check 'target' and 'include' in the study file."
            )

    @abstractmethod
    def _too_few(self) -> str: ...


@dataclass(frozen=True, eq=False)
class Groups(Outcome):
    """`values` are positions in `names`."""

    names: tuple[str, ...] = ("control", "patient")

    @property
    def coding(self) -> np.ndarray:
        """(groups, columns): each group's row of `targets`, before centring."""
        return np.arange(len(self.names), dtype=float)[:, None]

    def targets(self) -> np.ndarray:
        coded = self.coding[self.labels]
        return coded - coded.mean(axis=0)

    def stratum_names(self) -> tuple[str, ...]:
        return self.names

    @property
    def counts(self) -> np.ndarray:
        return np.bincount(self.labels, minlength=len(self.names))

    @property
    def noun(self) -> str:
        return "the group"

    def differs(self, facts: str, shown: bool = True) -> str:
        return f"The groups {'' if shown else 'are not shown to '}differ in {facts}"

    @property
    def against_healthy(self) -> bool:
        """Whether the first group's name allows the words "patients" and "controls"."""
        return bool(_HEALTHY.fullmatch(self.names[0].strip()))

    def members(self, group: int) -> str:
        """The people of one group, in the plural."""
        return f"people in '{self.names[group]}'"

    def who(self) -> str:
        return joined([f"{n} {self.members(group)}" for group, n in enumerate(self.counts)])

    def _too_few(self) -> str:
        return (
            f"Too few people to compare groups: {self.who()} have usable data, and each group "
            f"needs at least {LEAST}."
        )


@dataclass(frozen=True, eq=False)
class TwoGroups(Groups):
    """1 for the group that is to be detected, and 0 for the one that it is compared with."""

    kind = "two_groups"
    metrics = (
        *("precision", "recall", "f1", "support"),
        *("balanced_accuracy", "sensitivity", "specificity", "roc_auc"),
    )

    def members(self, group: int) -> str:
        return ("controls", "patients")[group] if self.against_healthy else super().members(group)

    def who(self) -> str:
        return joined([f"{self.counts[group]} {self.members(group)}" for group in (1, 0)])

    def valid(self, scores: np.ndarray) -> bool:
        return scores.ndim == 1 and bool(((scores >= 0) & (scores <= 1)).all())


@dataclass(frozen=True, eq=False)
class SeveralGroups(Groups):
    """Subtypes or, where `ordered`, stages. Stages are fitted along one direction."""

    ordered: bool = False

    kind = "several_groups"
    metrics = ("precision", "recall", "f1", "support", "balanced_accuracy", "roc_auc")

    @property
    def coding(self) -> np.ndarray:
        return super().coding if self.ordered else np.eye(len(self.names))

    def score_columns(self, scores: np.ndarray) -> dict[str, np.ndarray]:
        each = {f"score_{name}": own for name, own in zip(self.names, scores.T, strict=True)}
        return {"score": scores.argmax(axis=1), **each}

    def scores_in(self, predictions: pd.DataFrame) -> np.ndarray:
        return predictions[[f"score_{name}" for name in self.names]].to_numpy(dtype=float)

    def severity(self, scores: np.ndarray) -> np.ndarray:
        """The expected stage, or else the probability of any group but the first."""
        return scores @ self.coding[:, 0] if self.ordered else 1 - scores[:, 0]

    def valid(self, scores: np.ndarray) -> bool:
        shaped = scores.shape[1:] == (len(self.names),)
        return (
            shaped and bool((scores >= 0).all()) and np.allclose(scores.sum(axis=1), 1, atol=1e-4)
        )


@dataclass(frozen=True, eq=False)
class Number(Outcome):
    """A score or a measurement, in its own unit."""

    kind = "number"
    metrics = ("r2", "mae", "pearson_r", "spearman_rho", "support")
    metric = "r2"
    chance = 0.0

    @property
    def labels(self) -> np.ndarray:
        return self.values

    def strata(self) -> np.ndarray:
        """Up to four ranges of about one size. Equal values stay together."""
        return self._ranges(min(4, max(2, len(self) // (2 * LEAST))))

    def stratum_names(self) -> tuple[str, ...]:
        return self._named(self.strata())

    def groups(self) -> tuple[np.ndarray, tuple[str, ...]]:
        """The lower and the upper half."""
        codes = self._ranges(2)
        return codes, self._named(codes)

    def score_columns(self, scores: np.ndarray) -> dict[str, np.ndarray]:
        full = scores if scores.ndim == 2 else scores[:, None] * [1, np.nan, np.nan]
        return dict(zip(("score", "score_low", "score_high"), full.T, strict=True))

    def valid(self, scores: np.ndarray) -> bool:
        return scores.shape[1:] in ((), (3,)) and bool(np.isfinite(scores).all())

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

    def _ranges(self, count: int) -> np.ndarray:
        ordered, n = np.sort(self.values), len(self)
        steps, cuts = np.flatnonzero(np.diff(ordered) > 0) + 1, [0]
        for wanted in np.arange(1, count) * n / count:
            if len(free := steps[(steps >= cuts[-1] + LEAST) & (steps <= n - LEAST)]):
                cuts.append(free[np.abs(free - wanted).argmin()])
        return np.searchsorted(ordered[np.array(cuts[1:], int)], self.values, side="right")

    def _named(self, codes: np.ndarray) -> tuple[str, ...]:
        parts = (self.values[codes == code] for code in np.unique(codes))
        ends = (dict.fromkeys([f"{part.min():.4g}", f"{part.max():.4g}"]) for part in parts)
        return tuple(f"{self.name} {' to '.join(own)}" for own in ends)


@dataclass(frozen=True, eq=False)
class Change(Number):
    """A score's later rate of change per year. `first` is that score at the first visit."""

    first: np.ndarray = field(default_factory=_no_rows)

    kind = "change"
    columns: ClassVar[dict[str, str]] = {"values": "label", "first": "first_score"}

    def starts(self) -> dict[str, np.ndarray]:
        return {self.name: self.first}

    @property
    def noun(self) -> str:
        return f"the yearly change in '{self.name}'"

    def _named(self, codes: np.ndarray) -> tuple[str, ...]:
        return tuple(f"{name} a year" for name in super()._named(codes))


@dataclass(frozen=True, eq=False)
class TimeToEvent(Outcome):
    """`values` is 1 where the event came at `time`, and 0 where follow-up ended then without it."""

    time: np.ndarray = field(default_factory=_no_rows)
    time_name: str = "time"

    kind = "time_to_event"
    columns: ClassVar[dict[str, str]] = {"values": "label", "time": "time"}
    metrics = ("c_index", "support")
    metric = "c_index"

    def table(self) -> pd.DataFrame:
        return super().table().assign(time=self.time)

    def strata(self) -> np.ndarray:
        """Those with the event, and those without unless they are too few to divide."""
        return self.labels if np.sum(self.values == 0) >= LEAST else np.zeros(len(self), int)

    def stratum_names(self) -> tuple[str, ...]:
        return ("no event", "event") if np.sum(self.values == 0) >= LEAST else ("everyone",)

    def groups(self) -> tuple[np.ndarray, tuple[str, ...]]:
        if len(self.stratum_names()) == 2:
            return super().groups()
        early = (self.values == 1) & (self.time <= np.median(self.time))
        return early.astype(int), ("late or no event", "early event")

    def targets(self) -> np.ndarray:
        """Events seen minus events expected (Nelson–Aalen): the scores of the log-rank test."""
        times, which, leaving = np.unique(self.time, return_inverse=True, return_counts=True)
        hazard = np.bincount(which, self.values, len(times)) / leaving[::-1].cumsum()[::-1]
        return (self.values - hazard.cumsum()[which])[:, None]

    @property
    def noun(self) -> str:
        return f"the risk of '{self.name}'"

    def who(self) -> str:
        return f"{super().who()} ({counted(int(self.values.sum()), 'event')})"

    def require_enough(self) -> None:
        # An event teaches something only if someone is known to have outlasted it.
        last = self.time.max(initial=0)
        outlasted = (self.time < last) | ((self.values == 0) & (self.time == last)).any()
        if np.sum((self.values == 1) & outlasted) < 2 * LEAST:
            raise EegstatesError(f"{self._too_few()} Check 'event' and 'time' under 'target'.")

    def _too_few(self) -> str:
        return (
            f"Too few events to predict {self.noun}: {self.who()} have usable data, and at least "
            f"{2 * LEAST} events must come while someone else is still followed."
        )


_KINDS = {own.kind: own for own in (TwoGroups, SeveralGroups, Number, Change, TimeToEvent)}


def outcome_from(spec: dict[str, Any]) -> Outcome:
    """The outcome of `Outcome.spec`, without rows."""
    given: Any = {k: tuple(v) if isinstance(v, list) else v for k, v in spec.items()}
    return _KINDS[given.pop("kind")](**given)


def as_outcome(labels: Outcome | ArrayLike) -> Outcome:
    """An outcome as it is, or two groups from zeros and ones. Nothing else is guessed."""
    if isinstance(labels, Outcome):
        return labels
    values = np.asarray(labels, dtype=float)
    if not np.isin(values, (0, 1)).all():
        raise ValueError("Labels other than 0 and 1 need an Outcome that says what they are.")
    return TwoGroups(values)
