"""A table of the G-tests of state sequences, counted over people."""

import pandas as pd

from eegstates.report.names import condition_name
from eegstates.report.page import Table
from eegstates.sequences.measures import REJECTED_BELOW, TESTS


def g_test_table(features: pd.DataFrame) -> Table | str:
    """How many people's sequences reject each hypothesis.

    `features` has a row per person. In its headings, the condition follows a test's key.
    """
    rows = [
        {
            "Hypothesis": hypothesis,
            "Condition": condition_name(column.removeprefix(key).strip("_ ")),
            "Tested": int(features[column].notna().sum()),
            "Rejected": int((features[column] < REJECTED_BELOW).sum()),
            "Too short, or absent": int(features[column].isna().sum()),
        }
        for key, hypothesis in TESTS.items()
        for column in features
        if column.startswith(key)
    ]
    frame = pd.DataFrame(rows)
    if not frame["Tested"].any():
        return "The recordings are too short to test the sequences' Markov order or stationarity."
    return Table(
        f"People whose sequence rejects each hypothesis, by G-tests at p < {REJECTED_BELOW}. The "
        "tests of stationarity and symmetry assume order 1, so longer memory can also make them "
        "reject.",
        frame if frame["Condition"].any() else frame.drop(columns="Condition"),
    )
