import numpy as np
import pytest
from sklearn.impute import SimpleImputer

from eegstates.learn.imputation import fit_imputer

NAN = np.nan


@pytest.mark.parametrize("average", ["mean", "median"])
def test_gaps_are_filled_as_scikit_learn_fills_them(average):
    rng = np.random.default_rng(0)
    train, test = np.where(rng.random((2, 20, 5)) < 0.3, NAN, rng.lognormal(size=(2, 20, 5)))
    expected = SimpleImputer(strategy=average).fit(train).transform(test)
    np.testing.assert_allclose(fit_imputer(train, average).transform(test), expected)


@pytest.mark.parametrize("average", ["mean", "median"])
def test_a_feature_that_training_never_saw_is_the_same_for_everyone(average):
    imputer = fit_imputer(np.array([[1.0, NAN], [3.0, NAN]]), average)
    assert imputer.transform(np.array([[NAN, 7.0], [5.0, NAN]])).tolist() == [[2, 0], [5, 0]]


def test_a_missing_condition_follows_the_persons_level_in_the_other():
    imputer = fit_imputer(np.array([[[1.0], [10.0]], [[3.0], [12.0]]]))
    people = np.array([[[5.0], [NAN]], [[NAN], [NAN]]])
    assert imputer.transform(people).tolist() == [[5, 14], [2, 11]]
