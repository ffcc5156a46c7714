"""What is cut, repaired and left out, and the montage that remains."""

import os

import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt

from eegstates.io.ingest import scan
from eegstates.io.signals import read_signal
from eegstates.runtime.parallel import working
from eegstates.signal.positions import known_positions
from tests.io.made_up import SFREQ, SITES, codes, cohort_of, eeg, row, spans, write_edf

CONDITIONS = "conditions: {ec: [Eyes Closed, EC], eo: Eyes Open}\n"


def write_people(folder, count):
    for person in range(count):
        write_edf(folder / f"p{person}.edf", eeg(100 + person))


def cut(folder, annotations, study):
    write_edf(folder / "a.edf", eeg(0, 60), annotations=annotations)
    return spans(cohort_of(folder, study).all_recordings[0])


def test_a_mark_lasts_until_the_next_or_for_its_duration(tmp_path):
    annotations = [
        (5, None, "EYES_CLOSED"),
        (9, 1, "BAD move"),
        (20, None, "eyes open"),
        (30, 4, "EC"),
    ]
    expected = [(5, 9, "ec"), (10, 20, "ec"), (20, 30, "eo"), (30, 34, "ec")]
    assert cut(tmp_path, annotations, CONDITIONS) == expected


def test_an_excluded_stretch_ends_a_condition_and_its_recovery_is_cut(tmp_path):
    annotations = [
        (0, None, "EC"),
        (10, None, "HV start"),
        (20, None, "HV stop"),
        (40, None, "Eyes Open"),
    ]
    rule = "exclude: [{from: HV start, to: HV stop, after: %d}]"
    assert cut(tmp_path, annotations, CONDITIONS + rule % 5) == [(0, 10, "ec"), (40, 60, "eo")]
    assert cut(tmp_path, annotations, CONDITIONS + rule % 25) == [(0, 10, "ec"), (45, 60, "eo")]
    assert cut(tmp_path, annotations, rule % 5) == [(0, 10, "all"), (25, 60, "all")]


@pytest.mark.parametrize(
    ("annotations", "rule", "kept"),
    [
        ([(10, None, "HV")], "from: HV, to: HV stop", [(0, 10)]),
        ([(10, None, "HV stop")], "from: HV, to: HV stop, after: 5", [(15, 60)]),
        ([(10, 5, "Sleep")], "from: sleep, after: 5", [(0, 10), (20, 60)]),
        ([(10, None, "Sleep")], "from: sleep", [(0, 10)]),
        (
            [(10, None, "IPS 5Hz"), (15, None, "IPS 9Hz"), (20, None, "IPS off")],
            "from: IPS*, to: IPS off",
            [(0, 10), (20, 60)],
        ),
    ],
)
def test_exclusions_with_missing_or_loose_marks(tmp_path, annotations, rule, kept):
    assert [span[:2] for span in cut(tmp_path, annotations, f"exclude: [{{{rule}}}]")] == kept


def test_a_misspelt_annotation_is_reported(tmp_path):
    write_edf(tmp_path / "a.edf", eeg(0), annotations=[(1, 2, "HV")])
    assert "annotation_not_found" in codes(cohort_of(tmp_path, "exclude: [{from: VH}]"))


@pytest.mark.parametrize("piece_values", [2**22, 19 * SFREQ * 3])
def test_flat_and_missing_stretches_are_cut_however_the_file_is_divided(
    tmp_path, monkeypatch, piece_values
):
    monkeypatch.setattr(scan, "_PIECE_VALUES", piece_values)
    signal = eeg(0, 40)
    signal[:, 5 * SFREQ : 10 * SFREQ] = 0
    signal[3, 20 * SFREQ : 22 * SFREQ] = 3000
    signal[7, 30 * SFREQ : 31 * SFREQ] = np.nan
    np.save(tmp_path / "a.npy", signal)
    cohort = cohort_of(tmp_path, "signal: {sfreq: 128}")
    [recording] = cohort.all_recordings
    assert [span[:2] for span in spans(recording)] == [(0, 5), (10, 20), (22, 30), (31, 40)]
    kept = np.hstack([signal[:, s.start : s.stop] for s in recording.stretches])
    assert row(cohort, "a.npy").amplitude_uv == pytest.approx(np.median(kept.std(axis=1)), rel=1e-3)


def test_one_files_lost_channel_is_interpolated_and_shrinks_nothing(tmp_path):
    write_people(tmp_path, 4)
    field = np.array(list(known_positions(SITES).values())) @ eeg(0, channels=3)
    write_edf(tmp_path / "absent.edf", field[:0:-1], SITES[:0:-1])
    write_edf(tmp_path / "dead.edf", eeg(1) * np.c_[[1] * 18 + [0.003]])
    write_edf(tmp_path / "few.edf", eeg(2)[2:-1][:12], SITES[2:-1][:12])
    cohort = cohort_of(tmp_path, channel_missing_share=0.3)
    assert cohort.channels == tuple(SITES)
    assert "O2 (flat or dead)" in row(cohort, "dead.edf").note
    assert row(cohort, "few.edf").status == "excluded"
    values = read_signal(cohort.all_recordings[0])
    np.testing.assert_allclose(values[1:], field[1:], atol=0.02)
    assert np.std(values[0] - field[0]) < 0.1 * np.std(field[0])


def test_a_channel_that_many_lack_is_dropped_aloud(tmp_path):
    write_people(tmp_path, 2)
    for person in range(2):
        write_edf(tmp_path / f"q{person}.edf", eeg(person)[:-1], SITES[:-1])
    cohort = cohort_of(tmp_path)
    assert cohort.channels == tuple(SITES[:-1])
    assert "channels_dropped" in codes(cohort)


