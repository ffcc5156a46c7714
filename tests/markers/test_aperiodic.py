import numpy as np
import pytest

from eegstates.markers.aperiodic import FIT_HZ, alpha_peak, fit_power_law

HZ = np.arange(1, 90) / 2


def test_the_fit_agrees_with_specparam_and_with_the_truth():
    from specparam import SpectralModel

    rng = np.random.default_rng(0)
    for _ in range(12):
        exponent, peak = rng.uniform(0.5, 2.2), rng.uniform(7, 12)
        peaks = [
            (peak, rng.uniform(0.5, 1.4), rng.uniform(0.6, 1.6)),
            (21, rng.uniform(0, 0.4), 2.5),
        ]
        logs = 1 - exponent * np.log10(HZ) + rng.normal(0, 0.02, len(HZ))
        logs += sum(height * np.exp(-(((HZ - at) / width) ** 2) / 2) for at, height, width in peaks)
        reference = SpectralModel(peak_width_limits=(1, 8), max_n_peaks=3, verbose=False)
        reference.fit(HZ, 10**logs, FIT_HZ)
        offset, theirs = reference.get_params("aperiodic")
        found = np.atleast_2d(reference.get_params("periodic"))
        law, (hertz, height) = fit_power_law(HZ, logs), alpha_peak(HZ, logs, 200)
        assert [law.exponent] * 2 == pytest.approx([exponent, theirs], abs=0.15)
        assert [law.offset] * 2 == pytest.approx([1, offset], abs=0.15)
        assert [hertz] * 2 == pytest.approx([peak, found[found[:, 1].argmax(), 0]], abs=0.3)
        assert height == pytest.approx(10 * peaks[0][1], abs=1.2)


def test_muscle_above_a_steep_spectrum_does_not_make_it_flat():
    logs = np.log10(30 * HZ**-2.0 + 0.15)
    assert fit_power_law(HZ, logs).exponent > 1.3


@pytest.mark.parametrize(
    ("planted", "expected"),
    [
        ({6.4: 1.2, 10: 0.5}, 10),  # drowsy theta beside an alpha rhythm
        ({6.5: 1.2, 13: 0.5}, 6.5),  # a slowed rhythm and its harmonic
        ({6.0: 1.0}, np.nan),
    ],
)
def test_a_slow_peak_counts_only_without_a_faster_rhythm(planted, expected):
    bumps = sum(height * np.exp(-(((HZ - at) / 0.6) ** 2) / 2) for at, height in planted.items())
    found, _ = alpha_peak(HZ, bumps - np.log10(HZ), 200)
    assert found == pytest.approx(expected, abs=0.2, nan_ok=True)
