import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import special

from eegstates.core.outcome import Number, SeveralGroups, TimeToEvent, TwoGroups
from eegstates.evaluation.audit.usefulness import calibration_lines, predictive_values
from eegstates.evaluation.intervals import Design, Estimate

RISK = np.random.default_rng(0).normal(size=400)


def held_out(**columns):
    """The same people and scores in three splits, which must narrow no interval."""
    table = pd.DataFrame(columns).assign(subject=lambda t: t.index)
    return pd.concat([table.assign(split=split) for split in range(3)], ignore_index=True)


def ends(estimate):
    return [estimate.mean, estimate.low, estimate.high]


def test_slope_and_intercept_are_those_of_statsmodels():
    labels = np.random.default_rng(1).random(400) < special.expit(0.5 * RISK + 0.4)
    table = held_out(label=labels.astype(int), score=special.expit(RISK))
    line = calibration_lines(TwoGroups(), table, 0.95)["patient"]
    free = sm.Logit(labels, sm.add_constant(RISK)).fit(disp=False)
    held = sm.Logit(labels, np.ones(400), offset=RISK).fit(disp=False)
    assert ends(line.slope) == pytest.approx([free.params[1], *free.conf_int()[1]], abs=1e-5)
    assert ends(line.intercept) == pytest.approx([held.params[0], *held.conf_int()[0]], abs=1e-5)


def test_a_twin_of_everyone_narrows_no_interval():
    labels = np.random.default_rng(1).random(400) < special.expit(RISK)
    once, twice = (
        held_out(label=np.tile(labels, n).astype(int), score=np.tile(special.expit(RISK), n))
        for n in (1, 2)
    )
    efficiency = Design.fixed(
        TwoGroups().of(twice[:800].assign(family=[*range(400)] * 2))
    ).efficiency
    [alone] = calibration_lines(TwoGroups(), once, 0.95).values()
    [twinned] = calibration_lines(TwoGroups(), twice, 0.95, efficiency).values()
    assert ends(twinned.slope) == pytest.approx(ends(alone.slope))


def test_scores_twice_too_extreme_have_half_the_slope_for_every_kind():
    rng = np.random.default_rng(2)
    number = held_out(label=RISK + rng.normal(size=400) + 3, score=2 * RISK)
    event = held_out(label=1, time=rng.exponential(np.exp(-RISK)), score=2 * RISK)
    found = [
        calibration_lines(*own, 0.95)["group"]
        for own in ((Number(), number), (TimeToEvent(), event))
    ]
    assert all(0.3 < line.slope.low < 0.5 < line.slope.high < 0.7 for line in found)
    assert found[0].intercept.mean == pytest.approx(3, abs=0.2)
    chances = special.softmax(RISK[:, None] * [-1, 0, 1], axis=1)
    labels = rng.multinomial(1, chances).argmax(axis=1)
    table = held_out(
        label=labels, **{f"score_{n}": p for n, p in zip("abc", chances.T, strict=True)}
    )
    lines = calibration_lines(SeveralGroups(names=tuple("abc")), table, 0.99)
    assert all(line.slope.low < 1 < line.slope.high for line in lines.values())


@pytest.mark.parametrize("scores", [[0.1, 0.2, 0.8, 0.9], [0.5] * 4])
def test_scores_that_part_everyone_or_nobody_have_no_slope(scores):
    line = calibration_lines(TwoGroups(), held_out(label=[0, 0, 1, 1], score=scores), 0.95)[
        "patient"
    ]
    assert line.slope is None
    assert line.intercept.mean == pytest.approx(0, abs=1e-9)


def test_predictive_values_are_the_counts_of_a_clinic():
    # Of 1,000 people, 90 of the 100 patients and 180 of the 900 others test positive.
    values = predictive_values(Estimate(0.9, 0.8, 0.95), Estimate(0.8, 0.7, 0.9), 0.1)
    assert ends(values.positive) == pytest.approx([90 / 270, 80 / 350, 95 / 185])
    assert values.negative.mean == pytest.approx(720 / 730)
    assert predictive_values(Estimate(0, 0, 0.1), Estimate(1, 0.9, 1), 0.1).positive is None
