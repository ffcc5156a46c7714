import numpy as np
import pandas as pd
from sklearn.metrics import mutual_info_score

from eegstates.learn.information import information_gain


def test_gain_is_the_mutual_information_of_quartiles():
    rng = np.random.default_rng(0)
    labels = rng.integers(3, size=200)
    features = rng.normal(size=(200, 5)) + np.outer(labels, np.arange(5))
    expected = [mutual_info_score(labels, pd.qcut(x, 4, labels=False)) for x in features.T]
    np.testing.assert_allclose(information_gain(features, labels), expected)


def test_a_constant_tells_nothing_and_the_label_tells_all():
    labels = np.arange(40) % 2
    gain = information_gain(np.c_[np.ones(40), labels], labels)
    np.testing.assert_allclose(gain, [0, np.log(2)], atol=1e-12)
