import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.stattools import acf

from eegstates.methods.evoked_potentials.features.bank import PUBLISHED, waveform_features

NOISE = np.random.default_rng(0).normal(size=(3, 1850))
TRACES = lfilter([1, 0.8], [1, -0.9], NOISE) * 20 + 5


@pytest.fixture(scope="module")
def bank():
    return waveform_features(TRACES, 19200, 3.6)


def test_there_are_several_hundred_features_and_size_moves_only_those_in_microvolts(bank):
    assert bank.shape[1] > 400
    larger = waveform_features(4 * TRACES, 19200, 3.6)
    changed = bank.columns[~np.isclose(larger, bank).all(axis=0)]
    assert list(changed) == [name for name in bank if name.endswith("_uv")]


def test_a_trace_does_not_depend_on_its_batch(bank):
    assert waveform_features(TRACES[1:2], 19200, 3.6).iloc[0].tolist() == pytest.approx(
        bank.iloc[1].tolist(), rel=1e-6, abs=1e-9
    )


def test_the_spread_of_window_means_follows_the_papers_description(bank):
    trace = TRACES[0]
    means = [trace[start : start + 925].mean() for start in (0, 462, 924)]
    assert bank[PUBLISHED["hand"]][0] == pytest.approx(np.std(means, ddof=1) / trace.std())


def test_the_residual_autocorrelation_agrees_with_statsmodels(bank):
    residuals = AutoReg(TRACES[0] - TRACES[0].mean(), 4, trend="n").fit().resid
    starts = np.linspace(0, len(residuals) - 185, 25).round().astype(int)
    expected = abs(np.mean([acf(residuals[s : s + 185], nlags=1)[1] for s in starts]))
    assert bank[PUBLISHED["foot"]][0] == pytest.approx(expected)


@pytest.mark.parametrize("sfreq", [1000, 3000, 19200])
def test_a_known_burst_gives_its_time_frequency_and_phases_at_any_rate(sfreq):
    times = np.arange(3.6, 100, 1000 / sfreq)
    burst = 100 * np.sin(2 * np.pi * times / 10) * ((times > 30) & (times < 70))
    found = waveform_features(np.stack([burst, 0 * burst]), sfreq, 3.6)
    assert np.isfinite(found.to_numpy()).all()
    assert found["spectral_peak_hz"][0] == pytest.approx(100, abs=4)
    assert found["energy_50_at_ms"][0] == pytest.approx(50, abs=1.5)
    assert found["phases_over_20_percent"][0] == 8
    assert found["autocorrelation_10_ms"][0] == pytest.approx(0.75, abs=0.02)
