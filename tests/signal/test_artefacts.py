import numpy as np
import pytest

from eegstates.signal.artefacts import bad_epochs, cut_epochs, noisy_channels, spatial_order
from eegstates.signal.filters import fir


@pytest.fixture
def eeg():
    rng = np.random.default_rng(0)
    sources = fir(rng.normal(size=(3, 256 * 60)), 256, 1, 30)
    mixing = rng.normal(size=(19, 3))
    mixing /= np.linalg.norm(mixing, axis=1, keepdims=True)
    return 20 * mixing @ sources + rng.normal(size=(19, 256 * 60))


def noisy(eeg):
    found = noisy_channels(cut_epochs(eeg, 256), 256, max_z=5, min_correlation=0.4)
    return np.flatnonzero(found).tolist()


def test_clean_data_are_left_alone(eeg):
    assert noisy(eeg) == []
    assert bad_epochs(cut_epochs(eeg, 256), 3.5).sum() <= 1


def test_flat_loud_hissing_and_unrelated_channels_are_found(eeg):
    rng = np.random.default_rng(1)
    eeg[2] = 7
    eeg[5] *= 10
    eeg[8] += 8 * fir(rng.normal(size=eeg.shape[1]), 256, 55, None)
    eeg[11] = np.roll(eeg[11], 3000)
    assert noisy(eeg) == [2, 5, 8, 11]


def test_blinks_do_not_condemn_a_channel(eeg):
    eeg[:2, ::1000] += 2000
    assert noisy(eeg) == []


def test_many_bad_epochs_do_not_hide_one_another(eeg):
    epochs = cut_epochs(eeg, 256).copy()
    epochs[:10] *= 4
    epochs[20] += 30
    epochs[30] = 0
    assert np.flatnonzero(bad_epochs(epochs, 3.5)).tolist() == [*range(10), 20, 30]


def test_spatial_order_is_lost_when_channels_are_shuffled():
    rng = np.random.default_rng(0)
    positions = rng.normal(size=(32, 3))
    positions /= np.linalg.norm(positions, axis=1, keepdims=True)
    covariance = np.exp(positions @ positions.T)
    assert spatial_order(covariance, positions) > 0.9
    assert abs(spatial_order(covariance, rng.permutation(positions))) < 0.2
