import numpy as np
import pytest
from sklearn.datasets import make_circles
from sklearn.metrics import accuracy_score, recall_score
from sklearn.model_selection import StratifiedKFold, cross_val_predict
from sklearn.svm import SVC
from sklearn.utils.estimator_checks import parametrize_with_checks

from eegstates.methods.descriptors.grasshopper import (
    GrasshopperSVC,
    grasshopper_search,
    objective,
    svm_objective,
)


@parametrize_with_checks([GrasshopperSVC(n_scouts=3, n_grasshoppers=2, n_iterations=2, cv=2)])
def test_passes_scikit_learns_checks(estimator, check):
    check(estimator)


def test_finds_the_bottom_of_a_bowl_within_its_bounds_and_budget():
    tried, bottom = [], np.array([2.0, -3.0])

    def cost(point):
        tried.append(point)
        return ((point - bottom) ** 2).sum()

    search = grasshopper_search(cost, [[-5, 5], [-4, 0]], 20, 10, 29, np.random.RandomState(0))
    np.testing.assert_allclose(search.best, bottom, atol=0.02)
    assert len(tried) == 300
    assert (np.min(tried, 0) >= [-5, -4]).all()
    assert (np.max(tried, 0) <= [5, 0]).all()


def test_the_cost_is_that_of_scikit_learns_own_cross_validation():
    features, labels = make_circles((90, 30), noise=0.3, factor=0.4, random_state=0)
    folds = list(StratifiedKFold(3).split(features, labels))
    svm = SVC(C=10, gamma=0.1, class_weight="balanced")
    called = cross_val_predict(svm, features, labels, cv=folds)
    g_mean = np.sqrt(recall_score(labels, called, average=None).prod())
    expected = 1 - 0.75 * accuracy_score(labels, called) - 0.25 * g_mean
    cost = svm_objective(features, labels, folds, 0.25)
    assert cost(np.array([1.0, -1.0])) == pytest.approx(expected, abs=2e-4)


def test_calling_everyone_a_control_loses_to_equal_accuracy_that_finds_patients():
    labels = np.array([0] * 8 + [1] * 2)
    finds_patients = np.array([-1.0] * 6 + [1.0] * 4)
    assert objective(labels, finds_patients, 0.5) < objective(labels, -np.ones(10), 0.5) - 0.4


def test_tuning_learns_stripes_that_the_default_kernel_is_too_wide_for():
    features = np.random.default_rng(0).uniform(0, 10, size=(900, 1))
    labels = features[:, 0].astype(int) % 2
    tuned = GrasshopperSVC(gamma_range=(0.01, 100), search_rows=150, random_state=0)
    assert tuned.fit(features[:400], labels[:400]).score(features[400:], labels[400:]) > 0.93
    assert SVC().fit(features[:400], labels[:400]).score(features[400:], labels[400:]) < 0.75
