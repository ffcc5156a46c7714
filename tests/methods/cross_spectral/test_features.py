import numpy as np
import pytest
from scipy.linalg import logm
from scipy.signal import butter, sosfilt

from eegstates.core.recording import Stretch
from eegstates.learn.tangent import shrink, to_matrices
from eegstates.learn.view_ridge import fit_view_ridge
from eegstates.methods.cross_spectral.features import Measuring, stacked
from eegstates.methods.cross_spectral.patterns import correlations, site_patterns
from eegstates.project.parameters import all_parameters
from eegstates.signal.filters import resample
from eegstates.signal.positions import known_positions, spline_weights
from eegstates.signal.spectra import signal_spectra
from eegstates.simulate.people import draw_people
from eegstates.simulate.resting_signal import CHANNELS, SFREQ, recording

DEFAULTS = all_parameters()
SPECTRAL, SHRINKAGE = DEFAULTS.spectral, DEFAULTS.full.shrinkage


def file_of(signal, sfreq=SFREQ, condition="ec", interpolated=()):
    signal = signal.astype(np.float32)
    whole = [Stretch(0, signal.shape[1], condition)]
    spectra = signal_spectra(lambda a, b: signal[:, a:b], whole, len(signal), sfreq, SPECTRAL)
    return spectra.cross, np.isin(np.arange(len(signal)), interpolated)


def features_of(*visits, conditions=("ec",)):
    count = len(visits[0][0][1])
    channels = CHANNELS if count == len(CHANNELS) else list(map(str, range(count)))
    measuring = Measuring(channels, conditions, SPECTRAL, SHRINKAGE)
    return stacked([measuring.describe(files) for files in visits])


@pytest.fixture(scope="module")
def signals():
    return [recording(person, "ec", 30)[0] for person in draw_people(12)]


@pytest.mark.parametrize(
    "change",
    [lambda x: x * 1e-6, lambda x: x * 1e5 + 3e6, lambda x: x - x[9], lambda x: x - x.mean(axis=0)],
    ids=["volts", "gain and offset", "Cz reference", "average reference"],
)
def test_gain_and_reference_change_nothing(signals, change):
    for view in features_of([file_of(signals[0])], [file_of(change(signals[0]))]).views():
        np.testing.assert_allclose(view[1], view[0], atol=2e-3)


@pytest.mark.parametrize("sfreq", [128, 250, 500])
def test_the_sampling_rate_matters_far_less_than_the_person(signals, sfreq):
    resampled = file_of(resample(signals[0], SFREQ, sfreq), sfreq)
    features = features_of([file_of(signals[0])], [resampled], [file_of(signals[1])])
    for own, again, other in features.views():
        assert np.linalg.norm(again - own) < 0.1 * np.linalg.norm(other - own)


def test_a_filter_changes_only_the_spectrum_of_the_whole_scalp(signals):
    filtered = sosfilt(butter(1, (2, 25), "bandpass", fs=SFREQ, output="sos"), signals[0])
    features = features_of([file_of(signals[0])], [file_of(filtered)], [file_of(signals[1])])
    for name in ("power", "slope", "coherence", "in_phase", "lagged"):
        plain, changed, other = getattr(features, name)
        assert np.linalg.norm(changed - plain) < 0.15 * np.linalg.norm(other - plain)


def test_a_file_whose_labels_do_not_fit_gives_only_that_spectrum(signals):
    features = features_of([file_of(signals[0])], [file_of(signals[0], interpolated=range(19))])
    np.testing.assert_array_equal(*features.overall)
    assert features.measured.all()
    for name in ("power", "slope", "fluctuation", "coherence", "in_phase", "lagged", "windows"):
        assert np.isnan(getattr(features, name)[1]).all()


def test_coupling_is_the_trace_free_logarithm_of_the_cross_spectrum(signals):
    file = file_of(signals[0][:4])
    features = features_of([file])
    vectors = np.hstack([features.in_phase[0, 0], features.lagged[0, 0]])
    for band, matrix in enumerate(file[0]["ec"].balanced):
        expected = logm(shrink(matrix.astype(complex), SHRINKAGE))
        expected -= np.trace(expected) / 4 * np.eye(4)
        np.testing.assert_allclose(to_matrices(vectors[band] + vectors[-1], 4), expected, atol=1e-4)


