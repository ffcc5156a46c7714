import numpy as np
import pytest
from scipy.special import expit
from sklearn.model_selection import KFold
from sklearn.utils.estimator_checks import parametrize_with_checks

from eegstates.learn.folds import resolve_folds
from eegstates.methods.descriptors.ant_colony import (
    AntColonySelector,
    discriminant_error,
    draw_subsets,
)


@parametrize_with_checks([AntColonySelector(1, 2, n_ants=3, n_iterations=2)])
def test_passes_scikit_learns_checks(estimator, check):
    check(estimator)


def test_finds_planted_features_among_noise():
    rng = np.random.default_rng(0)
    labels = np.arange(200) % 2
    features = rng.normal(size=(200, 300))
    features[:, 100:105] += labels[:, None]
    selector = AntColonySelector(3, 6, random_state=0).fit(features, labels)
    assert selector.support_[100:105].all()
    assert selector.support_.sum() <= 6
    assert (np.diff(selector.costs_) <= 0).all()
    assert set(np.argsort(selector.pheromone_)[-5:]) == set(range(100, 105))


def test_prefers_a_weaker_new_feature_to_a_copy_which_ranking_by_gain_would_take():
    rng = np.random.default_rng(0)
    labels = np.arange(400) % 2
    strong, weak = rng.normal(size=(2, 400)) + np.outer([1.8, 1.4], labels)
    features = np.c_[weak, np.tile(strong, (5, 1)).T, rng.normal(size=(400, 30))]
    selector = AntColonySelector(2, 2, random_state=0).fit(features, labels)
    assert selector.gain_[0] < selector.gain_[1]
    assert selector.support_[0]
    assert selector.support_[1:6].sum() == 1


def test_ants_keep_to_the_sizes_and_choose_in_proportion_to_weight():
    rng, weights = np.random.RandomState(0), np.array([0.1, 0.2, 0.3, 0.4])
    assert set(draw_subsets(np.log(weights), (2, 3), 100, rng).sum(1)) == {2, 3}
    chosen = draw_subsets(np.log(weights), (1, 1), 20_000, rng).mean(0)
    np.testing.assert_allclose(chosen, weights, atol=0.01)


def test_the_cost_is_the_expected_error_of_theory_whatever_the_padding_and_balance():
    rng = np.random.default_rng(0)
    labels = (np.arange(40_000) % 4 == 0).astype(int)
    features = rng.normal(size=(len(labels), 3)) + np.outer(labels, [2, 0, 1])
    cost = discriminant_error(features, labels, list(KFold(2).split(labels)), 1e-9)
    # At a Mahalanobis distance d, the log odds of the right class are normal(d² / 2, d).
    expected = [expit(-rng.normal(d2 / 2, d2**0.5, 10**5)).mean() for d2 in (4, 0, 5)]
    masks = np.array([[1, 0, 0], [0, 1, 0], [1, 1, 1]], dtype=bool)
    np.testing.assert_allclose(cost(masks), expected, atol=0.01)


def test_inner_folds_never_divide_a_person():
    people, rng = np.arange(60) // 5, np.random.RandomState(0)
    for train, test in resolve_folds(3, people % 2, people, rng):
        assert not set(people[train]) & set(people[test])
    leaky = list(KFold(5).split(people))
    with pytest.raises(ValueError, match="both sides"):
        AntColonySelector(cv=leaky).fit(rng.normal(size=(60, 4)), people % 2, groups=people)


@pytest.mark.filterwarnings("ignore:The number of unique classes")
@pytest.mark.parametrize("y", [np.linspace(0, 1, 40), np.arange(40.0)])
def test_a_score_in_place_of_classes_is_refused(y):
    with pytest.raises(ValueError, match=r"continuous|score"):
        AntColonySelector().fit(np.random.default_rng(0).normal(size=(40, 12)), y)
