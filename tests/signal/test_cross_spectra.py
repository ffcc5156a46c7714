import array_api_strict
import numpy as np
from scipy.signal import csd

from eegstates.core.recording import Stretch
from eegstates.project.parameters import all_parameters
from eegstates.runtime.device import CPU, Backend
from eegstates.signal.spectra import signal_spectra

SFREQ = 128
SETTINGS = all_parameters().spectral


def cross_spectra(signal, stretches=None, on=CPU):
    signal = signal.astype(np.float32)
    stretches = stretches or [Stretch(0, signal.shape[1], "ec")]
    return signal_spectra(
        lambda start, stop: signal[:, start:stop], stretches, len(signal), SFREQ, SETTINGS, on
    ).cross


def delayed_noise(seconds):
    source, own = np.random.default_rng(0).normal(size=(2, seconds * SFREQ))
    return np.array([source, np.roll(source, 2) + own, 3 * own])


def unit_trace(matrices):
    return matrices / np.trace(matrices, axis1=-2, axis2=-1)[..., None, None]


def test_cross_spectra_of_a_clean_signal_agree_with_scipy():
    signal = delayed_noise(300)
    hertz, expected = csd(signal[None], signal[:, None], SFREQ, nperseg=250)
    found = cross_spectra(signal)["ec"]
    for band, (_, low, high) in enumerate(SETTINGS.sub_bands()):
        mean = expected[..., (hertz > low) & (hertz < high)].mean(axis=-1)
        np.testing.assert_allclose(unit_trace(found.matrices[band]), unit_trace(mean), atol=0.04)
    diagonals = found.matrices.diagonal(axis1=1, axis2=2).real
    np.testing.assert_allclose(found.power.mean(axis=1), diagonals, rtol=1e-4)


def test_a_rhythm_lands_in_its_part_of_its_band():
    signal = delayed_noise(30)
    signal[0] += 5 * np.sin(2 * np.pi * 13 * np.arange(signal.shape[1]) / SFREQ)
    power = cross_spectra(signal)["ec"].power
    assert np.unravel_index(power.argmax(), power.shape) == (4, 2, 0)


def test_a_huge_artefact_and_flat_seconds_hardly_move_the_average():
    clean = delayed_noise(120)
    spoilt = clean.copy()
    spoilt[0, 1000:1100] *= 1000
    spoilt[:, -6 * SFREQ :] = 0
    before, after = (cross_spectra(signal)["ec"].matrices for signal in (clean, spoilt))
    assert np.linalg.norm(after - before) < 0.06 * np.linalg.norm(before)


def test_conditions_stay_apart_and_one_without_signal_is_absent():
    signal = delayed_noise(40)
    signal[:, 30 * SFREQ :] = 0
    spans = [(0, 10, "ec"), (10, 20, "eo"), (20, 30, "ec"), (30, 40, "flat")]
    found = cross_spectra(signal, [Stretch(a * SFREQ, b * SFREQ, name) for a, b, name in spans])
    assert {name: cross.windows for name, cross in found.items()} == {"ec": 18, "eo": 9}
    alone = cross_spectra(signal[:, 10 * SFREQ : 20 * SFREQ])["ec"]
    np.testing.assert_array_equal(found["eo"].matrices, alone.matrices)


def test_another_array_device_gives_the_same():
    signal = np.random.default_rng(0).normal(size=(8, 10 * SFREQ))
    device = Backend(array_api_strict, array_api_strict.Device("device1"))
    here, there = (cross_spectra(signal, on=on)["ec"] for on in (CPU, device))
    np.testing.assert_allclose(there.matrices, here.matrices, rtol=1e-3, atol=1e-3)
    np.testing.assert_allclose(there.power, here.power, rtol=1e-3)


def test_fluctuation_sees_waxing_and_waning_but_not_a_step_across_a_gap():
    signal = delayed_noise(80)
    stretches = [Stretch(start, start + 4 * SFREQ, "ec") for start in range(0, 80 * SFREQ, 512)]
    steady = cross_spectra(signal, stretches)["ec"].fluctuation
    stepped = signal * np.tile([1, 30], 10).repeat(4 * SFREQ)
    np.testing.assert_allclose(cross_spectra(stepped, stretches)["ec"].fluctuation, steady, 1e-3)
    waning = signal * np.exp(-np.arange(signal.shape[1]) % 512 / 250)
    # A factor of e in amplitude from one window to the next is 2 in log power.
    np.testing.assert_allclose(cross_spectra(waning, stretches)["ec"].fluctuation[5], 2, atol=0.25)
    assert np.isnan(cross_spectra(signal[:, :300])["ec"].fluctuation).all()


def test_geometric_power_is_flat_for_white_noise_and_ignores_flat_seconds():
    signal = delayed_noise(300)
    found = cross_spectra(signal)["ec"]
    # The logarithm of an exponential variable has a mean of minus Euler's constant.
    expected = np.exp(-np.euler_gamma) * np.square(np.hanning(251)).sum() * signal.var(axis=1)
    np.testing.assert_allclose(found.geometric_power.mean(axis=(0, 1)), expected, rtol=0.03)
    padded = cross_spectra(np.hstack([signal, 0 * signal]))["ec"]
    np.testing.assert_allclose(padded.geometric_power, found.geometric_power, rtol=0.06)


def test_bands_are_divided_only_where_the_pieces_hold_frequencies():
    edges = [(low, high) for _, low, high in SETTINGS.sub_bands()]
    assert edges[:3] == [(1.5, 4), (4, 6), (6, 8)] and edges[5:] == [(14, 20)]
    brief = SETTINGS.model_copy(update={"window_seconds": 0.5, "highest_hz": None})
    assert [piece[1] for piece in brief.sub_bands()] == [0, 4, 8, 14, 20, 32]