def test_a_missing_condition_leaves_the_other_as_it_was(signals):
    closed, opened = file_of(signals[0]), file_of(5 * signals[1], condition="eo")
    features = features_of([closed, opened], [closed], conditions=("ec", "eo"))
    assert features.measured.tolist() == [[True, True], [True, False]]
    blocks = features.layout().blocks
    for view, columns in zip(features.views(), zip(*blocks, strict=True), strict=True):
        parts = [view[1, own] for own in columns]
        assert sum(map(len, parts)) == view.shape[1] and not np.isnan(parts[0]).any()
        assert np.isnan(np.concatenate(parts[1:])).all()
    for both, one in vars(features).values():
        np.testing.assert_array_equal(one[0], both[0])
        assert np.isnan(one[1]).all()


def test_files_are_pooled_whatever_their_gains(signals):
    first, second = file_of(signals[0]), signals[1]
    for view in features_of([first, file_of(second)], [first, file_of(1000 * second)]).views():
        np.testing.assert_allclose(view[1], view[0], atol=1e-3)


def test_an_interpolated_channel_leaves_no_mark_on_the_others(signals):
    positions, channel = np.array(list(known_positions(CHANNELS).values())), CHANNELS.index("C3")
    others = np.arange(19) != channel
    mixed = [signal.copy() for signal in signals]
    for signal in mixed:
        signal[channel] = spline_weights(positions[others], positions[[channel]]) @ signal[others]
    whole = features_of(*([file_of(signal)] for signal in signals)).views()

    def largest_shift(interpolated):
        views = features_of(*([file_of(s, interpolated=interpolated)] for s in mixed)).views()
        shifts = [(v - w).mean(axis=0) / w.std(axis=0) for v, w in zip(views, whole, strict=True)]
        return np.nanmax(np.abs(np.concatenate(shifts)))

    assert largest_shift([channel]) < 1.5 < 5 < largest_shift([])


def test_128_channels_with_fewer_windows_than_channels():
    rng = np.random.default_rng(0)
    signals, labels = rng.normal(size=(8, 128, 6 * 128)), np.arange(8) % 2
    signals[labels == 1, :30] += 2 * np.sin(2 * np.pi * 10 * np.arange(6 * 128) / 128)
    features = features_of(*([file_of(signal, 128)] for signal in signals))
    assert all(np.isfinite(view).all() for view in features.views())
    model = fit_view_ridge(features.of(np.arange(6)).views(), labels[:6], (0.3,), 4)
    assert model.scores(features.of(np.array([6, 7])).views()).round().tolist() == [0, 1]


def test_correlations_agree_with_numpy_among_the_rows_present():
    values, output = np.split(np.random.default_rng(0).normal(size=(20, 4)), [3], axis=1)
    values[:5, 1], values[:, 2] = np.nan, 7
    expected = [np.corrcoef(values[k:, j], output[k:, 0])[0, 1] for j, k in enumerate([0, 5])]
    np.testing.assert_allclose(correlations(values, output[:, 0]), [*expected, 0])


def test_a_lagged_link_shows_at_its_two_sites_in_its_band():
    rng = np.random.default_rng(0)
    strengths = np.linspace(-1, 1, 40)
    phase = 2 * np.pi * 10 * np.arange(10 * 128) / 128
    signals = rng.normal(size=(40, 4, len(phase)))
    signals[:, 1] += np.sin(phase)
    signals[:, 3] += strengths[:, None] * np.cos(phase)
    features = features_of(*([file_of(signal, 128)] for signal in signals))
    patterns = site_patterns(features, strengths, ["ec"], SPECTRAL, list("abcd"))
    top = patterns.nlargest(2, "lagged")
    assert set(top["band"] + top["channel"]) == {"alphab", "alphad"}


def test_coherence_is_that_of_theory_whatever_the_length():
    rng = np.random.default_rng(0)

    def mean_coherence(seconds, people):
        signals = rng.normal(size=(people, 3, seconds * 128))
        signals[:, 1] += signals[:, 0]  # half of its power is shared
        return features_of(*([file_of(own, 128)] for own in signals)).coherence.mean(axis=(0, 1, 2))

    short, long = mean_coherence(8, 90), mean_coherence(120, 6)
    np.testing.assert_allclose(short, long, atol=0.015)
    # Dividing each window by its own power takes a little from a strong link.
    assert 0.43 < long[0] < 0.5 and np.abs(long[1:]).max() < 0.005


def test_a_wide_montage_has_power_everywhere_and_coupling_among_a_part():
    signals = np.random.default_rng(0).normal(size=(4, 80, 4 * 128))
    features = features_of(*([file_of(own, 128, interpolated=[1])] for own in signals))
    assert features.power.shape[-1] == 80 and features.lagged.shape[-1] == 64 * 63 // 2
    patterns = site_patterns(features, np.arange(4.0), ["ec"], SPECTRAL, list(map(str, range(80))))
    assert patterns["power"].count() == 4 * 80 and patterns["lagged"].count() == 4 * 64
