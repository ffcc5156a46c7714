"""Each marker against a planted value, theory or a reference library."""

from dataclasses import replace
from itertools import count

import numpy as np
import pytest
from scipy import signal

from eegstates.core.recording import Recording, Stretch
from eegstates.markers import welch
from eegstates.markers.catalogue import describe, main_markers
from eegstates.markers.regions import mirror_pairs, region_channels
from eegstates.markers.visit import eye_state, visit_markers
from eegstates.project.parameters import all_parameters
from tests.io.made_up import SITES

SPECTRAL = all_parameters({}).spectral
AS_RECORDED = SPECTRAL.model_copy(update={"average_reference_from": 99})
BACK = np.isin(SITES, ["P3", "Pz", "P4", "O1", "O2"])[:, None]


@pytest.fixture
def record(monkeypatch):
    """Makes a recording of an array, without a file."""
    arrays, names = {}, count()
    monkeypatch.setattr(welch, "read_signal", lambda own, a, b: arrays[own.path][:, a:b])

    def recording(values, sfreq=128, condition="all", channels=SITES):
        path = str(next(names))
        arrays[path] = values.astype(np.float32)
        return Recording(
            path, "", sfreq, tuple(channels), (Stretch(0, values.shape[1], condition),)
        )

    return recording


def noise(seed, density, seconds=120, sfreq=128, channels=19):
    """Gaussian noise whose one-sided spectrum is `density(hz)` µV²/Hz."""
    white = np.random.default_rng(seed).normal(size=(channels, round(seconds * sfreq)))
    hz = np.maximum(np.fft.rfftfreq(white.shape[1], 1 / sfreq), 0.3)
    return np.fft.irfft(np.fft.rfft(white) * np.sqrt(density(hz) * sfreq / 2), white.shape[1])


def pink(seed, exponent=1.5, **size):
    return noise(seed, lambda hz: 20 * hz**-exponent, **size)


def sine(hz, amplitude, seconds=120, sfreq=128, phase=0.0):
    return amplitude * np.sin(2 * np.pi * hz * np.arange(seconds * sfreq) / sfreq + phase)


def values(recording, spectral=SPECTRAL):
    return visit_markers([recording], spectral)["all"].values


@pytest.mark.parametrize(
    ("peak", "exponent", "sfreq"),
    [(6.4, 2.0, 128), (7.7, 0.6, 95), (10.2, 1.2, 256), (13.4, 1.6, 127.4)],
)
def test_the_planted_peak_and_power_law_are_found(record, peak, exponent, sfreq):
    def alpha(hz):
        return 20 * peak**-exponent * 9 * np.exp(-(((hz - peak) / 0.7) ** 2) / 2)

    eeg = pink(0, exponent, sfreq=sfreq) + BACK * noise(1, alpha, sfreq=sfreq)
    found = values(record(eeg, sfreq), AS_RECORDED)
    assert found["alpha_peak_hz"] == pytest.approx(peak, abs=0.3)
    assert found["alpha_peak_height_db"] == pytest.approx(10, abs=1.2)
    assert found["aperiodic_exponent"] == pytest.approx(exponent, abs=0.15)
    assert found["aperiodic_offset"] == pytest.approx(np.log10(20), abs=0.15)


@pytest.mark.parametrize("hz", [6.2, 9.25, 11.6])
def test_a_pure_tone_between_bins_is_found(record, hz):
    found = values(record(pink(2) + BACK * sine(hz, 8)))
    assert found["alpha_peak_hz"] == pytest.approx(hz, abs=0.1)


@pytest.mark.parametrize("seconds", [8, 30, 120])
def test_without_an_alpha_rhythm_the_peak_is_empty(record, seconds):
    for seed in range(5):
        # Rhythms just outside the range must not be taken for one inside it.
        eeg = pink(seed, 0.8 + 0.3 * seed, seconds=seconds) + BACK * sine(
            [4.5, 17][seed % 2], 5, seconds
        )
        found = values(record(eeg))
        assert np.isnan([found["alpha_peak_hz"], found["alpha_peak_height_db"]]).all()


