"""People who stand twice or are related, awkward scores, and our own tables as features."""

import numpy as np
import pandas as pd
import pytest

from eegstates.core.errors import EegstatesError
from eegstates.io.ingest.families import family_column
from eegstates.io.ingest.likeness import alike_pairs, signal_profile
from eegstates.io.tables.quantities import without_far_values
from tests.io.ingest.participant_tables import participants_of
from tests.io.made_up import codes, cohort_of, eeg, write_edf
from tests.signal.scalp import SFREQ, brain

STUDY = "pattern: '{subject}.edf'\nparticipants: people.csv\n"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("families")
    for person in range(12):
        write_edf(folder / f"P{person}.edf", eeg(person))
    return folder


def cohort_with(folder, heading, cells, study=""):
    table = {"subject": [f"P{n}" for n in range(12)], "group": ["HC", "MS"] * 6, heading: cells}
    pd.DataFrame(table).to_csv(folder / "people.csv", index=False)
    return cohort_of(folder, STUDY + "target: {column: group, control: HC}\n" + study)


@pytest.mark.parametrize("heading", ["hospital_number", "MRN", "Patient ID", "NHS no."])
def test_a_repeated_identifier_joins_people_and_is_neither_kept_nor_shown(folder, heading):
    cohort = cohort_with(folder, heading, [f"X77{n % 10}" for n in range(12)])
    assert cohort.visits["family"].tolist() == [f"P{n % 10}" for n in range(12)]
    [finding] = [f for f in cohort.findings if f.code == "same_person"]
    assert "P0 and P10, P1 and P11" in finding.sentence
    assert "X77" not in repr(vars(cohort))


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("hospital_id", [1, 2, 3] * 4),
        ("patient_no", np.arange(12) // 2 + 1),  # counted within each group
        ("mrn", [*range(500, 508), "", "", "unknown", "unknown"]),
        ("age", [*range(40, 46)] * 2),
    ],
)
def test_other_repeats_join_nobody(folder, heading, cells):
    assert "family" not in cohort_with(folder, heading, cells).visits


@pytest.mark.parametrize(("heading", "study"), [("kin", "family: kin"), ("Twin pair", "")])
def test_relatives_are_joined_and_blanks_are_not(folder, heading, study):
    cohort = cohort_with(folder, heading, [*"aabbccddee", "", ""], study)
    assert cohort.outcome.families.tolist() == [0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 6]
    assert ("relatives" in codes(cohort)) == (not study)


def test_a_study_without_any_table_has_no_families(folder):
    assert cohort_of(folder, "pattern: '{subject}.edf'").outcome.families is None


def test_a_family_history_is_no_family():
    table = pd.DataFrame({"family_history": [*"aabbccddee"], "family": [*"ynynynynyn"]})
    assert family_column(table) is None
    assert family_column(table.assign(FamilyID=table["family_history"])) == "FamilyID"


def test_the_signal_joins_one_persons_halves_and_not_those_who_share_an_electrodes_noise():
    rng = np.random.default_rng(0)
    heads = np.eye(19) + 0.2 * rng.normal(size=(12, 19, 19))
    halves = [np.hsplit(head @ brain(seed, 96), 2) for seed, head in enumerate(heads)]
    signals = [first for first, _ in halves] + [last for _, last in halves[:4]]
    signals[12] = 3 * (signals[12] - signals[12][17])  # another gain and reference
    for signal in signals[6:8]:
        signal[4] += 40 * rng.normal(size=signal.shape[1])
    profiles = [signal_profile(x.reshape(19, -1, 4 * SFREQ).swapaxes(0, 1)) for x in signals]
    pairs = {tuple(sorted(pair)) for pair in alike_pairs(np.array(profiles), np.arange(16))}
    assert pairs == {(person, person + 12) for person in range(4)}


def test_interpolated_channels_play_no_part_in_the_likeness():
    pieces = np.random.default_rng(0).normal(size=(8, 19, 4 * SFREQ))
    other = pieces.copy()
    other[:, [3, 7]] = pieces[:, [4, 8]]
    profile = signal_profile(pieces, [3, 7])
    np.testing.assert_allclose(signal_profile(other, [3, 7]), profile, atol=1e-5)
    assert np.isfinite(profile).mean() == pytest.approx(17**2 / 19**2)


def scored(folder, heading, last):
    rows = [f"P{n},{value}" for n, value in enumerate([*range(8, 30), last])]
    table = "\n".join([f"subject,{heading}", *rows])
    return participants_of(folder, table, f"target: {{column: {heading}}}")


def test_an_impossible_score_is_an_error_and_a_code_is_missing(tmp_path):
    with pytest.raises(EegstatesError, match=r"47 for P22.*0 to 30"):
        scored(tmp_path, "MMSE", 47)
    people = scored(tmp_path, "MMSE", -999)
    assert (len(people.visits()), people.target.scale) == (22, (0, 30))
    assert scored(tmp_path, "mmse_decline", 31).target.scale is None


def test_a_mistyped_score_is_named_and_counts_as_the_nearest(tmp_path):
    people = scored(tmp_path, "fatigue", 150)
    assert people.visits()["label"].tolist() == [*range(8, 30), 29]
    assert any("150 for P22" in finding.sentence for finding in people.log.findings)


def test_ordinary_and_skewed_scores_are_left_alone():
    rng = np.random.default_rng(0)
    for draw in (rng.normal, rng.exponential):
        assert all((without_far_values(x) == x).all() for x in draw(size=(20, 60)))


def test_our_own_labels_and_scores_are_never_features(tmp_path):
    rows = [f"P{n},,{n % 2},0.{n},0.{n},{n}.5,{n}.25" for n in range(6)]
    ours = "\n".join(["subject,session,label,score,score_AD,predictor,alpha", *rows])
    (tmp_path / "features.csv").write_text(ours)
    people = participants_of(tmp_path, "", "features: features.csv", [f"P{n}" for n in range(6)])
    assert list(people.features) == ["alpha"]
