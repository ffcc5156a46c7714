import numpy as np
import pytest

from eegstates.core.recording import Stretch
from eegstates.methods.brain_states.hidden.regions import MOST_REGIONS, regions_of
from eegstates.methods.brain_states.hidden.signals import (
    RATE,
    WIDEST_BAND,
    band_limited,
    spread_sample,
    surrogate,
    visit_signals,
)
from eegstates.signal.positions import channel_positions

RNG = np.random.default_rng(0)


@pytest.mark.parametrize("sfreq", [95, 256, 500, 2048])
def test_a_rhythm_passes_at_any_rate_and_offset_and_mains_do_not(sfreq):
    def rhythm(hertz, rate):
        return np.sin(2 * np.pi * hertz * np.arange(10 * rate)[None] / rate)

    found = band_limited(1000 + rhythm(10, sfreq) + rhythm(45, sfreq), sfreq)
    amplitudes = np.abs(np.fft.rfft(found[0, 64:-64])) / 256
    np.testing.assert_allclose(amplitudes, np.fft.rfftfreq(512, 1 / RATE) == 10, atol=0.05)
    assert band_limited(rhythm(20, sfreq), sfreq, (3, 16))[:, 64:-64].std() < 0.01


def test_a_surrogate_keeps_the_cross_spectra_and_loses_the_bursts():
    signal = RNG.normal(size=(3, 3)) @ RNG.normal(size=(3, 2000)) * (np.arange(2000) < 200)
    other = surrogate(signal, RNG)
    before, after = (np.fft.rfft(each) for each in (signal, other))
    np.testing.assert_allclose(after[:, None] * after.conj(), before[:, None] * before.conj())
    assert other[:, 200:].std() == pytest.approx(signal.std(), rel=0.1)


def test_only_the_first_seconds_of_each_condition_are_read_and_gaps_stay(signals):
    stretches = [Stretch(0, 640, "a"), Stretch(700, 10**5, "a"), Stretch(10**5, 2 * 10**5, "b")]
    signal = RNG.normal(size=(4, 2 * 10**5))
    signal[:, 640:700] = np.nan
    found = visit_signals([signals.recording(signal, 128, None, stretches)], 20, False, WIDEST_BAND)
    seconds = {name: [each.shape[1] / RATE for each in own] for name, own in found.items()}
    assert seconds == {"a": [5, 15], "b": [20]}
    assert np.isfinite(np.hstack(found["a"])).all()
    assert signals.values_read == 4 * 40 * 128


def test_the_sample_spans_a_visits_files_and_keeps_a_short_condition_whole(signals):
    signal, short = np.zeros((4, 60_000)), Stretch(50_000, 51_500, "b")
    first = signals.recording(
        signal, 100, None, [Stretch(0, 5000, "a"), Stretch(6000, 21_000, "a")]
    )
    second = signals.recording(signal, 200, None, [Stretch(0, 20_000, "a"), short])
    assert [list(r.stretches) for r in spread_sample([first, second], 30)] == [
        [Stretch(4500, 5000, "a"), Stretch(6000, 6500, "a"), Stretch(15_500, 16_500, "a")],
        [Stretch(9000, 11_000, "a"), short],
    ]


@pytest.mark.parametrize("prefix", ["E", "unknown"])
def test_256_channels_become_regions_of_neighbours(prefix, signals):
    channels = tuple(f"{prefix}{number + 1}" for number in range(256))
    weights = regions_of(channels).weights
    assert ((weights > 0).sum(axis=0) == 1).all()
    recording = signals.recording(RNG.normal(size=(256, 5000)), 250, channels)
    [found] = visit_signals([recording], 120, True, WIDEST_BAND)["all"]
    assert found.shape == (MOST_REGIONS, 20 * RATE)
    if prefix == "E":  # the mean of unit vectors is long only if they lie close together
        assert np.linalg.norm(weights @ channel_positions(channels), axis=1).min() > 0.9
