"""The interface that every kind of outcome implements."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from eegstates.core.errors import EegstatesError
from eegstates.core.families import families_of
from eegstates.core.words import counted

# The fewest people in a stratum: fewer cannot be divided into inner folds, or show any spread.
LEAST_TRAINING = 3
LEAST_TEST = 2
LEAST = LEAST_TRAINING + LEAST_TEST
PREDICTION_LEVEL = 0.95
EVEN_THRESHOLD = 0.5  # of a score that weighs two groups equally, whatever their sizes


def no_rows() -> np.ndarray:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class Outcome(ABC):
    """A study's target variable. `values` holds each row's label; `name` is the user's column.

    `families` (see `core.families`) says which rows are not independent, or is None if all are.
    """

    values: np.ndarray = field(default_factory=no_rows)
    name: str = "group"
    families: np.ndarray | None = field(default=None, kw_only=True)

    kind: ClassVar[str]
    # The columns of `Cohort.visits` behind the attributes that have a value per row.
    columns: ClassVar[dict[str, str]] = {"values": "label"}
    metrics: ClassVar[tuple[str, ...]]  # the columns of `metrics.csv`
    metric: ClassVar[str] = "roc_auc"  # the primary metric
    chance: ClassVar[float] = 0.5  # its value for a model that knows nothing
    ranking_metric: ClassVar[str] = "c_index"  # the name of the share of rightly ordered pairs

    has_groups: ClassVar[bool] = False  # whether the values are codes of named groups
    is_binary: ClassVar[bool] = False  # whether a threshold on one probability classifies people
    is_quantity: ClassVar[bool] = False  # whether scores predict a value in its own unit

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Any) -> Self:
        families = None if self.families is None else self.families[rows]
        arrays = {name: getattr(self, name)[rows] for name in self.columns}
        return replace(self, families=families, **arrays)

    def of(self, table: pd.DataFrame) -> Self:
        """The same outcome for the rows of `table`, such as visits or predictions."""
        selected = table.reindex(columns=list(self.columns.values()))
        arrays: Any = selected.to_numpy(dtype=float, na_value=np.nan).T
        families = families_of(table) if "family" in table else None
        return replace(self, families=families, **dict(zip(self.columns, arrays, strict=True)))

    def spec(self) -> dict[str, Any]:
        """The kind and every field but the rows, for JSON. `outcome_from` reads it."""
        names = (f.name for f in fields(self) if f.name not in (*self.columns, "families"))
        return {"kind": self.kind} | {name: getattr(self, name) for name in names}

    @property
    def labels(self) -> np.ndarray:
        """The labels of `predictions.csv`: `values`, as integers where they are codes."""
        return self.values.astype(int)

    def table(self) -> pd.DataFrame:
        """The columns of `predictions.csv` that hold the true outcome."""
        return pd.DataFrame({"label": self.labels})

    def family_codes(self) -> np.ndarray:
        """Each row's family, coded from 0 in the order of first appearance."""
        return np.arange(len(self)) if self.families is None else pd.factorize(self.families)[0]

    def strata(self) -> np.ndarray:
        """Each row's stratum, coded from 0, for stratified splits."""
        return self.labels

    def groups(self) -> tuple[np.ndarray, tuple[str, ...]]:
        """Each row's group, coded from 0, and the names: for descriptive tables and figures."""
        return self.strata(), self.stratum_names()

    @property
    def counts(self) -> np.ndarray:
        """The number of rows in each of `groups`."""
        codes, names = self.groups()
        return np.bincount(codes, minlength=len(names))

    @property
    def group_names(self) -> tuple[str, ...]:
        """The groups that the study compares. Empty for a number or a time to an event."""
        return ()

    @property
    def has_unordered_groups(self) -> bool:
        """Whether there are groups other than stages, so that `severity` is a probability."""
        return False

    @property
    def has_controls(self) -> bool:
        """Whether the first group is the reference with which all others are compared."""
        return False

    @property
    def clinical_columns(self) -> list[str]:
        """The target's column, if it is itself a clinical score."""
        return []

    @property
    def event_share(self) -> float:
        """The share of rows whose outcome was observed, and not censored."""
        return 1.0

    @abstractmethod
    def stratum_names(self) -> tuple[str, ...]: ...

    def targets(self) -> np.ndarray:
        """Centred regression targets (rows, columns), for least squares and correlation tests."""
        return self.values[:, None] - self.values.mean()

    def estimator_labels(self) -> np.ndarray:
        """The (rows,) labels that a scikit-learn estimator is fitted to."""
        return self.labels

    def threshold(self, calibrated: bool) -> float:
        """The decision threshold of a model of two groups that was trained on these rows.

        Calibrated probabilities are cut at the second group's share. That weighs sensitivity and
        specificity equally, and so gives the best balanced accuracy.
        """
        return float(self.values.mean()) if calibrated and self.is_binary else EVEN_THRESHOLD

    def baseline_values(self) -> dict[str, np.ndarray]:
        """The outcome's value at the time of the EEG, by name. It counts as a covariate."""
        return {}

    def score_columns(self, scores: np.ndarray) -> dict[str, np.ndarray]:
        """A model's scores as columns of `predictions.csv`."""
        return {"score": scores}

    def scores_in(self, predictions: pd.DataFrame) -> np.ndarray:
        """A model's scores, read from a prediction table, without prediction intervals."""
        return predictions["score"].to_numpy(dtype=float)

    def severity(self, scores: np.ndarray) -> np.ndarray:
        """One number per row of `scores`, which is higher for more of the outcome."""
        return scores if scores.ndim == 1 else scores[:, 0]

    def valid(self, scores: np.ndarray) -> bool:
        """Whether `scores` have the shape and range that this kind needs."""
        return scores.ndim == 1 and bool(np.isfinite(scores).all())

    @property
    def noun(self) -> str:
        """The outcome as a noun phrase, as in "age goes with ..."."""
        return f"'{self.name}'"

    @property
    def association(self) -> str:
        """What related measures do, as in "three features ..."."""
        return f"go with {self.noun}"

    @property
    def high_score(self) -> str:
        """What a high score stands for, as in "more theta gives ..."."""
        return f"a higher prediction of {self.noun}"

    @property
    def rank_test(self) -> str:
        """The name of the test that `stats.ranks.associate` applies, in the plural."""
        return "Spearman correlations"

    @property
    @abstractmethod
    def score_label(self) -> str:
        """The name of `severity`, for an axis."""

    @abstractmethod
    def score_meaning(self, sizes: Iterable[int]) -> str:
        """How to read the scores of a model whose training people had these `counts`."""

    @abstractmethod
    def definition(self, spread: Callable[[np.ndarray], str]) -> str:
        """The sentence for a Methods text. `spread` words a median with its range."""

    @abstractmethod
    def in_brief(self) -> str:
        """The distribution of the outcome in a few words, given a row per person."""

    def descriptive_columns(self, visits: pd.DataFrame) -> dict[str, pd.Series]:
        """The outcome's variables for the table of participants, from `Cohort.visits`."""
        return {}

    def headcount(self) -> dict[str, Any]:
        """The number of people for `summary.json`, given a row per person."""
        return {"total": len(self)}

    def members(self, group: int) -> str:
        """The people of one of `groups`, in the plural."""
        return f"people in '{self.groups()[1][group]}'"

    def group_titles(self) -> tuple[str, ...]:
        """The headings of `groups` in tables and legends."""
        return self.groups()[1]

    def who_by_name(self) -> str:
        """`who`, with the user's own name for each group."""
        return self.who()

    def differs(self, facts: str, significant: bool = True) -> str:
        """The start of a sentence on whether the outcome goes with `facts`."""
        verb = "goes" if significant else "is not shown to go"
        return f"{self.noun[0].upper()}{self.noun[1:]} {verb} with {facts}"

    def who(self) -> str:
        """The number of people in words, given a row for each."""
        return counted(len(self), "person", "people")

    def require_enough(self) -> None:
        """Given a row per person, raise unless they can be divided between training and test."""
        if np.bincount(self.strata(), minlength=len(self.stratum_names())).min() < LEAST:
            raise EegstatesError(
                f"{self._too_few()} Add people, or check 'target' and 'include' in the study file."
            )

    @abstractmethod
    def _too_few(self) -> str: ...
