from dataclasses import replace

import numpy as np
import pytest
import yaml

from eegstates.core.errors import EegstatesError
from eegstates.core.recording import Stretch
from eegstates.core.study import load_study
from eegstates.io.ingest.cohort import ingest
from eegstates.methods.descriptors.bank import RECORDING_DESCRIPTORS, describe_recording
from eegstates.methods.descriptors.table import describe_cohort
from eegstates.project.parameters import all_parameters
from eegstates.signal.filters import resample
from tests.signal.known_signals import fractional_noise

TIME = np.arange(40 * 250) / 250


def settings(**overrides):
    return all_parameters({"descriptors": overrides}).descriptors


def noise(seed=0):
    return 5 * np.random.default_rng(seed).normal(size=(3, len(TIME)))


def sine(hertz, amplitude):
    return amplitude * np.sin(2 * np.pi * hertz * TIME)


def cohort_of(folder, *files):
    """Each file is (subject, condition, signal, sampling rate)."""
    rows = ["file,subject,condition,sfreq,group"]
    for index, (subject, condition, signal, sfreq) in enumerate(files):
        np.save(folder / f"{index}.npy", signal.T)
        rows.append(f"{index}.npy,{subject},{condition},{sfreq},{'HC' if subject == 'a' else 'MS'}")
    (folder / "files.csv").write_text("\n".join(rows))
    study = {
        "recordings": "files.csv",
        "target": {"column": "group", "control": "HC"},
        "signal": {"channels": ["C3", "Cz", "C4"], "unit": "uV"},
    }
    (folder / "study.yml").write_text(yaml.safe_dump(study))
    return ingest(load_study(folder / "study.yml"), all_parameters().ingestion)


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    """The second person has alpha at Cz, and mains noise and an offset everywhere."""
    second = noise(1) + sine(50, 40) + 900
    second[1] += sine(11, 30)
    files = ("a", "ec", noise(), 250), ("b", "ec", second, 250)
    return cohort_of(tmp_path_factory.mktemp("pair"), *files)


def test_a_rhythm_shows_under_its_own_channel_and_band_and_mains_noise_nowhere(pair):
    table, frames = describe_cohort(pair, settings(), 0)
    values = table.per_visit()
    assert np.isfinite(values).all(axis=None)
    assert np.exp(values["Cz_alpha_rms_ec"][1]) == pytest.approx(30 / 2**0.5, rel=0.1)
    assert values["Cz_alpha_zero_crossings_ec"][1] == pytest.approx(2 * 11 * 0.4, abs=0.5)
    # White noise of 5 µV has a quarter of its power in gamma, and a thirty-second in delta.
    np.testing.assert_allclose(np.exp(values.filter(like="gamma_rms")), 2.5, rtol=0.15)
    assert np.exp(values.filter(regex="C[34]_delta_rms")).max(axis=None) < 5 / 32**0.5 * 1.3
    of_frames = table.columns.query("per_frame")["feature"]
    np.testing.assert_allclose(
        frames.values[frames.visit == 1].mean(0), values[of_frames].iloc[1], atol=0.1
    )


