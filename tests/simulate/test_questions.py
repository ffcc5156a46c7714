import numpy as np
import pandas as pd
import pytest
from scipy import signal
from statsmodels.duration.hazard_regression import PHReg

from eegstates.core.errors import EegstatesError
from eegstates.core.study import load_study
from eegstates.io.ingest.participant_table import read_participant_table
from eegstates.simulate.questions import QUESTIONS, draw_study
from eegstates.simulate.resting import simulate
from eegstates.simulate.resting_signal import SFREQ, recording


def table(kind, subjects=900, effect=1.0):
    question = QUESTIONS[kind]
    drawn = draw_study(question, subjects, question.visits[2], effect, seed=0)
    return pd.DataFrame(
        {"subject": person.subject, "visit": index, **vars(visit), **row}
        for person, rows in drawn
        for index, (visit, row) in enumerate(zip(person.visits, rows, strict=True))
    )


@pytest.mark.parametrize(
    ("kind", "outcome"),
    [
        *[("groups", "several_groups"), ("stages", "several_groups"), ("number", "number")],
        *[("change", "change"), ("event", "time_to_event"), ("parallel", None)],
        ("crossover", None),
    ],
)
def test_each_kind_writes_a_study_that_reads_as_that_kind(tmp_path, kind, outcome):
    participants = read_participant_table(
        load_study(simulate(tmp_path, kind=kind, subjects=4, seconds=1))
    )
    assert getattr(participants.target, "kind", None) == outcome
    assert participants.arms == (() if outcome else ("placebo", "drug"))
    assert participants.remaining.sum() >= 3 and not participants.log.findings
    assert all(entry.path.is_file() for entry in participants.entries)


@pytest.mark.parametrize("kind", ["groups", "stages", "number", "change", "event"])
def test_without_an_effect_the_outcome_stays_and_the_eeg_knows_nothing(kind):
    planted, null = table(kind, 12), table(kind, 12, effect=0)
    marks = ["burden", "fast"]
    assert not null[marks].any(axis=None) and planted["burden"].any()
    assert null.drop(columns=marks).equals(planted.drop(columns=marks))


def test_outcomes_follow_the_burden_at_the_stated_sizes():
    scores = table("number")
    assert np.polyfit(scores.burden, scores.edss, 1)[0] == pytest.approx(1.3, abs=0.06)
    first, last = (rows for _, rows in table("change").query("visit != 1").groupby("visit"))
    both = first.merge(last, on="subject")
    yearly = (both.edss_y - both.edss_x) / both.months_y * 12
    assert np.polyfit(both.burden_x, yearly, 1)[0] == pytest.approx(0.5, abs=0.04)
    events = table("event")
    fit = PHReg(events.months_followed, events[["burden"]], events.worsened).fit()
    assert fit.params[0] == pytest.approx(1, abs=0.15)
    assert 0.3 < events.worsened.mean() < 0.8


@pytest.mark.parametrize(("kind", "first"), [("parallel", 0), ("crossover", -1)])
def test_a_drug_acts_while_it_is_given(kind, first):
    means = table(kind).groupby(["visit", "arm"])[["burden", "edss"]].mean().unstack()
    for column, size in (("burden", 1), ("edss", 0.5)):
        difference = means[column, "drug"] - means[column, "placebo"]
        np.testing.assert_allclose(difference[:2], [first * size, -size], atol=0.2 * size + 0.1)


def test_the_fast_subtype_has_more_beta_than_it_would_without():
    def beta(effect):
        people = draw_study(QUESTIONS["groups"], 3, 1, effect, seed=0)
        [person] = [person for person, rows in people if rows[0]["group"] == "fast"]
        hz, power = signal.welch(recording(person, "ec", 8)[0], SFREQ)
        return power[:, (hz > 16) & (hz < 26)].mean()

    assert beta(1) > 1.5 * beta(0)


@pytest.mark.parametrize(
    "options",
    [{"kind": "event", "visits": 2}, {"kind": "change", "visits": 1}, {"kind": "numbr"}],
)
def test_options_that_do_not_suit_the_kind(tmp_path, options):
    with pytest.raises(EegstatesError, match=list(options)[-1]):
        simulate(tmp_path, **options)
