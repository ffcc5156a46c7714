import numpy as np
import pytest
from scipy.signal import spectrogram

from eegstates.core.recording import Stretch
from eegstates.project.parameters import all_parameters
from eegstates.signal import spectra as module
from eegstates.signal.spectra import signal_spectra

SETTINGS = all_parameters().spectral


def spectra_of(signal, sfreq, stretches=None):
    signal = signal.astype(np.float32)
    stretches = stretches or [Stretch(0, signal.shape[1], "ec")]
    return signal_spectra(lambda a, b: signal[:, a:b], stretches, len(signal), sfreq, SETTINGS)


def mixed_noise(samples):
    rng = np.random.default_rng(0)
    return 20 * rng.random((4, 4)) @ rng.normal(size=(4, samples))


@pytest.mark.parametrize("sfreq", [128, 256, 500])
@pytest.mark.parametrize("piece", [2**19, 6000])
def test_amplitudes_agree_with_scipy_whatever_the_size_of_the_pieces(sfreq, piece, monkeypatch):
    monkeypatch.setattr(module, "_PIECE_VALUES", piece)
    signal = mixed_noise(30 * sfreq) + 5000
    length = round(500 / 256 * sfreq)
    hertz, _, size = spectrogram(signal, sfreq, "hann", length, length // 2, mode="magnitude")
    bands = [size[:, (hertz >= a) & (hertz < b)].mean(axis=1) for a, b in SETTINGS.bands.values()]
    np.testing.assert_allclose(spectra_of(signal, sfreq).amplitudes, np.transpose(bands), rtol=1e-3)


def test_distances_are_one_minus_the_correlation(monkeypatch):
    monkeypatch.setattr(module, "_PIECE_VALUES", 6000)
    signal = mixed_noise(10_000) + np.linspace(5000, 5050, 10_000)
    np.testing.assert_allclose(
        spectra_of(signal, 256).distances, 1 - np.corrcoef(signal), atol=1e-4
    )


def test_no_window_spans_a_gap():
    signal = mixed_noise(4000)
    signal[:, 1100:2000] = np.nan
    stretches = [Stretch(0, 1100, "ec"), Stretch(2000, 3000, "eo"), Stretch(3000, 3400, "ec")]
    spectra = spectra_of(signal, 256, stretches)
    assert np.isfinite(spectra.amplitudes).all()
    assert spectra.condition.tolist() == ["ec"] * 3 + ["eo"] * 3
    assert spectra.stretch.tolist() == [0, 0, 0, 1, 1, 1]
