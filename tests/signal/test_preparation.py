import numpy as np

from eegstates.core.preparation import Preparation
from eegstates.signal.positions import can_interpolate, interpolation_matrix
from eegstates.signal.preparation import prepare_signal

CHANNELS = ("Fp1", "Fp2", "F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2")


def test_the_defaults_leave_the_signal_alone():
    """Saved models rely on this for every step that is added after they were trained."""
    stretches = [np.random.default_rng(0).normal(5, size=(10, n)) for n in (3, 700)]
    prepared = prepare_signal(stretches, 100, CHANNELS, Preparation())
    assert prepared.sfreq == 100
    for before, after in zip(stretches, prepared.stretches, strict=True):
        np.testing.assert_array_equal(after, before)


def test_only_the_robust_reference_keeps_a_noisy_channel_out_of_the_others():
    rng = np.random.default_rng(0)
    signal = rng.normal(size=(10, 2000))
    signal[4] *= 30
    leaks = {}
    for reference in ("average", "robust"):
        steps = Preparation(reference=reference, epoch_seconds=1, channel_z=5)
        prepared = prepare_signal([signal], 100, CHANNELS, steps)
        assert prepared.bad_channels == ("C3",)
        np.testing.assert_allclose(prepared.stretches[0].sum(axis=0), 0, atol=1e-3)
        leaks[reference] = abs(np.corrcoef(prepared.stretches[0][0], signal[4])[0, 1])
    assert leaks["robust"] < 0.1 < 0.9 < leaks["average"]


def test_a_channel_without_a_position_is_the_mean_of_the_others():
    channels = (*CHANNELS, "X1")
    assert can_interpolate(channels, ["C3"])
    assert not can_interpolate(channels, ["X1"])
    matrix = interpolation_matrix(channels, ("X1",))
    np.testing.assert_allclose(matrix, np.vstack([np.eye(10), np.full(10, 0.1)]))
