import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score

from eegstates.core.recording import Stretch
from eegstates.learn.kmeans import kmeans, lloyd, squared_distances
from eegstates.methods.brain_states.states import (
    channel_groups,
    fit_states,
    group_vectors,
    window_levels,
)
from eegstates.project.parameters import all_parameters
from eegstates.signal.spectra import signal_spectra
from eegstates.simulate.people import draw_people
from eegstates.simulate.resting_signal import recording

SETTINGS = all_parameters().states


@pytest.fixture
def points():
    rng = np.random.default_rng(0)
    return rng.normal(size=(2000, 20)) + rng.normal(size=(8, 20))[rng.integers(8, size=2000)]


def test_lloyd_ends_where_scikit_learn_does(points):
    expected = KMeans(8, init=points[:8], n_init=1).fit(points)
    centres, inertia, _ = lloyd(points, points[None, :8], np)
    np.testing.assert_allclose(centres[0], expected.cluster_centers_, atol=1e-6)
    assert inertia[0] == pytest.approx(expected.inertia_, rel=1e-4)


def test_the_best_restart_is_as_good_as_scikit_learns(points):
    ours = squared_distances(points, kmeans(points, 8, SETTINGS.restarts, 0)).min(axis=1).sum()
    assert ours <= 1.01 * KMeans(8, n_init=10, random_state=0).fit(points).inertia_


def test_identical_windows_give_finite_states():
    model = fit_states(np.ones((50, 4)), np.arange(4), SETTINGS, 0, "cpu")
    assert np.isfinite(model.centres).all()
    np.testing.assert_allclose(model.weights(np.ones((1, 4))), 1 / 8)


def test_weights_sum_to_one_and_peak_at_the_assigned_state(points):
    model = fit_states(points, np.arange(4), SETTINGS, 0, "cpu")
    weights = model.weights(points)
    np.testing.assert_allclose(weights.sum(axis=1), 1, rtol=1e-5)
    assert (weights.argmax(axis=1) == model.assign(points)).all()


def test_channels_that_share_a_source_share_a_group():
    rng = np.random.default_rng(0)
    source = rng.permutation(np.arange(19) % 4)
    signal = rng.normal(size=(4, 2000))[source] + rng.normal(size=(19, 2000))
    assert adjusted_rand_score(source, channel_groups(1 - np.corrcoef(signal), SETTINGS)) == 1


def test_planted_states_are_recovered():
    spectral = all_parameters().spectral
    signals, truths = zip(*(recording(p, "ec", 120) for p in draw_people(10)), strict=True)
    spectra = [
        signal_spectra(
            lambda a, b, x=x: x[:, a:b], [Stretch(0, x.shape[1], "ec")], 19, 256, spectral
        )
        for x in signals
    ]
    groups = channel_groups(np.mean([each.distances for each in spectra], axis=0), SETTINGS)
    levels = np.concatenate([window_levels(each, "centred_log") for each in spectra])
    vectors = group_vectors(levels, groups)
    found = fit_states(vectors, groups, SETTINGS, 0, "cpu").assign(vectors)
    windows = np.vstack([sliding_window_view(truth, 500)[::250] for truth in truths])
    pure = np.ptp(windows, axis=1) == 0
    assert adjusted_rand_score(windows[pure, 0], found[pure]) > 0.7