def test_fifteen_seconds_follow_the_seed_and_all_takes_everything(pair):
    first, again, other = (describe_cohort(pair, settings(), seed)[0] for seed in (0, 0, 1))
    assert (first.framing.length, first.framing.hop) == (100, 65)
    assert (first.n_frames == 57).all()
    np.testing.assert_array_equal(first.rows, again.rows)
    assert not np.array_equal(first.rows, other.rows)
    whole, _ = describe_cohort(pair, settings(signal={"seconds": "all"}), 0)
    assert (whole.n_frames == (len(TIME) - 100) // 65 + 1).all()


def test_nothing_from_a_gap_reaches_any_descriptor(tmp_path):
    spoilt = noise()
    spoilt[:, 2000:2500] *= 20
    stretches = (Stretch(0, 2000, "ec"), Stretch(2500, 9900, "ec"), Stretch(9950, 10000, "ec"))
    tables = []
    for name, signal in (("clean", noise()), ("spoilt", spoilt)):
        (tmp_path / name).mkdir()
        cohort = cohort_of(tmp_path / name, ("a", "ec", signal, 250), ("b", "ec", noise(1), 250))
        cohort.recordings[0][0] = replace(cohort.recordings[0][0], stretches=stretches)
        tables.append(describe_cohort(cohort, settings(signal={"seconds": "all"}), 0)[0])
    np.testing.assert_allclose(tables[0].rows, tables[1].rows, atol=1e-4)
    assert tables[0].n_frames[0, 0] == 30 + 113


def test_the_sampling_rate_does_not_change_the_descriptors(tmp_path):
    values = []
    for sfreq in (250, 1000):
        (folder := tmp_path / str(sfreq)).mkdir()
        files = ("a", "ec", resample(noise(), 250, sfreq), sfreq), ("b", "ec", noise(1), 250)
        table, _ = describe_cohort(
            cohort_of(folder, *files), settings(signal={"seconds": "all"}), 0
        )
        values.append(table.per_visit().filter(regex="rms|higuchi|entropy|hurst"))
    np.testing.assert_allclose(*values, atol=0.03)


def test_files_of_a_condition_are_pooled_and_a_missing_condition_is_blank(tmp_path):
    files = [
        ("a", "ec", noise(), 250),
        ("a", "ec", 4 * noise(1), 250),
        ("a", "eo", 2 * noise(2), 250),
    ]
    table, frames = describe_cohort(
        cohort_of(tmp_path, *files, ("b", "ec", noise(3), 250)), settings(), 0
    )
    values = table.per_visit()
    assert table.n_frames.tolist() == [[114, 57], [57, 0]]
    assert values["Cz_gamma_rms_ec"][0] == pytest.approx(values["Cz_gamma_rms_eo"][0], abs=0.05)
    assert values.filter(like="eo_").iloc[1].isna().all()
    assert np.isnan(frames.values[frames.visit == 1]).mean() == 0.5


@pytest.mark.parametrize("hurst", [0.55, 0.85])
def test_long_range_measures_recover_a_planted_hurst_exponent(hurst):
    signal = fractional_noise(hurst, (8, 250 * 120))
    modulated = (6 + fractional_noise(hurst, (8, 1, 120 * 10), 1)).repeat(25, -1)
    bands = (modulated * np.sin(np.arange(250 * 120) * 0.9)).repeat(5, 1)
    means = describe_recording([signal], [bands], 250, settings().fluctuation).mean(0)
    found = dict(zip(RECORDING_DESCRIPTORS, means, strict=True))
    assert found["broadband", "hurst"] == pytest.approx(hurst, abs=0.03)
    assert abs(found["broadband", "multifractal_width"]) < 0.15
    assert found["alpha", "long_range"] == pytest.approx(hurst, abs=0.07)


def test_a_short_recording_has_no_long_range_value_rather_than_a_biased_one():
    signal = noise()[:, : 15 * 250]
    values = describe_recording(
        [signal], [signal[:, None].repeat(5, 1)], 250, settings().fluctuation
    )
    assert np.isfinite(values[:, :3]).all()
    assert np.isnan(values[:, 3:]).all()


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"signal.frame_ms": 40}, "10 samples at 250 Hz.*Raise it to 80"),
        ({"signal.seconds": "everything"}, "positive number, or `all`"),
        ({"signal.seconds": 0.1}, "shorter than one frame"),
        ({"ant_colony.min_features": 30}, "above `max_features`"),
        ({"grasshopper.c_range": [10, 1]}, "does not ascend"),
    ],
)
def test_impossible_settings_say_how_to_mend_them(pair, overrides, message):
    with pytest.raises(EegstatesError, match=message):
        describe_cohort(pair, settings(**overrides), 0)
