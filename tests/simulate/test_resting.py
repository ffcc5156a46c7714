from dataclasses import replace

import edfio
import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score, roc_auc_score

from eegstates.core.errors import EegstatesError
from eegstates.core.study import load_study
from eegstates.simulate.noise import pink_noise
from eegstates.simulate.people import BURDEN_SLOPE, EDSS_SLOPE, draw_people
from eegstates.simulate.resting import simulate
from eegstates.simulate.resting_signal import CHANNELS, SFREQ, STATES, recording
from eegstates.simulate.writing import write_edf

EDGES = [(0, 4), (4, 8), (8, 14), (14, 32), (32, 45)]


def log_bands(microvolts):
    """Log amplitudes (bands, channels, windows) and each window's middle sample."""
    hz, times, amplitude = signal.spectrogram(microvolts, SFREQ, "hann", 500, 250, mode="magnitude")
    bands = [amplitude[:, (hz >= low) & (hz < high)].mean(axis=1) for low, high in EDGES]
    return np.log(bands), (times * SFREQ).astype(int)


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def test_files_hold_the_signal_and_the_true_states(tmp_path):
    study = load_study(simulate(tmp_path, subjects=3, seconds=20, seed=2))
    assert study.simulated
    assert study.time is None
    table = pd.read_csv(study.recordings)
    assert list(table) == ["file", "subject", "condition"]
    assert len(table) == 6

    expected, states = recording(draw_people(3, seed=2)[0], "ec", 20, seed=2)
    edf = edfio.read_edf(tmp_path / table.file[0], lazy_load_data=False)
    assert edf.labels == CHANNELS
    assert np.array([s.data for s in edf.signals]) == pytest.approx(expected, abs=0.04)
    truth = pd.read_csv(tmp_path / "truth_states.csv").groupby("file").get_group(table.file[0])
    written = truth.state.repeat(truth.stop_sample - truth.start_sample)
    assert list(written) == list(np.array(list(STATES))[states])


def test_the_seed_decides_every_byte(tmp_path):
    for name, seed in [("a", 1), ("b", 1), ("c", 2)]:
        simulate(tmp_path / name, subjects=2, seconds=2, visits=2, seed=seed)
    assert contents(tmp_path / "a") == contents(tmp_path / "b") != contents(tmp_path / "c")


def test_nothing_is_overwritten(tmp_path):
    (tmp_path / "study.yml").write_text("mine")
    with pytest.raises(EegstatesError, match="already holds files"):
        simulate(tmp_path, subjects=2, seconds=1)
    assert list(contents(tmp_path).values()) == [b"mine"]


@pytest.mark.parametrize(
    ("option", "value"),
    [("subjects", 0), ("seconds", 0), ("visits", 0), ("effect", np.nan), ("seed", -1)],
)
def test_a_bad_option_is_named_before_anything_is_written(tmp_path, option, value):
    with pytest.raises(EegstatesError, match=option):
        simulate(tmp_path / "new", **{option: value})
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize("gap", [0, 15])
def test_groups_are_matched_but_for_the_age_gap(gap):
    people = pd.DataFrame(draw_people(88, age_gap=gap))
    controls, patients = (group for _, group in people.groupby("patient"))
    assert (len(patients), len(controls)) == (36, 52)
    assert patients.age.mean() - controls.age.mean() == pytest.approx(gap, abs=0.5)
    assert (patients.sex == "F").mean() == pytest.approx((controls.sex == "F").mean(), abs=0.03)
    assert 0 < patients.duration.isna().sum() < 12


def test_without_an_effect_a_patient_has_the_eeg_of_a_control():
    patient = next(p for p in draw_people(6, visits=3, effect=0) if p.patient and p.visits[1:])
    healthy = tuple(replace(visit, burden=0.0, edss=np.nan) for visit in patient.visits)
    control = replace(patient, patient=False, pace=0.0, duration=np.nan, visits=healthy)
    assert np.array_equal(*(recording(p, "ec", 4, visit=1)[0] for p in (patient, control)))


