import mne
import numpy as np
import pytest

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
from tests.signal.scalp import CHANNELS, SFREQ, blinks, brain, field, filtered, muscle

BRAIN = brain(0).astype(np.float32)
SAMPLES = BRAIN.shape[1]
STANDARD = Preparation(cleaning="standard")


def corrected(signal, channels=CHANNELS):
    return correct([signal.astype(np.float32)], SFREQ, channels)


def cleaned(signal, stretches=None, channels=CHANNELS):
    stretches = stretches or [Stretch(0, signal.shape[1], "ec")]
    return clean(lambda a, b: signal[:, a:b].astype(np.float32), stretches, SFREQ, channels)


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


def test_clean_eeg_is_left_exactly_as_it_is():
    np.testing.assert_array_equal(corrected(BRAIN).stretches[0], BRAIN)
    result = cleaned(BRAIN)
    assert (result.bad_channels, result.stretches) == ((), (Stretch(0, SAMPLES, "ec"),))


@pytest.mark.parametrize("unit", [1, 1e-6])
def test_blinks_go_and_the_rank_stays(unit):
    planted = blinks(0, SAMPLES, 30)
    result = corrected(unit * (BRAIN + planted))
    signal = result.stretches[0] / unit
    assert result.blinks == 30
    assert np.var(signal - BRAIN) < 0.05 * planted.var()
    least = [np.linalg.eigvalsh(np.cov(each))[0] for each in (signal, BRAIN)]
    assert least[0] == pytest.approx(least[1], rel=0.2)


def test_bursts_of_frontal_delta_are_no_blinks():
    bursts = np.sin(np.arange(SAMPLES) * 2 * np.pi * 2.5 / SFREQ) * (
        np.arange(SAMPLES) % 2000 < 300
    )
    assert corrected(BRAIN + np.outer(field([0, 0.7, 0.7], 3), 120 * bursts)).blinks == 0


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
    [recording], facts = cohort.all_recordings, cohort.acquisition.iloc[0]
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
