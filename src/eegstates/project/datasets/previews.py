"""What kedro-viz shows of a dataset."""

from typing import NewType

import pandas as pd

# kedro-viz picks its viewer by this type's name.
TablePreview = NewType("TablePreview", dict)


def table_preview(frame: pd.DataFrame) -> TablePreview:
    """The first rows of a table. Scores by split become a row per model, with their means."""
    if {"model", "split"} <= set(frame.columns):
        by_model = frame.drop(columns="split").groupby("model", sort=False, as_index=False)
        frame = by_model.mean(numeric_only=True)
    rows = frame.head(60).round(3).astype(object)
    return TablePreview(rows.where(rows.notna(), None).to_dict(orient="split"))
