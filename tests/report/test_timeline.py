"""Behaviour as evidence, and what the report and `check` say of timelines and marks."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from benchmarks.feature_cohorts import Population, audited
from eegstates.core.outcome import Number, TwoGroups
from eegstates.core.preparation import Preparation
from eegstates.core.study import load_study
from eegstates.evaluation.robustness import analyses
from eegstates.io.ingest.cohort import ingest
from eegstates.io.ingest.segmenting import unequal_exclusions
from eegstates.io.vocabulary import is_standard
from eegstates.methods.brain_states.detection import CodedRecording
from eegstates.methods.brain_states.overview import states_outside_rest
from eegstates.project.parameters import all_parameters
from eegstates.report.audit.confound_words import confound_findings
from eegstates.report.cohort_methods import cohort_paragraphs
from eegstates.report.figures import figure_files
from eegstates.report.marks import mark_lines
from eegstates.report.timeline import timeline_blocks, timeline_lines
from eegstates.sequences.fits import Fits
from tests.io.made_up import eeg, row, spans, write_edf

QUICK = all_parameters({"splits.n_splits": 4, "audit.permutations": 0})


@pytest.fixture(scope="module")
def clinic(tmp_path_factory):
    """Three people close their eyes and doze from 22 s on. The fourth has no mark."""
    folder = tmp_path_factory.mktemp("clinic")
    for person in range(4):
        marks = [(0, None, "Eyes closed"), (24, 8, "Drowsy"), (3, None, "Zork")]
        marks += [(second, None, f"Mrs Qq{person}") for second in range(6)]
        write_edf(folder / f"Pers{person}.edf", eeg(person, 32), annotations=marks * (person < 3))
    (folder / "study.yml").write_text("recordings: .\nexclude: [{from: seen 2019-05-05}]")
    study = load_study(folder / "study.yml")
    awake = Preparation(select="awake", cleaning="standard", cleaning_version=2)
    return study, ingest(study, QUICK.ingestion, preparation=awake)


def test_check_explains_frequent_marks_and_shows_no_rare_one(clinic):
    assert mark_lines(clinic[0]) == [
        "Drowsy: 'Drowsy' (3).",
        "Eyes closed: 'Eyes closed' (3).",
        "Not understood: 'Zork' (3).",
        "Not shown, as they could hold names: 3 rare marks.",
    ]
    assert "Drowsy: 23% of the time, in 3 files; none of it is used." in timeline_lines(clinic[1])


def test_only_words_of_the_vocabulary_are_standard():
    assert all(map(is_standard, ["HV start", "PHOTO 10Hz", "Augen zu", "Stimulus/S  1", "T0"]))
    private = ["Mrs Miller coughs", "HV 2019-05-05", "HV 5.5.19", "Ruchika", "Pat Miller EEG"]
    assert not any(map(is_standard, private))


def test_unknown_eyes_are_noted_and_behaviour_is_no_part_of_the_set_up(clinic):
    cohort = clinic[1]
    noted = ["could not be told" in row(cohort, f"Pers{n}.edf")["note"] for n in range(4)]
    assert noted == [False, False, False, True]
    assert list(cohort.acquisition.filter(regex="cleaned|blink|muscle")) == ["cleaned_channels"]
    assert cohort.acquisition["seconds"].tolist() == [32] * 4
    assert cohort.behaviour["drowsy_share"].tolist() == pytest.approx([10 / 32] * 3 + [0], abs=0.01)


@pytest.mark.parametrize(("marks", "start"), [([], 0), ([(0, 2, "eyes open")], 6)])
def test_a_short_file_keeps_its_unmarked_start_unless_the_eyes_change(tmp_path, marks, start):
    write_edf(tmp_path / "a.edf", eeg(0, 20), annotations=[*marks, (6, None, "eyes closed")])
    (tmp_path / "study.yml").write_text("recordings: .")
    study, awake = load_study(tmp_path / "study.yml"), Preparation(select="awake")
    [recording] = ingest(study, QUICK.ingestion, preparation=awake).all_recordings
    assert spans(recording) == [(start, 20, "all")]


def test_the_methods_follow_the_segments_and_quote_no_mark(clinic):
    text = " ".join(cohort_paragraphs(clinic[1], clinic[0]))
    assert "23% was left out: 23% of drowsiness." in text and "2019" not in text


def test_the_figure_shows_drowsiness_only_among_the_states_and_names_nobody(clinic):
    files = figure_files(timeline_blocks(clinic[1])[0])
    assert b"Pers" not in files["csv"] + files["svg"]
    pixels = np.asarray(Image.open(io.BytesIO(files["png"])))
    states, used = np.array_split((pixels == (0xD5, 0x5E, 0)).all(2)[len(pixels) // 3 :], 2, 1)
    assert states.sum() > 5000 and used[:, used.shape[1] // 4 :].sum() == 0


def test_robustness_takes_the_whole_recording_where_a_drowsy_state_is_named(clinic):
    study = analyses.Variant(clinic[1], QUICK.spectral, ())
    [raw, *_] = analyses.uncleaned(study).cohort.all_recordings
    assert (spans(raw), raw.preparation.cleaning) == ([(0, 22, "all")], "none")
    whole = analyses.whole_recording(study).cohort
    assert [spans(recording) for recording in whole.all_recordings] == [[(0, 32, "all")]] * 4
    labels, zeros = Fits.of([(np.arange(32) >= 22).astype(int)]), np.zeros(32, int)
    coded = [[CodedRecording(labels, zeros, {}, zeros, zeros)]] * 4
    assert states_outside_rest(whole, coded) == [(2, "drowsiness", pytest.approx(0.75, abs=0.08))]


@pytest.mark.parametrize("gap", [0, 2])
def test_behaviour_that_goes_with_the_outcome_is_a_finding(gap):
    cohort, study, features = Population().study(0)
    drowsy = gap * cohort.visits["label"] + np.random.default_rng(0).normal(size=len(features))
    cohort = replace(cohort, behaviour=pd.DataFrame({"drowsy_share": drowsy}))
    audit = audited(cohort, study, features, QUICK)
    assert (audit.models["behaviour"]["roc_auc"].low > 0.5) == bool(gap)
    assert [f.code for f in confound_findings(audit)] == (["behaviour_confound"] if gap else [])


@pytest.mark.parametrize(
    ("target", "labels"), [(TwoGroups(), np.arange(40) // 20), (Number(), np.arange(40.0))]
)
def test_exclusions_for_too_little_rest_are_a_finding_if_they_go_with_the_outcome(target, labels):
    visits = pd.DataFrame({"subject": range(40), "session": "", "first": True, "label": labels})
    [finding] = unequal_exclusions(visits, visits[:32], target)
    assert finding.code == "unequal_exclusions" and "40% of" in finding.sentence
    assert unequal_exclusions(visits, visits[visits.index % 5 != 2], target) == []
