import mne
import numpy as np
import pytest
from scipy.signal import butter, lfilter

from eegstates.core.parameters import Parameters, load_parameters
from eegstates.core.preparation import Preparation
from eegstates.core.recording import Stretch
from eegstates.core.study import Study
from eegstates.io.ingest.cohort import ingest
from eegstates.io.signals import read_signal
from eegstates.model.mne_input import signal_of
from eegstates.signal.cleaning import clean
from eegstates.signal.correction import correct
from eegstates.signal.filters import butterworth, split_bands
from tests.signal.scalp import CHANNELS, POSITIONS, SFREQ, blinks, brain, field, filtered, muscle

BRAIN = brain(0).astype(np.float32)
SAMPLES = BRAIN.shape[1]
TIME = np.arange(SAMPLES) / SFREQ
STANDARD = Preparation(cleaning="standard", cleaning_version=2)


def corrected(signal, channels=CHANNELS, version=2):
    return correct([signal.astype(np.float32)], SFREQ, channels, version)


def cleaned(signal, stretches=None, channels=CHANNELS):
    stretches = stretches or [Stretch(0, signal.shape[1], "ec")]
    return clean(lambda a, b: signal[:, a:b].astype(np.float32), stretches, SFREQ, channels, 2)


def spoiled():
    signal = BRAIN + blinks(0, SAMPLES, 30)
    signal[CHANNELS.index("P3")] = np.random.default_rng(0).normal(0, 100, SAMPLES)
    signal[:, 50 * SFREQ : 52 * SFREQ] += 20 * brain(1, 2)
    return signal.astype(np.float32)


def test_bands_are_those_of_a_butterworth_filter_and_add_up():
    low, high = split_bands(BRAIN, SFREQ, [(0, 8), (8, np.inf)])
    centred = BRAIN - BRAIN.mean(axis=1, keepdims=True)
    np.testing.assert_allclose(low + high, centred, atol=1e-3)
    assert np.std(low - butterworth(centred, SFREQ, None, 8, 4)) < 0.01 * low.std()


def test_bands_can_be_thinned():
    [whole], [thinned] = (split_bands(BRAIN[:, 1:], SFREQ, [(1, 10)], step) for step in (1, 3))
    assert np.std(thinned - whole[:, ::3]) < 1e-3 * whole.std()


def test_version_1_keeps_the_numbers_that_saved_models_were_trained_on():
    signal, kept = (spoiled() + muscle(0, SAMPLES)).astype(np.float32), []
    whole = [Stretch(0, SAMPLES, "ec")]
    result = clean(
        lambda a, b: signal[:, a:b], whole, SFREQ, CHANNELS, 1, (), lambda *k: kept.append(k)
    )
    assert (result.blinks_per_minute, result.loud_share) == pytest.approx((17.4, 0.04))
    assert kept[0][2][0][[0, 9, 11]].std(axis=1) == pytest.approx(
        [62.7282, 50.9409, 66.2507], rel=1e-5
    )


def test_clean_eeg_is_left_exactly_as_it_is():
    np.testing.assert_array_equal(corrected(BRAIN).stretches[0], BRAIN)
    result = cleaned(BRAIN)
    assert (result.bad_channels, result.stretches) == ((), (Stretch(0, SAMPLES, "ec"),))


@pytest.mark.parametrize(("unit", "high_pass_order"), [(1, 0), (1e-6, 0), (1, 4), (-1, 1)])
def test_blinks_go_and_the_rank_stays(unit, high_pass_order):
    planted = blinks(0, SAMPLES, 30)
    if high_pass_order:  # an amplifier's, which makes them biphasic
        planted = lfilter(*butter(high_pass_order, 0.7, "highpass", fs=SFREQ), planted)
    result = corrected(unit * (BRAIN + planted))
    signal = result.stretches[0] / unit
    assert result.blinks == 30
    assert np.var(signal - BRAIN) < (0.15 if high_pass_order else 0.05) * planted.var()
    least = [np.linalg.eigvalsh(np.cov(each))[0] for each in (signal, BRAIN)]
    assert least[0] == pytest.approx(least[1], rel=0.2)


@pytest.mark.parametrize("site", ["Fp1", "Fz", "F7", "P4"])
@pytest.mark.parametrize("seconds", [2, 5, 15], ids=["brief", "intermittent", "continuous"])
def test_a_focus_of_delta_waves_is_left_alone(site, seconds):
    waves = (
        200
        * np.sin(2 * np.pi * 2.2 * TIME)
        * np.clip(np.minimum(TIME % 15, seconds - TIME % 15) / 0.3, 0, 1)
    )
    signal = BRAIN + np.outer(field(POSITIONS[CHANNELS.index(site)], 4), waves)
    np.testing.assert_allclose(corrected(signal).stretches[0], signal, atol=1e-3)
    result = cleaned(signal)
    assert (result.bad_channels, result.loud_share) == ((), 0)


