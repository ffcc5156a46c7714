import itertools

import mne
import numpy as np
import pytest
from sklearn.base import clone

from eegstates import Microstates
from eegstates.core.errors import EegstatesError
from eegstates.methods.microstates.backfit import backfit, without_short_segments
from eegstates.methods.microstates.maps import find_maps
from eegstates.methods.microstates.naming import blink_similarity, name_maps
from eegstates.methods.microstates.peaks import draw_peaks, peak_maps
from eegstates.methods.microstates.preparation import max_bad_channels, prepare
from eegstates.project.parameters import all_parameters
from eegstates.signal.positions import channel_positions
from eegstates.simulate.resting_signal import CHANNELS, SFREQ
from tests.methods.microstates.planted import X, Y, classical_maps, planted
from tests.methods.microstates.published import SETTINGS


def settings(**overrides):
    dotted = {key.replace("__", "."): value for key, value in overrides.items()}
    return all_parameters({"microstates": dotted}).microstates


UNCLEANED = {"microstates.preparation": {"low_pass_hz": None, "epoch_z": None, "mains_hz": []}}


def as_raw(signal, sfreq=SFREQ):
    info = mne.create_info(list(CHANNELS[: len(signal)]), sfreq, "eeg")
    return mne.io.RawArray(signal * 1e-6, info, verbose=False)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_planted_maps_names_and_measures_are_recovered(rng):
    signal, labels = planted(rng, 60, mean_ms=(100, 150, 200, 250))
    model = clone(Microstates(UNCLEANED)).fit([as_raw(signal + 500)])
    assert model.names_ == ("A", "B", "C", "D")
    assert (np.sum(model.maps_ * classical_maps(), axis=1) > 0.99).all()
    assert (backfit([-signal], model.maps_, SFREQ, 23).smoothed.labels == labels).mean() > 0.97
    found = dict(
        zip(model.get_feature_names_out(), model.transform([as_raw(signal)])[0], strict=True)
    )
    for index, name in enumerate("ABCD"):
        assert found[f"duration_ms_{name}"] == pytest.approx(100 + 50 * index, rel=0.1)
        assert found[f"coverage_{name}"] == pytest.approx((labels == index).mean(), abs=0.01)
        assert found[f"gfp_{name}"] == pytest.approx(
            signal.std(axis=0)[labels == index].mean(), 0.03
        )
    assert found["gev"] == pytest.approx(sum(found[f"gev_{name}"] for name in "ABCD"))
    assert found["gev"] > 0.98


def test_names_follow_topography_not_order_or_sign(rng):
    extra = rng.normal(size=(1, 19))
    maps, names, similarity = name_maps(
        np.vstack([extra, -classical_maps()[::-1]]), channel_positions(CHANNELS)
    )
    assert names == ("A", "B", "C", "D", "E")
    np.testing.assert_allclose(maps[:4], classical_maps())
    assert similarity[:4].min() > 0.85
    assert name_maps(classical_maps()[[3, 0, 1]], channel_positions(CHANNELS))[1] == ("A", "B", "D")
    assert name_maps(classical_maps(), channel_positions(["?"] * 19))[1] == ("1", "2", "3", "4")


def test_a_blink_is_told_from_the_classical_maps():
    blink = (1 + (X**2 + (Y - 1.2) ** 2) / 0.3) ** -1.5
    similarity = blink_similarity(
        np.vstack([-blink, classical_maps()]), channel_positions(CHANNELS)
    )
    assert similarity[0] > 0.95
    assert similarity[1:].max() < 0.85


@pytest.mark.parametrize("count", [3, 6])
def test_cross_validation_finds_the_number_of_maps(rng, count):
    maps = rng.normal(size=(count, 19))
    people = maps[rng.integers(count, size=(4, 150))] * rng.choice([-1, 1], (4, 150, 1))
    people += 0.4 * rng.normal(size=people.shape)
    people -= people.mean(axis=2, keepdims=True)
    found = find_maps(
        list(people), channel_positions(CHANNELS), settings(maps__count="auto").maps, 0
    )
    assert len(found.names) == count
    assert found.choice["maps"].tolist() == list(range(3, 12))


def test_one_loud_person_does_not_set_the_maps(rng):
    quiet = [classical_maps()[rng.integers(4, size=200)] for _ in range(20)]
    loud = 1000 * rng.normal(size=(200, 19))
    loud -= loud.mean(axis=1, keepdims=True)
    found = find_maps([*quiet, loud], channel_positions(CHANNELS), settings().maps, 0)
    assert (np.sum(found.values * classical_maps(), axis=1) > 0.99).all()


def test_peaks_keep_their_distance_and_lose_outliers():
    power = np.zeros(1000)
    power[10::20], power[12], power[510] = 10, 9, 100
    stretch = np.stack([power, -power])
    found = peak_maps([stretch], 256, settings(peaks__smoothing_samples=1).peaks)
    assert found[:, 0].tolist() == [10] * 49
    assert len(np.unique(draw_peaks(np.arange(5000), 1000, 0))) == 1000