def test_the_spectrum_is_scipys_welch(record):
    eeg = pink(3, seconds=31) + 3000
    ours = visit_markers([record(eeg)], SPECTRAL)["all"].spectrum
    _, theirs = signal.welch(eeg - eeg.mean(axis=0), 128, nperseg=256)
    np.testing.assert_allclose(ours[:, 2:], theirs[:, 2:-1], rtol=2e-3)


def test_band_powers_are_half_the_squared_amplitudes(record):
    amplitudes = {"delta": (2.5, 6), "theta": (6, 4), "alpha": (10, 8), "beta": (20, 2)}
    rhythms = sum(sine(*own) for own in amplitudes.values())
    gains = np.where(np.isin(SITES, ["O1", "O2"]), 2.0, 1.0)[:, None]
    found = values(record(gains * rhythms + 1e-3 * pink(4)), AS_RECORDED)
    for band, (_, amplitude) in amplitudes.items():
        assert found[f"absolute_{band}_frontal"] == pytest.approx(amplitude**2 / 2, rel=0.01)
        assert found[f"absolute_{band}_occipital"] == pytest.approx(2 * amplitude**2, rel=0.01)
        assert found[f"relative_{band}"] == pytest.approx(amplitude**2 / 120, rel=0.01)
    assert found["slow_fast_ratio"] == pytest.approx((36 + 16) / (64 + 4), rel=0.01)


def test_asymmetry_is_the_log_of_right_over_left(record):
    right = np.array([name[-1] in "2468" for name in SITES])[:, None]
    found = values(record(0.1 * pink(5) + np.where(right, 2, 1) * sine(10, 10)), AS_RECORDED)
    assert found["asymmetry_alpha"] == pytest.approx(np.log(4), abs=0.02)
    assert found["asymmetry_alpha_frontal"] == pytest.approx(np.log(4), abs=0.02)
    assert found["asymmetry_theta"] == pytest.approx(0, abs=0.1)


def test_reactivity_is_the_share_of_alpha_lost_on_opening_the_eyes(record):
    closed, opened = (0.1 * pink(6) + BACK * sine(10, size) for size in (20, 10))
    visit = [record(opened, condition="eyes open"), record(closed, condition="ec")]
    for found in visit_markers(visit, SPECTRAL).values():
        for part in (found.values, *found.halves):
            assert part["alpha_reactivity"] == pytest.approx(0.75, abs=0.01)
    assert np.isnan(values(record(closed))["alpha_reactivity"])
    assert list(map(eye_state, ["eyesclosed", "rest_eo", "task"])) == ["closed", "open", None]


@pytest.mark.parametrize("seconds", [20, 120])
def test_only_lagged_coupling_counts(record, seconds):
    def flat(hz):
        return np.ones_like(hz)

    own, [source] = noise(7, flat, seconds, channels=2), noise(8, flat, seconds, channels=1)
    late = signal.hilbert(source).imag
    lagged = values(record(own + np.array([source, late]), channels=["C3", "C4"]))
    assert lagged["imaginary_coherence_beta"] == pytest.approx(0.5, abs=0.05)
    conduction = np.random.default_rng(9).normal(size=(19, 19))
    mixed = [values(record(conduction @ pink(seed, seconds=seconds))) for seed in range(8)]
    plain_estimate = 1 / np.sqrt(2 * seconds * 6)  # of no coupling at all, in a band 6 Hz wide
    assert np.mean([own["imaginary_coherence_alpha"] for own in mixed]) < plain_estimate / 2


