"""The design of a trial: each visit's arm and period, and whether it is a baseline."""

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
    """A parallel or crossover design. The rows of `visits` align with the cohort's.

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
        """Each subject's assigned arm or, in a crossover, the arm that they started on."""
        assigned = self.visits[self.visits["arm"] != ""]
        first = assigned.drop_duplicates("subject").set_index("subject")
        if self.kind == "parallel":
            return first["arm"]
        return (first["arm"] + " first").where(first["period"] == assigned["period"].min(), "")


def design_of(visits: pd.DataFrame, arms: tuple[str, ...], listed: pd.DataFrame) -> TrialDesign:
    """Infer the trial's design from the arms of people's visits.

    `listed` has the `subject` and `session` of every visit, also of those that were lost.
    """
    table = visits[["subject", "arm"]].reset_index(drop=True)
    table["period"] = periods = _periods(visits.reset_index(drop=True), listed)
    months = visits["months"].reset_index(drop=True)
    in_months = bool(months.notna().all() and months.any())
    table["time"] = _since_start(table, months) if in_months else periods.astype(float)
    has_arm = table["arm"] != ""
    crossover = _is_crossover(table[has_arm])
    if crossover:
        table["baseline"] = ~has_arm & (has_arm.groupby(table["subject"]).cumsum() == 0)
    else:
        has_follow_up = table.loc[periods > 0, "subject"].nunique() >= 2 * LEAST_PER_ARM
        table["baseline"] = has_arm & (periods == 0) & has_follow_up
    table["treated"] = has_arm & ~table["baseline"]
    people = table[table["treated"]].groupby("arm")["subject"].nunique()
    if small_arms := [
        f"{a} ({people.get(a, 0)})" for a in arms if people.get(a, 0) < LEAST_PER_ARM
    ]:
        raise EegstatesError(
            f"Each arm needs at least {LEAST_PER_ARM} people with a usable visit under treatment, "
            f"unlike {listing(small_arms)}. Check the arms' spelling, or leave one out with "
            "'include'."
        )
    return TrialDesign("crossover" if crossover else "parallel", arms, table, in_months)


def _periods(visits: pd.DataFrame, listed: pd.DataFrame) -> pd.Series:
    """Each visit's planned number, from 0.

    A visit keeps its number when an earlier one is lost, or it would pass for the baseline.
    """
    order = visits.groupby("subject").cumcount()
    sessions = visits["session"]
    if sessions.nunique() <= order.max() + 2:  # names that people share, such as V1 and V2
        typical_position = order.groupby(sessions).mean().rank(method="first").astype(int) - 1
        periods = sessions.map(typical_position)
        # In a crossover, sessions may be named after the treatments, and so come in any order.
        if (periods.groupby(visits["subject"]).diff().dropna() > 0).all():
            return periods
    keys = ["subject", "session"]
    lost = listed[keys].drop_duplicates().merge(visits[keys], how="left", indicator=True)
    earlier = visits[keys].reset_index().merge(lost[lost["_merge"] == "left_only"], on="subject")
    pairs = zip(earlier["session_y"], earlier["session_x"], strict=True)
    is_earlier = np.array(
        [natural_order(lost_session) < natural_order(session) for lost_session, session in pairs],
        bool,
    )
    return order + np.bincount(earlier["index"][is_earlier], minlength=len(visits))


def _since_start(table: pd.DataFrame, months: pd.Series) -> pd.Series:
    """Months since the trial's first visit, from months since a person's first usable one."""
    first_period = table.groupby("subject")["period"].transform("min")
    typical_months = months[first_period == 0].groupby(table["period"]).median()
    return months + first_period.map(typical_months).fillna(0)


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
