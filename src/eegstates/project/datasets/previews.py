"""What kedro-viz shows of a dataset."""

from typing import NewType

import pandas as pd

# kedro-viz picks its viewer by this type's name.
TablePreview = NewType("TablePreview", dict)


def table_preview(frame: pd.DataFrame) -> TablePreview:
    rows = frame.head(60).round(3).astype(object)
    return TablePreview(rows.where(rows.notna(), None).to_dict(orient="split"))
