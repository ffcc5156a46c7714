import numpy as np
import pytest
from scipy.stats import norm
from sklearn.metrics import roc_auc_score

from eegstates.stats.delong import delong


def cohort(rng, n=80, gain=0.5):
    labels = (np.arange(n) < n // 4).astype(int)
    shared = rng.normal(size=n) + labels
    new, old = shared + gain * labels + rng.normal(size=n), shared + rng.normal(size=n)
    return labels, new.round(1), old.round(1)


def test_it_equals_the_jackknife_of_scikit_learn_aucs():
    """Leaving out one row of a class at a time gives DeLong's variance exactly, ties included."""
    labels, new, old = cohort(np.random.default_rng(0))

    def gain(rows):
        return roc_auc_score(labels[rows], new[rows]) - roc_auc_score(labels[rows], old[rows])

    everyone = np.arange(len(labels))
    without = np.array([gain(np.delete(everyone, row)) for row in everyone])
    variance = sum((np.sum(labels == k) - 1) * without[labels == k].var() for k in (0, 1))
    found = delong(labels, new, old)
    assert found.gain == pytest.approx(gain(everyone))
    assert found.standard_error == pytest.approx(np.sqrt(variance))
    assert found.p == pytest.approx(norm.sf(gain(everyone) / np.sqrt(variance)))


def test_repeated_visits_fool_only_the_plain_test():
    rng = np.random.default_rng(1)
    people = np.repeat(np.arange(100), 5)
    plain, clustered = [], []
    for _ in range(400):
        rows = [values[people] for values in cohort(rng, 100, gain=0)]
        plain.append(delong(*rows).p < 0.05)
        clustered.append(delong(*rows, people).p < 0.05)
    assert np.mean(plain) > 0.15
    assert 0.02 < np.mean(clustered) < 0.08


def test_people_with_both_outcomes_agree_with_a_bootstrap_of_people():
    rng = np.random.default_rng(2)
    labels = rng.random((150, 4)) < rng.beta(1, 3, (150, 1))
    new, old = labels + rng.normal(size=(2, 150, 1)) + 0.5 * rng.normal(size=(2, 150, 4))
    gains = [
        delong(labels[drawn].ravel(), new[drawn].ravel(), old[drawn].ravel()).gain
        for drawn in rng.integers(150, size=(600, 150))
    ]
    found = delong(labels.ravel(), new.ravel(), old.ravel(), np.repeat(np.arange(150), 4))
    assert found.standard_error == pytest.approx(np.std(gains), rel=0.08)


def test_equal_models_show_no_gain():
    labels, new, _ = cohort(np.random.default_rng(3))
    assert delong(labels, new, 2 * new).p == 1
