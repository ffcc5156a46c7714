"""Faults of one channel or one export, which are planted in the first of three recordings."""

import numpy as np
import pytest

from eegstates.core.preparation import Preparation
from eegstates.core.study import load_study
from eegstates.io.ingest.cohort import ingest
from eegstates.io.labels import derive
from eegstates.io.signals import read_signal
from eegstates.markers.visit import visit_markers
from eegstates.methods.brain_states.hidden.signals import WIDEST_BAND, visit_signals
from eegstates.methods.microstates.visits import inspect_visit
from eegstates.project.parameters import all_parameters
from tests.io.made_up import SFREQ, SITES, codes, cohort_of, eeg, row, spans, write_edf

SOUND = [eeg(seed) for seed in range(3)]
C3, CZ, P3, O1 = map(SITES.index, ("C3", "Cz", "P3", "O1"))
NOISE = np.random.default_rng(9).normal(size=(40, 10 * SFREQ))
SCRAMBLED = SOUND[0][np.random.default_rng(0).permutation(19)]


def planted(folder, signal, study="", **header):
    """The cohort, and the note on the faulty file. The sound ones must get none."""
    write_edf(folder / "a.edf", signal, **header)
    for name, sound in zip("bc", SOUND[1:], strict=True):
        write_edf(folder / f"{name}.edf", sound, annotations=[(0, None, "EC")])
    cohort = cohort_of(folder, study)
    assert row(cohort, "b.edf").note == row(cohort, "c.edf").note == ""
    return cohort, row(cohort, "a.edf").note


def with_rows(rows, values):
    signal = SOUND[0].copy()
    signal[rows] = values
    return signal


def ingested_by_a_model(folder, **preparation):
    (folder / "study.yml").write_text("recordings: .\n")
    study, settings = load_study(folder / "study.yml"), all_parameters({}).ingestion
    return ingest(study, settings, SITES, Preparation(**preparation)).all_recordings[0]


@pytest.mark.parametrize(
    ("signal", "words"),
    [
        (with_rows(C3, -SOUND[0][C3]), "C3 was inverted"),
        (with_rows([0, O1], SOUND[0][[O1, 0]]), "Fp1, O1 were exchanged"),
        (with_rows([0, O1, C3], [*SOUND[0][[O1, 0]], -SOUND[0][C3]]), "C3 was inverted"),
    ],
)
def test_wrong_wiring_is_undone_but_not_for_an_earlier_model(tmp_path, signal, words):
    cohort, note = planted(tmp_path, signal)
    assert words in note
    np.testing.assert_allclose(read_signal(cohort.all_recordings[0]), SOUND[0], atol=0.05)
    np.testing.assert_allclose(read_signal(ingested_by_a_model(tmp_path)), signal, atol=0.05)


@pytest.mark.parametrize(
    ("rows", "values", "words"),
    [
        ([C3, P3, O1], SOUND[0][[C3, P3, O1]].mean(axis=0) + NOISE[:3] / 2, "O1 (bridged to P3)"),
        ([0], SOUND[0][O1], "Fp1 (a copy of O1)"),
        ([C3], SOUND[0][C3].clip(-15, 15), "C3 (clipped"),
        ([C3], np.round(SOUND[0][C3] / 25) * 25, "C3 (stored in coarse steps)"),
        ([C3], 20 * NOISE[0], "C3 (an input with no electrode)"),
    ],
)
def test_a_faulty_channel_is_named_and_interpolated(tmp_path, rows, values, words):
    cohort, note = planted(tmp_path, with_rows(rows, values))
    assert words in note
    assert len(cohort.all_recordings[0].interpolated) == max(len(rows) - 1, 1)


def test_brief_clipping_is_cut(tmp_path):
    signal = SOUND[0].copy()
    signal[:, 4 * SFREQ : 5 * SFREQ] = 150 * np.sin(np.arange(SFREQ) / 4)
    cohort, note = planted(tmp_path, signal.clip(-100, 100), limit=100)
    assert "of clipped signal" in note
    times = [span[:2] for span in spans(cohort.all_recordings[0])]
    np.testing.assert_allclose(times, [(0, 4), (5, 10)], atol=0.1)


