import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import butter, filtfilt, iirnotch, lfilter

from eegstates.signal.set_up import UNKNOWN, Measurement, fewest_values, measure_set_up, settle
from tests.signal.scalp import SFREQ, brain, filtered, muscle

PEOPLE = [brain(seed, 96) for seed in range(4)]
SAMPLES = PEOPLE[0].shape[1]
NOISE = np.random.default_rng(0).normal(size=PEOPLE[0].shape)


def measured(signal):
    return measure_set_up(np.split(signal.astype(np.float32), 12, axis=1), SFREQ)


def settled(change):
    """Each fact for two people as they are, and then two who were changed."""
    found = [measured(signal) for signal in (*PEOPLE[:2], *map(change, PEOPLE[2:]))]
    return settle(found)


def without_components(signal):
    basis = np.linalg.qr(NOISE[:, :3])[0]
    return signal - basis @ basis.T @ signal


@pytest.mark.parametrize(
    ("change", "fact", "truth", "within"),
    [
        (lambda x: filtered(x, 35, "lowpass"), "low_pass_hz", 35, 3),
        (lambda x: filtered(x, 1, "highpass"), "high_pass_hz", 1, 0.3),
        (lambda x: filtfilt(*iirnotch(60, 30, SFREQ), x), "notch_hz", 60, 0.3),
        (
            lambda x: x + 3 * np.sin(np.arange(SAMPLES) * 2 * np.pi * 39 / SFREQ),
            "narrow_line_hz",
            39,
            0.2,
        ),
        (lambda x: x + 10 * NOISE, "noise_floor_db", 10 * np.log10(10**2 / (SFREQ / 2)), 1),
        (lambda x: 10 * np.round(x / 10), "quantisation_uv", 10, 0),
        (without_components, "rank", 16, 0),
    ],
)
def test_a_planted_set_up_is_measured_and_told_apart(change, fact, truth, within):
    values = settled(change)[fact]
    np.testing.assert_allclose(values[2:], truth, atol=within)
    assert values[0] == values[1] != values[2]


@pytest.mark.parametrize(
    "change",
    [
        lambda x: (
            x + 1.5 * filtered(x, (1, 7), "bandpass", 2) - filtered(x, (9, 30), "bandpass", 2) / 2
        ),
        lambda x: x + muscle(0, SAMPLES),
        lambda x: x + 2 * filtered(x, (16, 26), "bandpass", 2),
        lambda x: 3 * x,
    ],
    ids=["slowing", "muscle", "beta", "amplitude"],
)
def test_brain_and_muscle_are_no_set_up(change):
    assert {name for name, values in settled(change).items() if len(set(values)) > 1} == set()


def test_a_few_sources_of_large_slow_waves_leave_the_rank_alone():
    waves = NOISE[:, :4] @ filtered(NOISE[:4], (1, 4), "bandpass")
    for signal, rank in ((PEOPLE[0], 19), (without_components(PEOPLE[0]), 16)):
        slow = waves if rank == 19 else without_components(waves)
        assert measured(signal + 150 * slow / slow.std())["rank"].value == rank


def test_a_short_time_constant_shows_as_less_drift():
    """In theory a first-order high-pass at 1.6 Hz takes 8.9 dB more at 0.3 Hz than at 1 Hz."""
    drift = settled(lambda x: lfilter(*butter(1, 1.6, "highpass", fs=SFREQ), x))["drift_db"]
    assert drift[0] - drift[2] == pytest.approx(8.9, abs=2.5)


@given(st.lists(st.lists(st.integers(0, 20), min_size=3, max_size=3).map(sorted)))
def test_settled_values_lie_in_each_range_and_agree_where_they_can(ranges):
    measurements = [Measurement(value, low, high) for low, value, high in ranges]
    *values, unknown = fewest_values([*measurements, UNKNOWN])
    assert np.isnan(unknown)
    assert all(m.low <= value <= m.high for m, value in zip(measurements, values, strict=True))
    if ranges and max(m.low for m in measurements) <= min(m.high for m in measurements):
        assert len(set(values)) == 1
