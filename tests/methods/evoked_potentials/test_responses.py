"""Onsets of waveforms that owe nothing to the simulator, and of real traces."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat
from scipy.signal import butter, filtfilt, iirnotch, lfilter, sosfilt

from eegstates.methods.evoked_potentials.responses import measure_responses


def measured(traces, times):
    kept = (times >= 3.6) & (times < 100)
    return measure_responses(traces[:, kept], times[kept], 12, 17)


def traces(sfreq=5000, size=1000, noise=5, onsets=(18, 30), ms=12, cycles=1, tail=0, hum=0):
    rng = np.random.default_rng(0)
    times = np.arange(0, 100, 1000 / sfreq)
    onset = rng.uniform(*onsets, 40)
    phase = np.clip((times - onset[:, None]) / ms, 0, 1)
    wave = np.sin(2 * np.pi * cycles * phase) * np.exp(-2 * phase)
    wave *= size * rng.choice([-1, 1], (40, 1)) / np.ptp(wave, axis=1, keepdims=True)
    band = butter(2, [10, 450], "band", fs=sfreq, output="sos")
    background = sosfilt(band, rng.normal(size=(40, 2 * len(times))))[:, len(times) :]
    wave += noise * background / background.std() + rng.normal(0, 200, (40, 1))
    wave += tail * np.exp(-times / rng.uniform(0.5, 8, (40, 1)))
    wave += hum * np.sin(0.12 * np.pi * times + rng.uniform(0, 7, (40, 1)))
    return wave, times, onset


@pytest.mark.parametrize(
    "kind",
    [
        {},
        {"noise": 0},
        {"sfreq": 1000},
        {"sfreq": 20000},
        {"size": 100},
        {"size": 10000, "onsets": (35, 70)},
        {"size": 120, "cycles": 5, "ms": 35, "onsets": (38, 55)},
        {"size": 400, "tail": 3000},
        {"size": 200, "hum": 40},
        {"onsets": (14, 17)},
    ],
    ids=str,
)
def test_onsets_are_found_and_none_is_taken_for_contraction(kind):
    wave, times, onset = traces(**kind)
    found = measured(wave, times)
    errors = np.abs(found.latency_ms - onset)
    assert np.median(errors) < 0.6
    assert np.mean(errors < 1.5) >= 0.9
    slack = 20 + 2 * kind.get("hum", 0)
    assert np.median(found.amplitude) == pytest.approx(kind.get("size", 1000), rel=0.1, abs=slack)
    assert found.background.max() < 25


@pytest.mark.parametrize("kind", [{}, {"sfreq": 1000}, {"tail": 3000}, {"hum": 40}], ids=str)
def test_noise_hum_and_artefact_are_no_response(kind):
    wave, times, _ = traces(size=0, **kind)
    assert np.isnan(measured(wave, times).latency_ms).all()


@pytest.mark.parametrize(
    ("run", "hertz", "quality"),
    [(lfilter, 50, 30), (lfilter, 60, 10), (lfilter, 50, 4), (filtfilt, 50, 4)],
)
def test_the_ringing_of_a_notch_moves_no_onset_and_is_no_response(run, hertz, quality):
    def notched(wave):
        return run(*iirnotch(hertz, quality, 5000), np.pad(wave, ((0, 0), (900, 900)), "edge"))

    wave, times, onset = traces()
    errors = np.abs(measured(notched(wave)[:, 900:-900], times).latency_ms - onset)
    assert np.mean(errors < 1) >= 0.9
    wave = traces(size=0)[0]
    wave[:, 1:4] += 20_000
    assert np.isnan(measured(notched(wave)[:, 900:-900], times).latency_ms).mean() >= 0.95


def test_contraction_shows_in_the_background():
    wave, times, _ = traces(noise=80)
    assert measured(wave, times).background.min() > 25


def test_polarity_offset_and_unit_do_not_matter():
    wave, times, _ = traces(size=200)
    other = measured(3 - wave * 1e-6, times)
    assert other.latency_ms == pytest.approx(measured(wave, times).latency_ms, abs=1e-3)


def test_real_traces_agree_with_the_reference(real_data):
    reference = pd.read_csv(real_data / "mep/ID01_features.csv")
    found = measured(loadmat(real_data / "mep/ID01.mat")["meps"].T, np.arange(451) / 3 - 50)
    assert np.median(np.abs(found.latency_ms - reference["Latency"])) <= 0.75
    assert np.corrcoef(found.latency_ms, reference["Latency"])[0, 1] > 0.85
    assert np.corrcoef(found.amplitude, reference["Amplitude"])[0, 1] > 0.99
