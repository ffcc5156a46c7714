import numpy as np
import pytest
from scipy import special
from sklearn.linear_model import Ridge

from eegstates.core.outcome import Number, SeveralGroups, TimeToEvent, TwoGroups
from eegstates.learn import linear
from eegstates.learn.linear import fit_linear

RNG = np.random.default_rng(0)
X = RNG.normal(size=(3000, 6))
TRAIN, TEST = slice(0, 1500), slice(1500, None)


@pytest.mark.parametrize("width", [4, 50])
@pytest.mark.parametrize("family", [1, 3])
def test_weights_and_left_out_decisions_are_those_of_scikit_learns_ridge(
    width, family, monkeypatch
):
    monkeypatch.setattr(linear, "_PENALTIES", np.array([0.3]))
    values, y = RNG.normal(size=(20, width)), RNG.normal(size=20)
    weights, left_out = linear._ridge(values, Number(y, families=np.arange(20) // family))
    ridge = Ridge(0.3 * values.var(axis=0).sum())
    np.testing.assert_allclose(weights[:, 0], ridge.fit(values, y).coef_)
    expected = ridge.fit(values[family:], y[family:]).predict(values[:1]) - y[family:].mean()
    assert left_out[0] == pytest.approx(expected)


def test_probabilities_of_several_groups_are_the_true_ones():
    truth = special.softmax(X[:, :3] + np.array([0.5, 0, -0.5]), axis=1)
    labels = (RNG.random((3000, 1)) > truth.cumsum(axis=1)).sum(axis=1)
    outcome = SeveralGroups(labels * 1.0, names=("a", "b", "c"))
    assert np.abs(fit_linear(X[TRAIN], outcome[TRAIN]).scores(X[TEST]) - truth[TEST]).mean() < 0.04


def test_risks_are_the_true_log_hazards():
    event, end = RNG.exponential(size=3000) * np.exp(-X[:, 0]), RNG.uniform(0, 3, 3000)
    outcome = TimeToEvent((event < end) * 1.0, time=np.minimum(event, end))
    assert np.abs(fit_linear(X[TRAIN], outcome[TRAIN]).scores(X[TEST]) - X[TEST, 0]).mean() < 0.12


def test_prediction_intervals_hold_skewed_values_from_few_people():
    y = 2 * X[:, 0] + RNG.exponential(size=3000)
    fits = (fit_linear(X[rows], Number(y[rows])) for rows in np.arange(1500).reshape(50, 30))
    inside = [
        (s[:, 1] <= y[TEST]) & (y[TEST] <= s[:, 2]) for s in (f.scores(X[TEST]) for f in fits)
    ]
    assert 0.93 < np.mean(inside) < 0.99


def test_a_model_of_noise_stays_near_the_mean_or_the_prior():
    r2, sure = [], []
    for _ in range(40):
        values, y = RNG.normal(size=(135, 200)), RNG.normal(size=135)
        predicted = fit_linear(values[:35], Number(y[:35])).scores(values[35:])[:, 0]
        r2.append(1 - np.mean((predicted - y[35:]) ** 2) / y[35:].var())
        chances = fit_linear(values[:35], TwoGroups(np.arange(35.0) % 2)).scores(values[35:])
        sure.append(np.mean(np.abs(chances - 0.5) > 0.3))
    assert np.mean(r2) > -0.1
    assert np.mean(sure) < 0.02


def test_features_that_are_flat_missing_or_absent_leave_the_mean():
    y = Number(np.arange(12.0))
    for values in (np.tile([1.0, np.nan, np.inf], (12, 1)), np.empty((12, 0))):
        assert fit_linear(values, y).scores(values)[:, 0] == pytest.approx(5.5)
