import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eegstates.core.errors import EegstatesError
from eegstates.core.outcome import (
    LEAST,
    Change,
    Number,
    SeveralGroups,
    TimeToEvent,
    TwoGroups,
    as_outcome,
    outcome_from,
)

ROWS = np.arange(12.0)
OUTCOMES = [
    TwoGroups(ROWS % 2, names=("HC", "MS")),
    SeveralGroups(ROWS % 3, "stage", ("a", "b", "c"), ordered=True),
    Number(ROWS / 2, "edss"),
    Change(ROWS / 10, "edss", ROWS),
    TimeToEvent(ROWS % 2, "worsened", ROWS, "months"),
]


@pytest.mark.parametrize("outcome", OUTCOMES, ids=lambda outcome: outcome.kind)
def test_an_outcome_is_rebuilt_from_json_and_a_table(outcome):
    again = outcome_from(json.loads(json.dumps(outcome.spec()))).of(outcome.table())
    assert again.spec() == outcome.spec()
    np.testing.assert_array_equal(again[3:].targets(), outcome[3:].targets())
    assert outcome.targets().sum(axis=0) == pytest.approx(0)


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 6), min_size=1, max_size=70))
def test_the_strata_of_a_number_are_ranges_that_can_be_split_or_it_is_refused(values):
    outcome = Number(np.array(values) / 2)
    if not any(
        LEAST <= np.sum(outcome.values < cut) <= len(values) - LEAST for cut in outcome.values
    ):
        with pytest.raises(EegstatesError, match="Too few people"):
            outcome.require_enough()
        return
    outcome.require_enough()
    strata = outcome.strata()
    assert np.bincount(strata).min() >= LEAST
    assert all(
        outcome.values[strata < s].max() < outcome.values[strata == s].min()
        for s in set(strata) - {0}
    )


def test_too_small_a_group_and_too_few_events_are_refused_by_name():
    with pytest.raises(EegstatesError, match="4 people in 'c'"):
        SeveralGroups(np.repeat([0.0, 1, 2], [9, 9, 4]), names=("a", "b", "c")).require_enough()
    with pytest.raises(EegstatesError, match=r"Too few events.*6 events"):
        OUTCOMES[-1].require_enough()
    with pytest.raises(EegstatesError, match="while someone else is still followed"):
        TimeToEvent(np.ones(30), time=np.ones(30)).require_enough()


def test_a_score_is_never_taken_for_two_groups():
    with pytest.raises(ValueError, match="need an Outcome"):
        as_outcome([0, 0.5, 1])
