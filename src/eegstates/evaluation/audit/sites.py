"""The result at each held-out site."""

from dataclasses import asdict

import pandas as pd

from eegstates.evaluation.audit.people import People
from eegstates.evaluation.intervals import Design, estimate
from eegstates.evaluation.splits import Split


def site_results(
    values: pd.Series, people: People, splits: list[Split], level: float
) -> pd.DataFrame:
    """The main metric's `values` by split: `sites`, `people`, `mean`, `low` and `high`.

    Each interval is for the model that the other sites trained. Empty without `hold_out`.
    """
    rows = []
    for split, tested, value in zip(splits, people.tested, values, strict=True):
        if split.sites:
            design = Design.fixed(people.outcome[tested])
            result = estimate([value, value], people.outcome.metric, design, level)
            rows.append(
                {"sites": ", ".join(split.sites), "people": len(split.test), **asdict(result)}
            )
    return pd.DataFrame(rows)
