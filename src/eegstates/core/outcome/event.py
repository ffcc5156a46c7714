"""The outcome of a survival analysis: a right-censored time to an event."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from eegstates.core.errors import EegstatesError
from eegstates.core.outcome.base import LEAST, Outcome, no_rows
from eegstates.core.words import counted


@dataclass(frozen=True, eq=False)
class TimeToEvent(Outcome):
    """A right-censored survival time.

    `values` is 1 where the event came at `time`, and 0 where follow-up ended then without it.
    """

    time: np.ndarray = field(default_factory=no_rows)
    time_name: str = "time"

    kind = "time_to_event"
    columns: ClassVar[dict[str, str]] = {"values": "label", "time": "time"}
    metrics = ("c_index", "support")
    metric = "c_index"
    score_label = "Log relative hazard"
    rank_test = "Spearman correlations with its log-rank scores"

    def table(self) -> pd.DataFrame:
        return super().table().assign(time=self.time)

    def strata(self) -> np.ndarray:
        """The event indicator, or one stratum if too few are censored to divide them."""
        return self.labels if np.sum(self.values == 0) >= LEAST else np.zeros(len(self), int)

    def stratum_names(self) -> tuple[str, ...]:
        return ("no event", "event") if np.sum(self.values == 0) >= LEAST else ("everyone",)

    def groups(self) -> tuple[np.ndarray, tuple[str, ...]]:
        if len(self.stratum_names()) == 2:
            return super().groups()
        early = (self.values == 1) & (self.time <= np.median(self.time))
        return early.astype(int), ("late or no event", "early event")

    def targets(self) -> np.ndarray:
        """Log-rank scores: the observed minus the expected events (Nelson–Aalen)."""
        times, which, leaving = np.unique(self.time, return_inverse=True, return_counts=True)
        hazard = np.bincount(which, self.values, len(times)) / leaving[::-1].cumsum()[::-1]
        return (self.values - hazard.cumsum()[which])[:, None]

    def estimator_labels(self) -> np.ndarray:
        return self.targets()[:, 0]

    @property
    def event_share(self) -> float:
        return float(self.values.mean())

    def score_meaning(self, sizes: Iterable[int]) -> str:
        people = counted(sum(sizes), "person", "people")
        return (
            f"A score is {self.noun}, as the logarithm of the hazard relative to that of the "
            f"average of the {people} in the training data: 0.69 means twice the hazard."
        )

    def definition(self, spread: Callable[[np.ndarray], str]) -> str:
        return (
            f"The outcome was the time to '{self.name}', which {self.values.sum():.0f} people "
            f"reached; the others were censored. Follow-up ('{self.time_name}') was "
            f"{spread(self.time)}."
        )

    def in_brief(self) -> str:
        events = counted(int(self.values.sum()), "event")
        return f"{events}; median '{self.time_name}' {np.median(self.time):.3g}"

    def descriptive_columns(self, visits: pd.DataFrame) -> dict[str, pd.Series]:
        events = visits["label"].map({0: "no event", 1: "event"})
        return {self.name: events, self.time_name: visits["time"]}

    def headcount(self) -> dict[str, Any]:
        return super().headcount() | {"events": int(self.values.sum())}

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
