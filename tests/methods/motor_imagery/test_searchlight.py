import numpy as np
import pytest
from sklearn.covariance import ledoit_wolf
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from eegstates.methods.motor_imagery import searchlight
from eegstates.methods.motor_imagery.searchlight import (
    Neighbourhood,
    label_free_decisions,
    lda_scores,
)

REACH = Neighbourhood(frequencies=1, times=2)


def problem(trials, channels, shape=(5, 8)):
    rng = np.random.default_rng(trials)
    labels, test = np.arange(trials) % 3 == 0, np.arange(trials) % 5 == 0
    amplitude = rng.normal(size=(*shape, trials, channels)) + rng.normal(size=(*shape, trials, 1))
    return amplitude**2 * rng.lognormal(0, 2, channels) * (1 + labels[:, None]), labels, test


def features_at(power, f, t):
    points = [(f, t + step) for step in range(-2, 3)] + [(f - 1, t), (f + 1, t)]
    return np.hstack([power[point] for point in points]).astype(float)


def reference_scores(features, labels, test):
    lda = LinearDiscriminantAnalysis("lsqr", shrinkage="auto", priors=[0.5, 0.5])
    model = make_pipeline(StandardScaler(), lda).fit(features[~test], labels[~test])
    return model.decision_function(features[test])


def test_24_channels_give_168_features():
    assert REACH.features(problem(10, 24)[0]).shape == (3, 4, 10, 168)


@pytest.mark.parametrize(("trials", "channels"), [(45, 24), (90, 3), (15, 8)])
@pytest.mark.parametrize(("dtype", "tolerance"), [("d", 1e-8), ("f", 1e-3)])
def test_decisions_match_scikit_learn(trials, channels, dtype, tolerance):
    power, labels, test = problem(trials, channels)
    power = power.astype(dtype)
    scores = lda_scores(power, labels, test, REACH)
    for f, t in np.ndindex(3, 4):
        expected = reference_scores(features_at(power, f + 1, t + 2), labels, test)
        np.testing.assert_allclose(scores[f, t], expected, atol=tolerance)
        np.testing.assert_array_equal(scores[f, t] > 0, expected > 0)


def test_a_dead_channel_is_treated_as_scikit_learn_does():
    power, labels, test = problem(30, 5)
    power[..., 2] = 0
    expected = reference_scores(features_at(power, 1, 2), labels, test)
    np.testing.assert_allclose(lda_scores(power, labels, test, REACH)[0, 0], expected, atol=1e-8)


@pytest.mark.parametrize("count", [1, 60])
def test_label_free_decisions_match_lda_on_the_shrunk_total_covariance(count):
    power, labels, test = problem(40, 10)
    labellings = np.random.default_rng(0).permuted(np.tile(labels, (count, 1)), axis=1).T
    decisions = label_free_decisions(power.astype("f"), labellings, test, REACH)
    for f, t in np.ndindex(3, 4):
        raw = features_at(power, f + 1, t + 2)
        features = StandardScaler().fit(raw[~test]).transform(raw)
        precision = np.linalg.inv(ledoit_wolf(features[~test])[0])
        for column, own in enumerate(labellings.T):
            low, high = (features[~test & (own == side)].mean(axis=0) for side in (False, True))
            expected = (features[test] - (low + high) / 2) @ precision @ (high - low) > 0
            np.testing.assert_array_equal(decisions[f, t, :, column], expected)


def test_the_labels_of_test_trials_have_no_say():
    power, labels, test = problem(30, 4)
    flipped = labels ^ test
    scores = [lda_scores(power, own, test, REACH) for own in (labels, flipped)]
    np.testing.assert_array_equal(*scores)
    both = label_free_decisions(power, np.column_stack([labels, flipped]), test, REACH)
    np.testing.assert_array_equal(both[..., 0], both[..., 1])


def test_tiles_change_nothing(monkeypatch):
    power, labels, test = problem(20, 3, shape=(10, 12))
    whole = lda_scores(power, labels, test, REACH)
    monkeypatch.setattr(searchlight, "TILE_VALUES", 1)
    np.testing.assert_allclose(lda_scores(power, labels, test, REACH), whole)