def test_sideways_eye_movements_go_and_the_rank_stays():
    rng = np.random.default_rng(0)
    glances = filtered(rng.normal(0, 150, 100).repeat(SFREQ), [0.3, 8], "bandpass", 2)
    planted = np.outer(field([-0.7, 0.7, -0.1], 5) - field([0.7, 0.7, -0.1], 5), glances)
    [signal] = corrected(BRAIN + planted).stretches
    assert np.var(signal - BRAIN) < 0.1 * planted.var()
    slow = [np.linalg.eigvalsh(np.cov(filtered(x, [1, 4], "bandpass")))[0] for x in (signal, BRAIN)]
    assert slow[0] == pytest.approx(slow[1], rel=0.3)


@pytest.mark.parametrize(("width", "left"), [(0.012, 0), (0.035, 1)], ids=["heart", "discharges"])
def test_the_heartbeat_goes_and_broader_periodic_discharges_stay(width, left):
    beats = np.cumsum(np.random.default_rng(0).normal(0.85, 0.04, 115))
    spikes = np.exp(-(((TIME - beats[:, None]) / width) ** 2) / 2).sum(axis=0)
    planted = np.outer(POSITIONS @ [-0.8, -0.5, -0.3], 120 * spikes)
    error = corrected(BRAIN + planted).stretches[0] - BRAIN
    assert error.var() / planted.var() == pytest.approx(left, abs=0.1)


def test_a_slow_pop_is_cut_and_a_swing_of_the_reference_is_not():
    wave = np.sin(2 * np.pi * 2 * TIME) * (TIME // 2 == 20)
    assert cleaned(BRAIN + 100 * wave).loud_share == 0
    pop = np.outer(np.array(CHANNELS) == "C3", 400 * wave)
    assert 0.02 <= cleaned(BRAIN + pop).loud_share <= 0.04


@pytest.mark.parametrize("share", [1, 0.2], ids=["tone", "bursts"])
def test_muscle_is_turned_down_and_alpha_stays(share):
    planted = muscle(0, SAMPLES) * (np.arange(SAMPLES) % 2000 < share * 2000)
    result = corrected(BRAIN + planted)
    error = result.stretches[0] - BRAIN
    assert error.var() < 0.1 * planted.var()
    assert filtered(error, 11, "lowpass").std() < 0.01 * BRAIN.std()
    assert result.muscle_share == pytest.approx(share * 2 / 19, rel=0.4)


def test_a_bad_channel_and_a_loud_stretch_are_found():
    result = cleaned(spoiled())
    assert result.bad_channels == ("P3",)
    before, after = result.stretches
    assert 49 <= before.stop / SFREQ <= 50 < 52 <= after.start / SFREQ <= 53
    assert result.loud_share == pytest.approx((after.start - before.stop) / SAMPLES)
    unplaced = cleaned(spoiled(), channels=[f"Ch{number}" for number in range(19)])
    assert (unplaced.bad_channels, unplaced.kept_channels) == ((), ("Ch6",))


def test_blocks_keep_conditions_apart_and_leave_no_gap():
    signal = np.tile(BRAIN[:5], 4)
    signal[:, -SAMPLES // 4 :] *= 5  # a louder condition is no artefact
    end = signal.shape[1]
    stretches = [Stretch(0, end - SAMPLES // 4, "eo"), Stretch(end - SAMPLES // 4, end, "ec")]
    result = cleaned(signal, stretches, CHANNELS[:5])
    assert [[s.condition for s in block] for block in result.blocks] == [["ec"], ["eo"], ["eo"]]
    assert list(result.stretches) == stretches


def test_files_and_mne_objects_are_cleaned_alike_and_accounted_for(tmp_path):
    np.save(tmp_path / "a.npy", spoiled())
    given = {"sfreq": SFREQ, "channels": CHANNELS, "unit": "uV"}
    study = Study(recordings=tmp_path, pattern="{subject}.npy", signal=given)
    cohort = ingest(study, load_parameters(Parameters).ingestion, None, STANDARD)
    [recording], facts = cohort.all_recordings, cohort.account.iloc[0]
    assert recording.interpolated == ("P3",)
    assert facts["cleaned_blinks_per_minute"] == pytest.approx(18, abs=1.5)
    assert (facts["cleaned_channels"], facts["rank"]) == (1, 19)
    assert 0.02 <= facts["cleaned_loud_share"] <= 0.04
    assert "interpolated the bad channels P3" in cohort.account["note"][0]

    info = mne.create_info(CHANNELS, SFREQ, "eeg")
    raw = mne.io.RawArray(spoiled().astype(float) * 1e-6, info, verbose="error")
    expected, spans, _ = signal_of(raw, CHANNELS, STANDARD)
    assert spans == [(stretch.start, stretch.stop) for stretch in recording.stretches]
    pieces = np.hstack([read_signal(recording, 0, 777), read_signal(recording, 777, spans[0][1])])
    np.testing.assert_allclose(pieces, expected[:, : spans[0][1]], atol=0.01)
    assert np.std(pieces[0] - BRAIN[0, : spans[0][1]]) < 0.5 * BRAIN[0].std()