def test_disease_and_age_shape_the_eeg_and_groups_overlap():
    people = draw_people(200)
    bands = np.array([log_bands(recording(p, "ec", 20)[0])[0].mean(axis=(1, 2)) for p in people])
    slowing = bands[:, 1] - bands[:, 2]
    assert 0.6 < roc_auc_score([p.patient for p in people], slowing) < 0.9
    assert stats.pearsonr([p.age for p in people], bands[:, 0] - bands[:, 3]).statistic < -0.2


def test_disease_favours_drowsiness_and_one_waking_state():
    person = draw_people(2)[0]
    ill = replace(person, visits=(replace(person.visits[0], burden=40),))
    states = recording(ill, "ec", 40)[1]
    assert {list(STATES)[state] for state in np.unique(states)} == {"drowsy", "frontal theta"}


def test_states_last_seconds_and_can_be_recovered_with_scipy_and_scikit_learn():
    vectors, truth, stays = [], [], []
    for person in draw_people(6):
        microvolts, states = recording(person, "ec", 120)
        bands, middles = log_bands(microvolts)
        regions = np.concatenate([part.mean(axis=1) for part in np.split(bands, [7, 12], axis=1)])
        vectors.append(regions.T - regions.mean(axis=1))
        truth.append(states[middles])
        stays.extend(np.diff(np.flatnonzero(np.diff(states))) / SFREQ)
    found = KMeans(len(STATES), n_init=5, random_state=0).fit_predict(np.concatenate(vectors))
    assert adjusted_rand_score(np.concatenate(truth), found) > 0.7
    assert min(stays) >= 3
    assert np.mean(stays) == pytest.approx(7, abs=1)


def test_open_eyes_block_alpha_and_blink():
    person = draw_people(2)[0]
    closed, opened = (recording(person, condition, 120)[0] for condition in ("ec", "eo"))
    back, front = CHANNELS.index("O1"), CHANNELS.index("Fp1")
    assert log_bands(closed)[0][2, back].mean() > log_bands(opened)[0][2, back].mean() + 0.2
    assert stats.skew(opened[front]) > 1 > abs(stats.skew(opened[back]))


def test_visits_are_dated_and_some_people_drop_out(tmp_path):
    study = load_study(simulate(tmp_path, subjects=20, seconds=1, visits=3))
    visits = pd.read_csv(study.participants, parse_dates=[study.time])
    assert visits.groupby("subject").size().agg(["min", "max"]).tolist() == [1, 3]
    days = (visits.visit_date - visits.groupby("subject").visit_date.transform("min")).dt.days
    months = pd.read_csv(tmp_path / "truth_people.csv").months
    assert list(days * 12 / 365.25) == pytest.approx(list(months), abs=1e-3)


def test_patients_change_at_the_stated_slopes():
    courses = [p.visits for p in draw_people(2000, visits=3) if p.patient and len(p.visits) == 3]
    rates = pd.DataFrame(
        np.array([last.burden - first.burden, last.edss - first.edss]) / last.months
        for first, _, last in courses
    )
    assert list(rates.mean()) == pytest.approx([BURDEN_SLOPE, EDSS_SLOPE], rel=0.08)


def test_pink_noise_is_gaussian_with_unit_variance_and_the_asked_slope():
    noise = pink_noise(np.random.default_rng(0), 8, 25601, 256, exponent=1.5)
    hz, power = signal.welch(noise, 256, nperseg=512)
    slope = np.polyfit(np.log(hz[10:200]), np.log(power.mean(axis=0)[10:200]), 1)[0]
    assert slope == pytest.approx(-1.5, abs=0.05)
    assert noise.var() == pytest.approx(1, abs=0.05)
    assert abs(stats.kurtosis(noise, axis=None)) < 0.15


def test_an_edf_file_takes_any_memory_layout_and_clips_like_an_amplifier(tmp_path):
    microvolts = np.linspace(-3000, 3000, 16).reshape(8, 2).T
    write_edf(tmp_path / "a.edf", microvolts, ["Cz", "Pz"], 8)
    signals = edfio.read_edf(tmp_path / "a.edf", lazy_load_data=False).signals
    written = np.array([signal.data for signal in signals])
    assert written == pytest.approx(microvolts.clip(-2000, 2000), abs=0.04)