def test_a_short_segment_goes_to_its_next_best_class():
    fits = np.array(
        [[9] * 6 + [1] * 2 + [0] * 6, [0] * 6 + [9] * 2 + [1] * 6, [1] * 6 + [5] * 2 + [9] * 6]
    )
    smoothed = without_short_segments(fits.argmax(axis=0), fits, np.array([], int), 6)
    assert smoothed.tolist() == [0] * 6 + [2] * 8


@pytest.mark.parametrize("classes", [2, 4, 7])
def test_no_short_segment_survives_and_gaps_are_respected(rng, classes):
    maps = rng.normal(size=(classes, 19))
    stretches = [
        rng.normal(size=(19, n)).cumsum(axis=1) / 3 + rng.normal(size=(19, n))
        for n in (500, 3, 7, 900)
    ]
    stretches.append(np.zeros((19, 20)))
    together = backfit(stretches, maps, 256, 23)
    for stretch, labels in zip(stretches, together.smoothed.stretches, strict=True):
        assert min(len(list(run)) for _, run in itertools.groupby(labels)) >= min(6, len(labels))
        np.testing.assert_array_equal(labels, backfit([stretch], maps, 256, 23).smoothed.labels)


def test_preparation_mends_a_channel_and_cuts_an_artefact(rng):
    signal, _ = planted(rng, 30)
    clean = prepare([signal], SFREQ, CHANNELS, settings().preparation)
    signal[4] = 300 * rng.normal(size=signal.shape[1])
    signal[:3, 10 * SFREQ + 100 : 10 * SFREQ + 130] += 400 * np.sin(np.arange(30))
    signal += 30 * rng.random((19, 1)) * np.sin(2 * np.pi * 50 * np.arange(30 * SFREQ) / SFREQ)
    mended = prepare([signal], SFREQ, CHANNELS, settings().preparation)
    assert clean.bad_channels == ()
    assert mended.bad_channels == (CHANNELS[4],)
    assert max(np.abs(stretch).max() for stretch in mended.stretches) < 70
    assert 1 <= mended.rejected_seconds <= 4
    all_epochs = settings(preparation__epoch_z=None).preparation
    [whole] = prepare([signal], SFREQ, CHANNELS, all_epochs).stretches
    assert np.corrcoef(whole[4, -2560:], np.hstack(clean.stretches)[4, -2560:])[0, 1] > 0.95
    np.testing.assert_allclose(whole.mean(axis=0), 0, atol=1e-3)


def test_the_limit_on_bad_channels_scales_and_counts_earlier_repairs(rng):
    preparation = settings().preparation
    assert [max_bad_channels(n, preparation) for n in (8, 19, 64, 128, 256)] == [1, 2, 6, 11, 22]
    signal, _ = planted(rng)
    signal[0] = 0
    assert prepare([signal], SFREQ, CHANNELS, preparation, ["Cz"]).stretches
    assert not prepare([signal], SFREQ, CHANNELS, preparation, ["Cz", "Pz"]).stretches


def test_the_estimator_refuses_what_it_cannot_use(rng):
    signal, _ = planted(rng, 5)
    with pytest.raises(EegstatesError, match="can still be computed"):
        Microstates().fit([as_raw(signal[:4])])
    with pytest.raises(EegstatesError, match="MNE Raw or Epochs"):
        Microstates().fit([signal])
    with pytest.raises(EegstatesError, match=r"Entry 0 .* s of clean signal remain"):
        Microstates().fit([as_raw(signal)])
    with pytest.raises(EegstatesError, match="different rates"):
        Microstates({"microstates.preparation.sfreq": None}).fit(
            [as_raw(signal), as_raw(signal, 250)]
        )


def test_maps_agree_with_pycrostates_on_real_peaks(real_data):
    from pycrostates.cluster import ModKMeans
    from pycrostates.io import ChData

    raw = mne.io.read_raw_edf(real_data / "microstates" / "test.edf", verbose="error")
    published = all_parameters({"microstates": SETTINGS}).microstates
    cleaned = prepare([raw.get_data() * 1e6], 250, raw.ch_names, published.preparation)
    peaks = peak_maps(cleaned.stretches, 250, published.peaks)
    ours = find_maps([peaks], channel_positions(raw.ch_names), published.maps, 0)
    theirs = ModKMeans(4, n_init=20, random_state=0)
    theirs.fit(ChData(peaks.T.astype(float), raw.info), verbose="error")
    assert np.abs(ours.values @ theirs.cluster_centers_.T).max(axis=1).min() > 0.95
    assert ours.explained.sum() > theirs.GEV_ - 1e-4
