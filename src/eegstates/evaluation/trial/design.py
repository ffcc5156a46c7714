"""The design of a trial: each visit's arm and period, and whether it is a baseline."""

from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from eegstates.core.errors import EegstatesError
from eegstates.core.words import listing

LEAST_PER_ARM = 3


@dataclass(frozen=True)
class TrialDesign:
    """A parallel or crossover design. The rows of `visits` are those of the cohort's timeline.

    Attributes:
        arms: The control first.
        visits: `subject`, and any `family`; `arm` ("" for none); `period`, the planned visit's
            number from 0; `time`, in months since the baseline where the study has them and else in
            periods; `untreated`, before any treatment; `baseline`, a person's last such visit; and
            `treated`, for the visits at which the effect is measured.
        names: The name of each period, where people share them.
    """

    kind: Literal["parallel", "crossover"]
    arms: tuple[str, ...]
    visits: pd.DataFrame
    in_months: bool
    names: dict[int, str] = field(default_factory=dict)

    @property
    def has_baseline(self) -> bool:
        return bool(self.visits["baseline"].any())

    @property
    def allocation(self) -> pd.Series:
        """Each subject's assigned arm or, in a crossover, the arm that they started on."""
        assigned = self.visits[self.visits["arm"] != ""]
        first = assigned.drop_duplicates("subject").set_index("subject")
        if self.kind == "parallel":
            return first["arm"]
        return (first["arm"] + " first").where(first["period"] == assigned["period"].min(), "")

    def visit_name(self, period: int) -> str:
        return self.names.get(period, str(period + 1))


def design_of(timeline: pd.DataFrame, arms: tuple[str, ...]) -> TrialDesign:
    """Infer the trial's design from the arms of the visits in `Cohort.timeline`."""
    timeline = timeline.reset_index(drop=True)
    table, subjects = (
        timeline.filter(["subject", "family", "arm", "period", "untreated"]),
        timeline["subject"],
    )
    table["treated"] = (table["arm"] != "") & ~table["untreated"]
    crossover = _is_crossover(table[table["arm"] != ""])
    is_named = bool(timeline["is_named"].all())
    if crossover:
        table["arm"] = table["arm"].where(table["treated"], "")
        if (table.groupby("subject")["period"].diff() <= 0).any():
            table["period"], is_named = table.groupby("subject").cumcount(), False
    last_untreated = table["period"].where(table["untreated"]).groupby(subjects).transform("max")
    table["baseline"] = table["period"] == last_untreated
    months = _since_baseline(table, timeline["months"])
    in_months = bool(months[table["treated"]].notna().all() and months.any())
    table["time"] = months if in_months else table["period"].astype(float)
    names = (
        dict(zip(table["period"].tolist(), timeline["session"], strict=True)) if is_named else {}
    )
    people = table[table["treated"]].groupby("arm")["subject"].nunique()
    if small_arms := [
        f"{a} ({people.get(a, 0)})" for a in arms if people.get(a, 0) < LEAST_PER_ARM
    ]:
        raise EegstatesError(
            f"Each arm needs at least {LEAST_PER_ARM} people with a usable visit under treatment, "
            f"unlike {listing(small_arms)}. Check the arms' spelling, or leave one out with "
            "'include'."
        )
    return TrialDesign("crossover" if crossover else "parallel", arms, table, in_months, names)


def _since_baseline(table: pd.DataFrame, months: pd.Series) -> pd.Series:
    """Months since the baseline, or without one since the first visit, from any origin per person.

    A period's usual time stands in for a missing one, and anchors a person without a baseline.
    """
    subjects, periods = table["subject"], table["period"]
    start = periods[table["untreated"]].max() if table["untreated"].any() else periods.min()
    since = months - months.where(periods == start).groupby(subjects).transform("first")
    usual = periods.map(since.groupby(periods).median())
    return since.fillna(months + (usual - months).groupby(subjects).transform("first")).fillna(
        usual
    )


def _is_crossover(assigned: pd.DataFrame) -> bool:
    """Whether people change arms by design. Unplanned changes are refused."""
    by_person = assigned.groupby("subject")["arm"].agg(["nunique", "size", "first"])
    switched = by_person.index[by_person["nunique"] > 1]
    # Where everyone starts on the control and some go on to a drug, that start is the baseline.
    planned = by_person["first"].nunique() == 1 or 2 * len(switched) > (by_person["size"] > 1).sum()
    if len(switched) and not planned:
        raise EegstatesError(
            f"treatment: most people stay in one arm, but {listing(switched)} change theirs. Give "
            "each the arm to which they were assigned, or leave them out with 'include'."
        )
    return bool(len(switched))