@pytest.mark.parametrize(
    ("limit", "words"), [(25, "clipped"), (262_144, "coarse steps"), (8e6, "coarse steps")]
)
def test_an_export_with_the_wrong_range_is_left_out(tmp_path, limit, words):
    cohort, note = planted(tmp_path, SOUND[0].clip(-limit, limit), limit=limit)
    assert words in note and len(cohort.visits) == 2


@pytest.mark.parametrize(("first", "visits"), [(4, 2), (0, 3)])
def test_marks_beyond_the_end_are_believed_only_if_they_cannot_be_late(tmp_path, first, visits):
    marks = [(first, None, "EC"), (13, None, "EC")]
    cohort, note = planted(tmp_path, SOUND[0], "conditions: {ec: EC}", annotations=marks)
    assert "1 mark beyond the end" in note and len(cohort.visits) == visits


def test_inputs_with_no_electrode_are_known_by_their_numbers_or_their_signal(tmp_path):
    labels = [f"EEG {name}-REF" for name in (*SITES, *range(20, 129))]
    assert list(derive(labels).rows) == SITES
    hum = 300 * np.sin(2 * np.pi * 50 * np.arange(10 * SFREQ) / SFREQ)
    labels = [*SITES, *(f"E{number}" for number in range(1, 41))]
    write_edf(tmp_path / "a.edf", [*SOUND[0], *(hum + 10 * NOISE)], labels)
    assert list(cohort_of(tmp_path).channels) == SITES


@pytest.mark.parametrize("ending", ["-Cz", ""])
def test_a_reference_stored_as_zeros_is_not_dead(tmp_path, ending):
    write_edf(tmp_path / "a.edf", SOUND[0] - SOUND[0][CZ], [name + ending for name in SITES])
    cohort = cohort_of(tmp_path)
    account = row(cohort, "a.edf")
    assert (account.reference, account.dropped_channels) == ("Cz", "the reference: Cz")
    assert {finding.level for finding in cohort.findings} == {"note"}


def test_mixed_references_are_mended_by_the_average(tmp_path):
    cohort, _ = planted(tmp_path, SOUND[0] - SOUND[0][CZ])
    for recording, signal in zip(cohort.all_recordings, SOUND, strict=True):
        np.testing.assert_allclose(read_signal(recording), signal - signal.mean(axis=0), atol=0.1)
    assert [(f.code, f.level) for f in cohort.findings] == [("mixed_references", "note")]


def test_scrambled_channels_keep_only_what_needs_no_position(tmp_path):
    cohort, note = planted(tmp_path, SCRAMBLED)
    assert "position" in note
    assert [recording.misplaced for recording in cohort.all_recordings] == [True, False, False]
    write_edf(tmp_path / "sound/a.edf", SOUND[0])
    parameters, sound = all_parameters({}), cohort_of(tmp_path / "sound")
    markers, truth = (
        visit_markers(each.recordings[0], parameters.spectral)["all"] for each in (cohort, sound)
    )
    kept = {name: value for name, value in markers.values.items() if np.isfinite(value)}
    assert kept == pytest.approx({name: truth.values[name] for name in kept}, rel=1e-3)
    assert {"relative_alpha", "aperiodic_exponent", "imaginary_coherence_alpha"} < kept.keys()
    assert np.isnan(markers.relative).all()
    assert not visit_signals(cohort.recordings[0], 10, True, WIDEST_BAND)
    settings = parameters.microstates
    inspected = inspect_visit(cohort.recordings[0], settings.preparation, settings.peaks, 0)
    assert not len(inspected.peaks) and "labels" in inspected.quality[0].problem


def test_one_scrambled_recording_is_only_noted_unless_a_model_knows_better(tmp_path):
    write_edf(tmp_path / "a.edf", SCRAMBLED)
    cohort = cohort_of(tmp_path)
    assert "misplaced_channels" in codes(cohort) and not cohort.all_recordings[0].misplaced
    assert not ingested_by_a_model(tmp_path).misplaced
    assert ingested_by_a_model(tmp_path, labels_fit=True).misplaced
