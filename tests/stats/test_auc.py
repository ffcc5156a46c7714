import numpy as np
import pytest
from scipy import stats
from sklearn import metrics

from eegstates.stats.auc import auc_influences, midranks, roc_auc, roc_points, weighted_wins

RNG = np.random.default_rng(0)
LABELS = RNG.integers(2, size=40)
SCORES = (RNG.normal(size=(3, 40)) + LABELS).round(1)


@pytest.mark.parametrize("values", [SCORES, RNG.random((2, 3, 9)), np.ones(5)])
def test_midranks_agree_with_scipy(values):
    np.testing.assert_array_equal(midranks(values), stats.rankdata(values, axis=-1))


def test_auc_and_curve_agree_with_scikit_learn_on_tied_scores():
    expected = [metrics.roc_auc_score(LABELS, row) for row in SCORES]
    np.testing.assert_allclose(roc_auc(LABELS, SCORES), expected)
    curve = metrics.roc_curve(LABELS, SCORES[0], drop_intermediate=False)[:2]
    np.testing.assert_allclose(roc_points(LABELS, SCORES[0]), curve)


def test_auc_is_undefined_for_one_class_or_a_missing_score():
    assert np.isnan(roc_auc([1, 1], [0.2, 0.3]))
    assert np.isnan(roc_auc([0, 1], [0.2, np.nan]))


def test_weighted_wins_give_the_weighted_auc():
    weights = np.linspace(0.1, 2, 40)
    wins, total = weighted_wins(LABELS, SCORES[0], weights)
    expected = metrics.roc_auc_score(LABELS, SCORES[0], sample_weight=weights)
    assert wins / total == pytest.approx(expected)


def test_delong_covariance_from_influences_agrees_with_counting_every_pair():
    wins = (1 + np.sign(SCORES[:, LABELS == 1, None] - SCORES[:, None, LABELS == 0])) / 2
    expected = np.cov(wins.mean(2)) / wins.shape[1] + np.cov(wins.mean(1)) / wins.shape[2]
    influences = np.array([auc_influences(LABELS == 1, scores) for scores in SCORES])
    np.testing.assert_allclose(influences @ influences.T, expected)
