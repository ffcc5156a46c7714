import numpy as np
import pytest

from eegstates.methods.motor_imagery.wavelet_ica import find_artefacts, renyi_entropy
from eegstates.project.parameters import all_parameters
from eegstates.signal.filters import average_reference, butterworth
from eegstates.simulate.noise import pink_noise

SFREQ, SECONDS, CHANNELS = 128, 90, 12
SETTINGS = all_parameters().motor_imagery.ica
TIMES = np.arange(SECONDS * SFREQ) / SFREQ


def prepared(signal):
    return butterworth(average_reference(signal), SFREQ, 1, None, 4)


def brain(seed):
    rng = np.random.default_rng(seed)
    rhythm = np.sin(2 * np.pi * 11 * TIMES) * np.where(TIMES % 8 < 2, 4, 10)
    background = 8 * pink_noise(rng, CHANNELS, len(TIMES), SFREQ)
    return prepared(background + np.outer(rng.normal(size=CHANNELS), rhythm))


def blinks(every):
    course = np.exp(-0.5 * ((TIMES % every - 1) / 0.07) ** 2)
    return prepared(np.outer(250 * 0.5 ** np.arange(CHANNELS), course))


@pytest.mark.parametrize("every", [9.3, 3.1])
def test_blinks_are_removed_even_when_frequent(every):
    clean, planted = brain(0), blinks(every)
    [found] = find_artefacts([clean + planted], SFREQ, SETTINGS, 0)
    assert np.var(planted - found) < 0.15 * np.var(planted)
    assert (
        butterworth(found, SFREQ, 10, 12, 4).var()
        < 0.01 * butterworth(clean, SFREQ, 10, 12, 4).var()
    )


def test_a_muscle_burst_is_removed_and_the_other_stretch_is_left_alone():
    clean, rng = brain(1), np.random.default_rng(1)
    hiss = butterworth(rng.normal(0, 90, len(TIMES)), SFREQ, 20, None, 4) * (abs(TIMES - 20) < 1.5)
    planted = prepared(np.outer(np.eye(CHANNELS)[3], hiss))
    first, second = find_artefacts(np.split(clean + planted, [7001], axis=1), SFREQ, SETTINGS, 0)
    assert np.var(planted[:, :7001] - first) < 0.1 * np.var(planted[:, :7001])
    assert second.var() < 1e-3 * clean.var()


@pytest.mark.parametrize("signal", [brain(2), np.zeros((4, 700))], ids=["clean", "flat"])
def test_signal_without_artefacts_is_untouched(signal):
    assert not find_artefacts([signal], SFREQ, SETTINGS, 0)[0].any()


def test_renyi_entropy_of_a_gaussian():
    signals = np.random.default_rng(0).normal(size=(2, 100_000)) * [[1], [30]]
    expected = np.log(2 * np.sqrt(np.pi) * np.array([1, 30]))
    np.testing.assert_allclose(renyi_entropy(signals), expected, atol=0.02)