def test_a_fixed_montage_is_delivered_in_its_order_or_refused_by_name(tmp_path):
    write_people(tmp_path, 1)
    [recording] = cohort_of(tmp_path, channels=["O2", "Fp1"]).all_recordings
    np.testing.assert_allclose(read_signal(recording), eeg(100)[[18, 0]], atol=0.02)
    assert "E7 (absent)" in row(cohort_of(tmp_path, channels=[*SITES, "E7"]), "p0.edf").note


def test_bipolar_and_referential_are_never_pooled(tmp_path):
    write_people(tmp_path, 1)
    pairs = [f"{a}-{b}" for a, b in zip(SITES, SITES[1:] + SITES[:1], strict=True)]
    write_edf(tmp_path / "b1.edf", eeg(1), pairs)
    assert row(cohort_of(tmp_path), "b1.edf").status == "excluded"
    write_edf(tmp_path / "b2.edf", eeg(2), pairs)
    assert cohort_of(tmp_path).visits["subject"].tolist() == ["b1", "b2"]


@pytest.mark.parametrize(("ears", "level"), [("11", "note"), ("12", "warning")])
def test_mixed_references_are_reported_and_averaged(tmp_path, ears, level):
    labels = [f"{site}-A{ears[row % 2]}" for row, site in enumerate(SITES)]
    write_edf(tmp_path / "a.edf", eeg(0), labels)
    write_edf(tmp_path / "b.edf", eeg(1) - eeg(1).mean(axis=0))
    cohort = cohort_of(tmp_path)
    assert [(f.code, f.level) for f in cohort.findings] == [("mixed_references", level)]
    assert cohort.acquisition["reference"].str[:2].tolist() == ["A1", "av"]
    expected = eeg(0) - eeg(0).mean(axis=0)
    np.testing.assert_allclose(read_signal(cohort.all_recordings[0]), expected, atol=0.03)


def test_the_reference_electrode_rejoins_exactly_under_an_average_reference(tmp_path):
    labels = [f"{site}-Cz" for site in SITES if site != "Cz"]
    write_edf(tmp_path / "a.edf", np.delete(eeg(0) - eeg(0)[9], 9, axis=0), labels)
    [recording] = cohort_of(tmp_path, channels=SITES, reference="average").all_recordings
    np.testing.assert_allclose(read_signal(recording), eeg(0) - eeg(0).mean(axis=0), atol=0.03)


def test_an_implausible_amplitude_is_never_rescaled(tmp_path):
    write_edf(tmp_path / "loud.edf", eeg(0), unit="mV")
    alone = cohort_of(tmp_path)
    assert "implausible_amplitude" in codes(alone)
    assert row(alone, "loud.edf").amplitude_uv == pytest.approx(20_000, rel=0.05)
    write_people(tmp_path, 1)
    assert row(cohort_of(tmp_path), "loud.edf").status == "excluded"


def test_mains_noise_ignores_the_eeg_and_a_fitted_range_is_no_gain(tmp_path):
    hum = 10 * np.sin(2 * np.pi * 50 * np.arange(1280) / SFREQ)
    notched = sosfiltfilt(butter(2, [48.5, 51.5], "bandstop", fs=SFREQ, output="sos"), eeg(4))
    for name, signal in enumerate([5 * eeg(0), eeg(1) / 2 + hum, 2 * eeg(2) + hum, notched]):
        write_edf(tmp_path / f"{name}.edf", signal, limit=np.ceil(np.abs(signal).max()))
    acquisition = cohort_of(tmp_path).acquisition
    expected = [-20, 10 * np.log10(50), 10 * np.log10(50), -20]
    np.testing.assert_allclose(acquisition["mains_noise"], expected, atol=0.7)
    assert acquisition["filters"].str.contains("notch").tolist() == [False, False, False, True]
    assert acquisition["gain"].isna().all()


def test_labels_that_do_not_belong_to_their_signals_are_reported(tmp_path):
    write_people(tmp_path, 2)
    write_edf(tmp_path / "shuffled.edf", np.random.default_rng(0).permutation(eeg(0)))
    cohort = cohort_of(tmp_path)
    assert "misplaced_channels" in codes(cohort)
    assert cohort.acquisition["channel_order"].tolist() == ["plausible", "plausible", "doubtful"]
    assert len(cohort_of(tmp_path, misplaced_channels="exclude").visits) == 2


def test_three_unnamed_channels_are_matched_by_position(tmp_path):
    for person, channels in enumerate([3, 3, 4]):
        np.savetxt(
            tmp_path / f"{person}.txt", eeg(person, channels=channels).T, header="Jane Mary Doe"
        )
    cohort = cohort_of(tmp_path, "pattern: '{subject}.txt'\nsignal: {sfreq: 128}")
    assert cohort.channels == ("Ch1", "Ch2", "Ch3")
    assert cohort.account["status"].tolist() == ["used", "used", "excluded"]
    assert "channels_by_position" in codes(cohort)


def _crashing_scan(path, *job):
    return os._exit(1) if path.endswith("p1.edf") else scan.scan_file(path, *job)


def test_a_file_that_kills_its_reader_is_only_excluded(tmp_path, monkeypatch):
    write_people(tmp_path, 3)
    monkeypatch.setattr("eegstates.io.ingest.candidates.scan_file", _crashing_scan)
    with working(1):
        cohort = cohort_of(tmp_path)
    assert cohort.account["status"].tolist() == ["used", "excluded", "used"]
    assert "crashed" in row(cohort, "p1.edf").note
