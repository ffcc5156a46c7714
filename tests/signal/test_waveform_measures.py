from functools import partial

import antropy
import numpy as np
import pytest
from scipy import signal, stats

from eegstates.signal import complexity, fluctuation, waveform
from tests.signal.known_signals import binomial_cascade, fractional_noise, henon

# Each measure, and what it gives for a flat waveform of zeros.
MEASURES = [
    (partial(waveform.integral, sfreq=250), 0),
    (waveform.mean_absolute_value, 0),
    (waveform.root_mean_square, 0),
    (partial(waveform.temporal_moment, order=5), 0),
    (partial(waveform.standardised_moment, order=3), 0),
    (waveform.v_order, 0),
    (waveform.waveform_length, 0),
    (waveform.zero_crossings, 0),
    (waveform.welch_power, 0),
    (complexity.spectral_entropy, 0),
    (complexity.sample_entropy, 0),
    (complexity.katz_dimension, 1),
    (complexity.petrosian_dimension, 1),
    (complexity.higuchi_dimension, 1),
    (complexity.correlation_dimension, 0),
    (fluctuation.self_similarity, 0),
]


def welch_area(frame):
    freqs, density = signal.welch(frame, nperseg=len(frame) // 2)
    return density.sum() * freqs[1]


@pytest.mark.parametrize("samples", [100, 103])
@pytest.mark.parametrize(
    ("ours", "reference"),
    [
        (complexity.spectral_entropy, partial(antropy.spectral_entropy, sf=1, normalize=True)),
        (complexity.sample_entropy, antropy.sample_entropy),
        (complexity.katz_dimension, antropy.katz_fd),
        (complexity.petrosian_dimension, antropy.petrosian_fd),
        (complexity.higuchi_dimension, antropy.higuchi_fd),
        (waveform.zero_crossings, antropy.num_zerocross),
        (waveform.welch_power, welch_area),
        (partial(waveform.standardised_moment, order=3), stats.skew),
        (partial(waveform.standardised_moment, order=4), partial(stats.kurtosis, fisher=False)),
        (partial(waveform.temporal_moment, order=5), lambda x: abs(stats.moment(x, 5, center=0))),
        (waveform.v_order, lambda x: stats.pmean(np.abs(x), 3)),
    ],
)
def test_agrees_with_a_library(ours, reference, samples):
    white = np.random.default_rng(0).normal(size=(20, samples))
    frames = signal.lfilter([1], [1, -0.8], white)
    np.testing.assert_allclose(ours(frames), [reference(frame) for frame in frames], rtol=1e-6)


def test_size_of_a_sine_follows_theory():
    sine = 3 * np.sin(2 * np.pi * 5 * np.arange(2000) / 1000 + 0.3)
    assert waveform.mean_absolute_value(sine) == pytest.approx(6 / np.pi, rel=1e-3)
    assert waveform.integral(sine, 1000) == pytest.approx(12 / np.pi, rel=1e-3)
    assert waveform.root_mean_square(sine) == pytest.approx(3 / np.sqrt(2))
    assert waveform.temporal_moment(sine, 4) == pytest.approx(3**4 * 3 / 8)
    assert waveform.waveform_length(sine) == pytest.approx(10 * 4 * 3, rel=2e-3)
    assert waveform.welch_power(sine) == pytest.approx(4.5)
    assert waveform.zero_crossings(sine) == 20


@pytest.mark.parametrize("hurst", [0.3, 0.5, 0.8])
def test_fractional_noise_gives_its_hurst_exponent(hurst):
    noise = fractional_noise(hurst, (20, 4096))
    scales = fluctuation.log_scales(16, 400, 8)
    assert fluctuation.self_similarity(noise, scales).mean() == pytest.approx(hurst, abs=0.03)
    assert complexity.higuchi_dimension(noise.cumsum(-1)).mean() == pytest.approx(
        2 - hurst, abs=0.02
    )
    exponents = fluctuation.generalised_hurst([noise], scales, [-2, 0, 2]).mean(0)
    np.testing.assert_allclose(exponents, hurst, atol=0.05)


@pytest.mark.parametrize(
    ("series", "delay", "dimension"),
    [
        (np.sin(np.arange(3000) * np.pi * (1 + 5**0.5)), 2, 1.0),
        (henon(3000), 1, 1.22),
        (np.random.default_rng(0).normal(size=3000), 1, 2.0),
    ],
    ids=["circle", "henon", "noise fills the plane"],
)
def test_correlation_dimension_of_known_attractors(series, delay, dimension):
    found = complexity.correlation_dimension(series, 2, delay, np.geomspace(0.03, 0.3, 6))
    assert found == pytest.approx(dimension, abs=0.06)


def test_the_dfa_exponent_agrees_with_a_library():
    noise = fractional_noise(0.7, (2000,))
    scales = np.unique((4 * 1.2 ** np.arange(22)).astype(int))  # antropy's, for this length
    expected = pytest.approx(antropy.detrended_fluctuation(noise))
    assert fluctuation.self_similarity(noise, scales) == expected
    assert fluctuation.generalised_hurst([noise], scales, [2])[0] == expected


def test_a_binomial_cascade_has_its_theoretical_spectrum():
    q = np.array([-4, -3, -2, -1, 1, 2, 3, 4])
    theory = 1 / q - np.log2(0.75**q + 0.25**q) / q
    found = fluctuation.generalised_hurst([binomial_cascade(0.75, 16)], 2 ** np.arange(8, 14), q)
    np.testing.assert_allclose(found, theory, atol=0.04)
    strength, _ = fluctuation.singularity_spectrum(found, q)
    assert np.ptp(strength) == pytest.approx(np.log2(3), abs=0.1)


def test_fluctuations_ignore_gaps_and_flat_seconds():
    noise, scales, orders = fractional_noise(0.7, (4096,)), [16, 32, 64, 128], [-3, 2]
    whole = fluctuation.generalised_hurst([noise], scales, orders)
    pieces = [noise[:2048], np.r_[noise[2048:], np.zeros(512)] + 1000, noise[:5]]
    np.testing.assert_allclose(fluctuation.generalised_hurst(pieces, scales, orders), whole)
    assert np.isnan(fluctuation.generalised_hurst([np.ones(500)], scales, orders)).all()


@pytest.mark.parametrize(("measure", "of_zeros"), MEASURES)
def test_flat_and_degenerate_frames_are_finite(measure, of_zeros):
    ramp = np.arange(51.0)
    frames = np.stack([0 * ramp, 0 * ramp + 0.1, ramp, ramp % 2, ramp == 7, ramp**9])
    values = measure(frames)
    assert np.isfinite(values).all()
    assert values[0] == pytest.approx(of_zeros)


@pytest.mark.parametrize("measure", [measure for measure, _ in MEASURES])
def test_any_leading_axes_give_the_values_of_single_frames(measure):
    frames = np.random.default_rng(1).normal(size=(2, 400, 51)).astype(np.float32)
    values = measure(frames)
    assert values.shape == (2, 400)
    assert values[1, 399] == pytest.approx(measure(frames[1, 399]))
    assert measure(frames[:0]).shape == (0, 400)
