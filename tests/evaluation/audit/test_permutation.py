import numpy as np
import pytest
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from eegstates.evaluation.audit.permutation import (
    permutation_test,
    ridge_scores,
    stratified_shuffle_splits,
)
from eegstates.stats.imbalance import shuffled_labels

LABELS = np.repeat([0, 1], [24, 16])
ONE_SITE = np.zeros(40)
TEST = np.arange(40) % 4 == 0


def p_value(features, rng):
    labels = shuffled_labels(LABELS, ONE_SITE, 39, rng)
    return permutation_test(features, labels, stratified_shuffle_splits(labels, 0.4, 2, rng), 0.1).p


@pytest.mark.parametrize("width", [5, 80])
def test_ridge_agrees_with_scikit_learn_scaled_on_training_people(width):
    features = np.random.default_rng(0).normal(3, 2, (40, width))
    model = make_pipeline(StandardScaler(), Ridge(0.1 * width)).fit(features[~TEST], LABELS[~TEST])
    found = ridge_scores(features, ~TEST, TEST, LABELS[~TEST], 0.1)
    np.testing.assert_allclose(found, model.predict(features[TEST]) - LABELS[~TEST].mean())


def test_one_test_person_changes_no_other_score_and_gaps_do_no_harm():
    features = np.random.default_rng(0).normal(size=(40, 6))
    features[:, 0], features[:, 1], features[::3, 2] = 0.1, np.nan, np.nan
    before = ridge_scores(features, ~TEST, TEST, LABELS[~TEST], 0.1)
    features[0] = 1e6
    after = ridge_scores(features, ~TEST, TEST, LABELS[~TEST], 0.1)
    assert np.isfinite(after).all()
    np.testing.assert_array_equal(before[1:], after[1:])


def test_each_shuffle_gets_stratified_splits_of_its_own():
    rng = np.random.default_rng(0)
    labels = shuffled_labels(LABELS, ONE_SITE, 50, rng)
    plans = [[] for _ in labels]
    for test, rows in stratified_shuffle_splits(labels, 0.4, 30, rng):
        for row in rows:
            assert np.bincount(labels[row, test]).tolist() == [10, 6]
            plans[row].append(test.tobytes())
    assert {len(set(plan)) for plan in plans} == {30}
    assert len({tuple(plan) for plan in plans}) == 51


def test_diagnoses_stay_within_their_site():
    labels = shuffled_labels(LABELS, np.arange(40) < 30, 20, np.random.default_rng(0))
    assert (labels[:, 30:] == 1).all()
    assert (labels.sum(axis=1) == 16).all()
    assert (labels[1:] != labels[0]).any(axis=1).all()


def test_p_values_are_uniform_without_an_effect_and_smallest_with_one():
    rng = np.random.default_rng(0)
    null = np.array([p_value(rng.normal(size=(40, 5)), rng) for _ in range(200)])
    assert 0.43 < null.mean() < 0.59
    assert (null <= 0.05).mean() < 0.09
    assert p_value(rng.normal(size=(40, 5)) + 2 * LABELS[:, None], rng) == 1 / 40
