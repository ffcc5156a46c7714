import numpy as np
import pytest
from scipy.signal import butter, resample_poly, sosfilt

from eegstates.io.ingest.duplicates import seen_before, signatures
from tests.io.made_up import SFREQ, SITES, codes, cohort_of, eeg, write_edf

STUDY = "pattern: '{group}_{subject}_{condition}.edf'\ntarget: {column: group, control: HC}"
ORIGINAL = eeg(0, 60)
COPIES = {
    "renamed": (ORIGINAL, SITES),
    "cropped": (ORIGINAL[:, 1001 : 1001 + 12 * SFREQ], SITES),
    "rescaled": (ORIGINAL * -0.37 + 40, SITES),
    "reordered": (ORIGINAL[::-1], SITES[::-1]),
    "re-referenced": (ORIGINAL - ORIGINAL.mean(axis=0), SITES),
    "without C3": (np.delete(ORIGINAL, 8, axis=0), SITES[:8] + SITES[9:]),
    "resampled": (
        resample_poly(ORIGINAL[:, 333 : 333 + 30 * SFREQ], 250, SFREQ, axis=1),
        SITES,
        250,
    ),
    "filtered": (sosfilt(butter(4, (2, 20), "bandpass", fs=SFREQ, output="sos"), ORIGINAL), SITES),
}


@pytest.mark.parametrize("kind", COPIES)
def test_a_copy_under_a_second_person_leaves_that_person_out(tmp_path, kind):
    write_edf(tmp_path / "MS_1_ec.edf", ORIGINAL)
    write_edf(tmp_path / "MS_2_ec.edf", *COPIES[kind])
    write_edf(tmp_path / "MS_2_eo.edf", eeg(1))
    write_edf(tmp_path / "HC_3_ec.edf", eeg(2))
    cohort = cohort_of(tmp_path, STUDY)
    assert cohort.visits["subject"].tolist() == ["1", "3"]
    assert cohort.exclusions[["subject", "step"]].to_numpy().tolist() == [["2", "duplicates"]]
    assert "duplicate_recordings" in codes(cohort)


def test_where_the_groups_conflict_both_are_left_out(tmp_path):
    for name in ("MS_1_ec", "HC_2_ec"):
        write_edf(tmp_path / f"{name}.edf", ORIGINAL)
    assert cohort_of(tmp_path, STUDY).visits.empty


def test_of_one_persons_copies_the_longest_stays(tmp_path):
    write_edf(tmp_path / "1 a.edf", *COPIES["cropped"])
    write_edf(tmp_path / "1 b.edf", ORIGINAL)
    cohort = cohort_of(tmp_path, "pattern: '{subject} {run}.edf'")
    assert cohort.account["status"].tolist() == ["excluded", "used"]


def test_shared_artefacts_and_calibration_waves_are_no_duplicates(tmp_path):
    rng = np.random.default_rng(0)
    spikes = np.zeros((19, 60 * SFREQ))
    spikes[:, np.cumsum(rng.integers(40, 60, 120))] = rng.normal(0, 200, (19, 1))
    for person in range(6):
        signal = eeg(person, 60) + spikes
        signal[:, -10 * SFREQ :] = np.outer(np.arange(19), np.sin(np.arange(1280) * np.pi / 32))
        write_edf(tmp_path / f"{person}.edf", signal, limit=2000)
    assert "duplicate_recordings" not in codes(cohort_of(tmp_path))


def test_a_model_can_tell_a_recording_that_it_has_seen(tmp_path):
    write_edf(tmp_path / "then/a.edf", ORIGINAL)
    write_edf(tmp_path / "now/a.edf", eeg(1, 60))
    write_edf(tmp_path / "now/b.edf", ORIGINAL[:, 999 : 999 + 20 * SFREQ] * 2)
    write_edf(tmp_path / "later/a.edf", *COPIES["resampled"])
    known = signatures(cohort_of(tmp_path / "then").all_recordings)
    assert seen_before(cohort_of(tmp_path / "now").all_recordings, known) == [False, True]
    assert seen_before(cohort_of(tmp_path / "later").all_recordings, known) == [True]
    landmarks_only = [signature[:128] for signature in known]  # as the first models kept them
    assert seen_before(cohort_of(tmp_path / "now").all_recordings, landmarks_only) == [False, True]
