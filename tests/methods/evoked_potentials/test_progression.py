from datetime import date

import pytest

from eegstates.methods.evoked_potentials.progression import outcome_of
from eegstates.project.parameters import all_parameters

RULE = all_parameters().evoked_potentials.outcome


def outcome(scores, visit="2020-01-15"):
    dated = {date.fromisoformat(day): value for day, value in scores.items()}
    return outcome_of(date.fromisoformat(visit), dated, RULE)


@pytest.mark.parametrize(
    ("baseline", "follow_up", "label"),
    [
        (0, 1, 1),
        (3, 3.5, 0),
        (3, 4, 1),
        (3.1, 4.1, 1),
        (4, 2, 0),
        (5.5, 6, 0),
        (5.5, 6.5, 1),
        (6, 6, 0),
        (6, 6.5, 1),
        (6.5, 6, 0),
    ],
)
def test_the_rise_needed_depends_on_the_baseline(baseline, follow_up, label):
    assert outcome({"2020-01-15": baseline, "2022-01-15": follow_up}).label == label


@pytest.mark.parametrize(
    ("visit", "label"),
    [("2019-01-14", None), ("2019-01-15", 1), ("2021-01-15", 1), ("2021-01-16", None)],
)
def test_the_baseline_lies_within_a_year_of_the_visit(visit, label):
    assert outcome({"2020-01-15": 2, "2022-06-01": 3}, visit).label == label


@pytest.mark.parametrize(
    ("day", "label"),
    [("2021-07-14", None), ("2021-07-15", 1), ("2023-01-15", 1), ("2023-01-16", None)],
)
def test_the_follow_up_lies_within_one_and_a_half_to_three_years(day, label):
    found = outcome({"2020-01-15": 2, day: 3})
    assert found.label == label
    assert ("18 to 36 months" in found.missing) == (label is None)


def test_the_follow_up_is_nearest_two_years_after_the_baseline_not_the_visit():
    scores = {"2019-01-20": 1, "2019-07-15": 2, "2021-08-01": 2, "2022-01-15": 6}
    found = outcome(scores)
    assert (found.baseline, found.follow_up, found.label) == (2, 2, 0)


def test_of_two_equally_near_scores_the_earlier_counts():
    found = outcome({"2020-01-20": 3, "2020-01-10": 2, "2022-01-15": 5, "2022-01-05": 4})
    assert (found.baseline, found.follow_up) == (2, 4)


def test_a_leap_day_has_an_anniversary():
    assert outcome({"2020-02-29": 2, "2023-02-28": 3}, "2020-02-29").label == 1
