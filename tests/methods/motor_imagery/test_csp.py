import numpy as np
import pytest
from sklearn.model_selection import cross_val_score

from eegstates.methods.motor_imagery.csp import CspClassifier


def covariances(gain, channels=8):
    """Average-referenced mixtures in which source 0 is `gain` times as large in one class."""
    rng = np.random.default_rng(0)
    labels = np.array(["rest", "left", "rest"] * 30)
    sources = rng.normal(size=(len(labels), channels - 1, 200))
    sources[labels == "left", 0] *= gain
    mixing = np.linalg.qr(rng.normal(size=(channels, channels)))[0][:, 1:]
    mixing -= mixing.mean(axis=0)
    signals = mixing @ sources
    return signals @ signals.mT, labels, mixing


def test_the_weakened_source_is_found_and_decoded():
    X, y, mixing = covariances(0.6)
    seen = CspClassifier().fit(X, y).filters_[:, 0] @ mixing
    assert abs(seen[0]) > 0.99 * np.linalg.norm(seen)
    assert cross_val_score(CspClassifier(), X, y, scoring="balanced_accuracy").mean() > 0.95


def test_few_channels_give_each_filter_once():
    X, y, _ = covariances(0.6, channels=3)
    assert CspClassifier(filters=3).fit(X, y).filters_.shape == (3, 3)


def test_one_class_is_refused():
    with pytest.raises(ValueError, match="two classes"):
        CspClassifier().fit(covariances(1)[0], np.zeros(90))
