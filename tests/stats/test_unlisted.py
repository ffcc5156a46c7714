import numpy as np
import pandas as pd
import pytest

from eegstates.core.outcome import Number, TimeToEvent, TwoGroups
from eegstates.core.study import Study
from eegstates.stats.unlisted import share_explained, unlisted_confounds, without_role

RNG = np.random.default_rng(0)
ILL = np.repeat([0, 1], 30)
GROUPS = TwoGroups(ILL * 1.0)
DAYS = pd.Timestamp("2020-01-01") + pd.to_timedelta(np.arange(60) * 9, "D")


@pytest.mark.parametrize(
    "column",
    [
        np.where(ILL, "North", "South"),
        RNG.normal(size=60) + 2 * ILL,
        RNG.integers(0, 3, 60) + 3 * ILL,
        np.where(ILL, RNG.normal(size=60), np.nan),
        DAYS,
        DAYS.strftime("%Y-%m-%d"),
    ],
)
def test_any_column_that_predicts_the_outcome_is_named(column):
    table = pd.DataFrame({"height": RNG.normal(size=60), "<it>": column})
    (finding,) = unlisted_confounds(table, GROUPS)
    assert finding.sentence.startswith("The groups differ in '<it>' (p")
    assert "--pipelines robustness" in finding.sentence


def test_identifiers_and_free_text_raise_nothing():
    table = {
        "serial": np.arange(60) + 100 * ILL,
        "Patient ID": np.sort(RNG.choice(10**6, 60, replace=False)),
        "code": [f"{'HP'[ill]}{n}" for n, ill in enumerate(ILL)],
        "notes": [f"seen by {n}" if ill else "" for n, ill in enumerate(ILL)],
        "empty": np.nan,
        "same": "x",
    }
    assert unlisted_confounds(pd.DataFrame(table), GROUPS) == []


def test_a_group_behind_a_number_or_an_event_is_found():
    table = pd.DataFrame({"group": np.where(ILL, "AD", "HC")})
    (finding,) = unlisted_confounds(table, Number(30 - ILL * RNG.integers(3, 15, 60), "mmse"))
    assert "may only restate 'group'" in finding.sentence
    times = RNG.exponential(size=60) / (1 + 6 * ILL)
    assert unlisted_confounds(table, TimeToEvent(np.ones(60), time=times))


def test_choosing_people_by_a_column_gives_it_no_role():
    study = Study(
        recordings="r", covariates=("Age",), clinical=("edss",), include={"arm": ["a", "b"]}
    )
    details = pd.DataFrame(columns=["age", "edss", "arm", "hospital"])
    assert list(without_role(details, study)) == ["arm", "hospital"]


def test_many_small_sites_do_not_settle_an_outcome_by_their_number():
    assert share_explained(pd.Series(np.arange(60) // 3), GROUPS) == pytest.approx(1)
    assert share_explained(pd.Series(RNG.permutation(60) // 2), GROUPS) < 0.5
