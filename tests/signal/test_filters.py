import numpy as np
import pytest

from eegstates.signal.filters import average_reference, butterworth, fir, notch, resample


def tone(frequency, sfreq=256, seconds=20):
    return np.sin(2 * np.pi * frequency * np.arange(round(seconds * sfreq)) / sfreq)


def middle(data):
    return data[..., data.shape[-1] // 4 : -data.shape[-1] // 4]


@pytest.mark.parametrize("band_pass", [fir, lambda *given: butterworth(*given, order=6)])
def test_band_passes_keep_the_band_in_phase_and_remove_the_rest(band_pass):
    mixture = 20_000 + tone(0.2) + tone(10) + tone(60)
    filtered = band_pass(np.stack([mixture, -mixture]), 256, 1, 30)
    np.testing.assert_allclose(middle(filtered), middle(np.stack([tone(10), -tone(10)])), atol=0.01)


def test_an_edge_beyond_nyquist_is_left_open():
    np.testing.assert_allclose(
        middle(fir(tone(60, 128), 128, 1, 97)), middle(tone(60, 128)), atol=0.01
    )
    np.testing.assert_array_equal(notch(tone(10, 100), 100, 50), tone(10, 100))


def test_the_notch_removes_mains_alone():
    filtered = notch(tone(50) + tone(45), 256, 50)
    np.testing.assert_allclose(middle(filtered), middle(tone(45)), atol=0.01)


@pytest.mark.parametrize("sfreq", [128, 250, 500, 512])
def test_resampling_keeps_time_and_ignores_an_offset(sfreq):
    resampled = resample(20_000 + tone(10, sfreq), sfreq, 256)
    np.testing.assert_allclose(middle(resampled) - 20_000, middle(tone(10)), atol=0.01)


def test_resampling_does_not_alias():
    assert np.abs(middle(resample(tone(240, 512), 512, 256))).max() < 0.01


def test_stretches_shorter_than_the_filter_are_accepted():
    data = np.random.default_rng(0).normal(size=(3, 20))
    for filtered in (fir(data, 256, 1, 30), butterworth(data, 256, 1, 30, 6), notch(data, 256, 50)):
        assert filtered.shape == data.shape
        assert np.isfinite(filtered).all()


def test_the_average_reference_removes_what_channels_share():
    data = np.stack([tone(10), -tone(10)])
    np.testing.assert_allclose(average_reference(data + tone(3)), data, atol=1e-12)
