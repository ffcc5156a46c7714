import numpy as np
import pytest

from eegstates.core.errors import EegstatesError
from eegstates.methods.descriptors.wavelets import band_edges, band_rate, min_samples, sub_bands


@pytest.mark.parametrize("sfreq", [125, 128, 250, 256])
def test_each_rhythm_lands_in_its_band(sfreq):
    sines = np.sin(2 * np.pi * np.outer([2, 5.5, 11, 22, 43], np.arange(10 * sfreq) / sfreq))
    power = sub_bands(sines, sfreq, "db4").var(-1)
    assert (power.diagonal() > 0.8 * sines.var(-1)).all()


def test_the_bands_add_up_to_all_that_lies_below_their_top():
    noise = np.random.default_rng(0).normal(size=(2, 1001))
    np.testing.assert_allclose(sub_bands(noise, 128, "db4").sum(1), noise, atol=1e-9)
    assert sub_bands(np.sin(np.arange(2500) * 2 * np.pi * 110 / 250), 250, "db4").var() < 1e-3


@pytest.mark.parametrize(
    ("given", "used"),
    [(100, 128), (128, 128), (160, 128), (200, 256), (250, 250), (1000, 250), (5000, 256)],
)
def test_any_rate_gets_the_usual_bands(given, used):
    assert band_rate(given) == used
    np.testing.assert_allclose(band_edges(used), [0, 4, 8, 16, 32, 64], rtol=0.03)


def test_a_mistyped_wavelet_is_named():
    with pytest.raises(EegstatesError, match="Did you mean 'sym8'"):
        min_samples(250, "symm8")