def modulated(envelope):
    """A 10 Hz rhythm at the back of the head, under an envelope that is sampled at 8 Hz."""
    fine = signal.resample_poly(envelope, 16, 1, axis=1)
    return fine * sine(10, 1, envelope.shape[1] // 8)


@pytest.mark.parametrize("hurst", [0.5, 0.7, 0.9])
def test_the_envelopes_long_memory_is_found(record, hurst):
    memory = noise(11, lambda hz: np.where(hz < 3.5, 1, 0), 600, 8, 2)
    spectrum = np.maximum(np.fft.rfftfreq(4800, 1 / 8), 1 / 600) ** (0.5 - hurst)
    memory = np.fft.irfft(np.fft.rfft(memory) * spectrum)
    found = values(record(modulated(10 + 2 * memory / memory.std()), channels=["O1", "O2"]))
    assert found["alpha_dfa_exponent"] == pytest.approx(hurst, abs=0.08)
    assert found["alpha_multifractal_width"] < 0.25


def test_a_binomial_cascade_has_the_width_that_theory_gives(record):
    weight, cascade = 0.65, np.ones(1)
    for _ in range(12):
        cascade = np.kron(cascade, [weight, 1 - weight])
    envelope = 200 + np.tile(cascade / cascade.mean(), (2, 1))
    found = values(record(modulated(envelope), channels=["O1", "O2"]))
    q = np.array([-4, -2, 0, 2, 4])
    strengths = np.gradient(-np.log2(weight**q + (1 - weight) ** q), q)
    assert found["alpha_multifractal_width"] == pytest.approx(np.ptp(strengths), abs=0.15)


def test_artefacts_and_gaps_stay_out(record):
    eeg = pink(12) + BACK * sine(9, 6)
    clean, spoiled = values(record(eeg)), eeg.copy()
    spoiled[:2, 3000:3100] += 800
    spoiled[:, 8000:9000] = np.nan
    stretches = Stretch(0, 8000, "all"), Stretch(9000, eeg.shape[1], "all")
    found = visit_markers([replace(record(spoiled), stretches=stretches)], SPECTRAL)["all"]
    assert np.isfinite([v for name, v in found.values.items() if "reactivity" not in name]).all()
    assert found.values["absolute_delta"] == pytest.approx(clean["absolute_delta"], rel=0.05)
    assert 0 < found.loud_share < 0.05
    assert 3000 - 256 < found.loudest.sample < 3100


def test_files_of_two_rates_are_pooled_and_halved_in_order(record):
    early = record(pink(13, seconds=40) + BACK * sine(8, 9, 40))
    late = record(pink(14, seconds=40, sfreq=200) + BACK * sine(11, 9, 40, 200), 200)
    halves = visit_markers([early, late], SPECTRAL)["all"].halves
    assert [half["alpha_peak_hz"] for half in halves] == pytest.approx([8, 11], abs=0.1)


def test_odd_recordings_give_empty_cells_and_no_error(record):
    one = values(record(pink(15, seconds=2, channels=1), channels=["X"]))
    assert np.isnan([one["imaginary_coherence_alpha"], one["asymmetry_alpha"]]).all()
    assert sum(one[f"relative_{band}"] for band in SPECTRAL.bands) == pytest.approx(1)
    assert visit_markers([record(pink(16, seconds=1))], SPECTRAL) == {}
    assert visit_markers([record(np.zeros((19, 1280)))], SPECTRAL) == {}
    with_reference = pink(17, channels=3) * [[1], [0], [1]]
    found = values(record(with_reference, channels=["O1", "Cz", "O2"]))
    assert found["aperiodic_exponent"] == pytest.approx(1.5, abs=0.15)
    assert np.isnan(found["relative_alpha_central"])


def test_regions_are_those_of_the_clinic_and_mirror_each_other():
    channels = ("Fp1", "F8", "T3", "T6", "Cz", "P4", "Oz", "FC3", "FC4", "EOG")
    regions = {r: [channels[i] for i in own] for r, own in region_channels(channels).items()}
    assert regions["temporal"] == ["T3", "T6"]
    assert (regions["parietal"], regions["occipital"]) == (["P4"], ["Oz"])
    assert any({"FC3", "FC4"} <= set(own) for own in regions.values())
    assert mirror_pairs(channels).tolist() == [[7, 8]]


def test_every_marker_has_a_name_in_words_and_a_scale_that_inverts(record):
    found = values(record(pink(18, seconds=45)))
    for name in found:
        marker = describe(name)
        assert "_" not in marker.label
        possible = np.add([0.2, 0.6], max(marker.bounds[0], 0))
        assert marker.unscaled(marker.scaled(possible)) == pytest.approx(possible)
    assert main_markers(found)[0] == "alpha_peak_hz"
