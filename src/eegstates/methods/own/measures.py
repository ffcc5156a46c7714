"""The user's features: the columns of the study's `features`, and those computed here."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.errors import EegstatesError

# Add a function here, and its columns reach `features.csv`, the model `own` and the user's
# estimators. It gives a row for each of `cohort.visits`, from that visit's recordings alone:
# whatever is learned across people belongs in an estimator.
MEASURES: list[Callable[[Cohort], pd.DataFrame]] = []


def own_features(cohort: Cohort) -> pd.DataFrame:
    """The user's features as floats, with a row per visit. NaN is missing or not finite."""
    table = cohort.own_features.reset_index(drop=True).reindex(range(len(cohort.visits)))
    for measure in MEASURES:
        added = pd.DataFrame(measure(cohort))
        if len(added) != len(table):
            raise EegstatesError(
                f"The measure {measure.__name__} gave {len(added)} rows. It must give one for "
                f"each of the cohort's {len(table)} visits, in their order."
            )
        table = beside(table, added.rename(columns=str).astype(float))
    return table.where(np.isfinite(table.to_numpy(dtype=float)))


def beside(table: pd.DataFrame, added: pd.DataFrame) -> pd.DataFrame:
    """Two tables side by side. A column of `added` whose name is taken gets `own_` before it."""
    names = {}
    for name in added.columns:
        names[name] = name
        while names[name] in table or (names[name] != name and names[name] in added):
            names[name] = f"own_{names[name]}"
    return pd.concat([table, added.rename(columns=names).set_axis(table.index)], axis=1)
