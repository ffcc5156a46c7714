import numpy as np
import pytest
from mne.time_frequency import morlet, tfr_array_morlet

from eegstates.methods.motor_imagery.morlet import (
    frequency_resolution,
    morlet_power,
    time_resolution,
)


@pytest.mark.parametrize(("sfreq", "width"), [(160, 14), (250, 14), (100, 3)])
def test_power_matches_mne_up_to_the_edges_of_the_epoch(sfreq, width):
    epochs = np.random.default_rng(0).normal(size=(2, 3, 5 * sfreq))
    frequencies, step = np.arange(5.0, 33), sfreq // 10
    expected = tfr_array_morlet(epochs, sfreq, frequencies, width, decim=step, output="power")
    power = morlet_power(epochs, sfreq, frequencies, np.arange(50) / 10, width)
    np.testing.assert_allclose(power, expected, rtol=1e-6, atol=1e-9)
    single = morlet_power(epochs.astype("f"), sfreq, frequencies, np.arange(50) / 10, width)
    np.testing.assert_allclose(single, expected, rtol=1e-3, atol=1e-5)


def test_times_between_samples_are_not_rounded():
    def burst(sfreq):
        t = np.arange(4 * sfreq) / sfreq
        return np.sin(2 * np.pi * 20 * t) * np.exp(-(((t - 2) / 0.1) ** 2))

    at = np.array([20.0]), np.array([2.1, 2.2])
    between, on = (morlet_power(burst(rate), rate, *at, 14) / rate for rate in (128, 1000))
    np.testing.assert_allclose(between, on, rtol=1e-4)


def test_stated_resolution_is_that_of_mnes_wavelet():
    wavelet = morlet(1000, 6, 14)
    gain = np.abs(np.fft.fft(wavelet, 200_000))
    seconds = np.sum(np.abs(wavelet) > np.abs(wavelet).max() / 2) / 1000
    hertz = np.sum(gain > gain.max() / 2) / 200
    assert time_resolution(np.array(6), 14) == pytest.approx(seconds, abs=0.002)
    assert frequency_resolution(np.array(6), 14) == pytest.approx(hertz, abs=0.01)
