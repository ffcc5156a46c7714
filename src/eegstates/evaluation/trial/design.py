"""Which visit of a trial is which: its arm, its period, and whether it came before treatment."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from eegstates.core.errors import EegstatesError
from eegstates.core.words import listing
from eegstates.io.tables.values import natural_order

LEAST_PER_ARM = 3


@dataclass(frozen=True)
class TrialDesign:
    """`visits` aligns with the cohort's.

    Attributes:
        arms: The control first.
        visits: `subject`; `arm` ("" for none); `period`, the planned visit's number from 0; `time`,
            in months where the study has them and else in periods; `baseline`, before any
            treatment; and `treated`, for the visits at which the effect is measured.
    """

    kind: Literal["parallel", "crossover"]
    arms: tuple[str, ...]
    visits: pd.DataFrame
    in_months: bool

    @property
    def has_baseline(self) -> bool:
        return bool(self.visits["baseline"].any())

    @property
    def allocation(self) -> pd.Series:
        """By subject, what each was assigned to: an arm, or in a crossover the arm to start on."""
        given = self.visits[self.visits["arm"] != ""]
        first = given.drop_duplicates("subject").set_index("subject")
        if self.kind == "parallel":
            return first["arm"]
        return (first["arm"] + " first").where(first["period"] == given["period"].min(), "")


def design_of(visits: pd.DataFrame, arms: tuple[str, ...], listed: pd.DataFrame) -> TrialDesign:
    """`listed` has the `subject` and `session` of every visit, also of those that were lost."""
    table = visits[["subject", "arm"]].reset_index(drop=True)
    table["period"] = periods = _periods(visits.reset_index(drop=True), listed)
    months = visits["months"].reset_index(drop=True)
    in_months = bool(months.notna().all() and months.any())
    table["time"] = _since_start(table, months) if in_months else periods.astype(float)
    given = table["arm"] != ""
    crossover = _is_crossover(table[given])
    if crossover:
        table["baseline"] = ~given & (given.groupby(table["subject"]).cumsum() == 0)
    else:
        repeated = table.loc[periods > 0, "subject"].nunique() >= 2 * LEAST_PER_ARM
        table["baseline"] = given & (periods == 0) & repeated
    table["treated"] = given & ~table["baseline"]
    people = table[table["treated"]].groupby("arm")["subject"].nunique()
    if small := [f"{a} ({people.get(a, 0)})" for a in arms if people.get(a, 0) < LEAST_PER_ARM]:
        raise EegstatesError(
            f"Each arm needs at least {LEAST_PER_ARM} people with a usable visit under treatment, "
            f"unlike {listing(small)}. Check the arms' spelling, or leave one out with 'include'."
        )
    return TrialDesign("crossover" if crossover else "parallel", arms, table, in_months)


def _periods(visits: pd.DataFrame, listed: pd.DataFrame) -> pd.Series:
    """A visit keeps its number when an earlier one is lost, or it would pass for the baseline."""
    order = visits.groupby("subject").cumcount()
    sessions = visits["session"]
    if sessions.nunique() <= order.max() + 2:  # names that people share, such as V1 and V2
        usual = order.groupby(sessions).mean().rank(method="first").astype(int) - 1
        periods = sessions.map(usual)
        # In a crossover, sessions may be named after the treatments, and so come in any order.
        if (periods.groupby(visits["subject"]).diff().dropna() > 0).all():
            return periods
    keys = ["subject", "session"]
    lost = listed[keys].drop_duplicates().merge(visits[keys], how="left", indicator=True)
    earlier = visits[keys].reset_index().merge(lost[lost["_merge"] == "left_only"], on="subject")
    pairs = zip(earlier["session_y"], earlier["session_x"], strict=True)
    before = np.array([natural_order(gone) < natural_order(own) for gone, own in pairs], bool)
    return order + np.bincount(earlier["index"][before], minlength=len(visits))


def _since_start(table: pd.DataFrame, months: pd.Series) -> pd.Series:
    """Months count from a person's first usable visit, which need not be the trial's first."""
    start = table.groupby("subject")["period"].transform("min")
    usual = months[start == 0].groupby(table["period"]).median()
    return months + start.map(usual).fillna(0)


def _is_crossover(given: pd.DataFrame) -> bool:
    by_person = given.groupby("subject")["arm"].agg(["nunique", "size", "first"])
    switched = by_person.index[by_person["nunique"] > 1]
    # Where everyone starts on the control and some go on to a drug, that start is the baseline.
    planned = by_person["first"].nunique() == 1 or 2 * len(switched) > (by_person["size"] > 1).sum()
    if len(switched) and not planned:
        raise EegstatesError(
            f"treatment: most people stay in one arm, but {listing(switched)} change theirs. Give "
            "each the arm to which they were assigned, or leave them out with 'include'."
        )
    return bool(len(switched))
