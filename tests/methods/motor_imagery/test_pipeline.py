"""From files to report. Most tests narrow the grid, to be quick."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import yaml

from eegstates.core.errors import EegstatesError
from eegstates.core.outcome import Number, SeveralGroups
from eegstates.core.study import load_study
from eegstates.io.ingest.cohort import ingest
from eegstates.methods.motor_imagery import simulate as simulated
from eegstates.methods.motor_imagery.checks import check_decoding
from eegstates.methods.motor_imagery.cohort import decode_cohort
from eegstates.methods.motor_imagery.contrasts import plan_contrasts
from eegstates.methods.motor_imagery.single_trials import draw_trials
from eegstates.methods.motor_imagery.trials import Trials, cut_trials, list_cues
from eegstates.project.parameters import all_parameters
from eegstates.simulate.writing import write_edf
from tests.in_process import run_here
from tests.report.pages import both_pages

QUICK = {
    "grid": {
        "frequencies": [9, 15],
        "times": [0.2, 1.4],
        "time_step": 0.2,
        "peak_window": [0.2, 1.4],
    },
    "decoding": {"repeats": 2, "permutations": 99},
}
LEFT = {"rest": "rest", "left": "left_hand"}


def study_file(folder, **keys):
    keys = {"recordings": ".", "pattern": "{subject}_{run}.edf", "events": LEFT} | keys
    (folder / "study.yml").write_text(yaml.safe_dump(keys, sort_keys=False))
    return folder / "study.yml"


def write_run(path, signal, cues, sfreq=simulated.SFREQ):
    annotations = [(onset, None, name) for onset, name in cues]
    write_edf(path, signal, simulated.CHANNELS, sfreq, annotations=annotations)


def decoded(path, changes=QUICK):
    study, parameters = load_study(path), all_parameters({"motor_imagery": changes})
    cohort = ingest(study, parameters.ingestion)
    decoding = decode_cohort(cohort, study, parameters.motor_imagery, 0)
    findings = check_decoding(cohort, study, decoding, parameters.motor_imagery, 0)
    return decoding, {finding.code for finding in findings}


@pytest.mark.filterwarnings("ignore:Accessing the 'model_fields' attribute")  # raised within Kedro
def test_a_simulated_cohort_from_files_to_report(tmp_path):
    study = simulated.simulate(tmp_path, subjects=2, seconds=90, effect=1.5, executed=True)
    keys = yaml.safe_load(study.read_text())
    keys["events"].pop("right_hand_executed")
    study.write_text(
        yaml.safe_dump(keys | {"parameters": {"motor_imagery": QUICK}}, sort_keys=False)
    )
    run_here(study, ["motor_imagery"])

    output = tmp_path / "results" / "motor_imagery"
    peaks = pd.read_csv(output / "peaks.csv")
    promised = "subject contrast accuracy frequency latency p_value nested_accuracy"
    assert list(peaks.columns[:7]) == promised.split()
    assert len(peaks) == 7
    assert peaks["decodable"].all()
    assert (abs(peaks["frequency"] - simulated.FREQUENCY) <= 1).all()
    assert (abs(peaks["latency"] - simulated.LATENCY) < 0.25).all()
    assert peaks["nested_accuracy"].mean() > 0.8
    people = pd.read_csv(tmp_path / "participants.csv")
    limb = people["affected"].dropna().item().replace(" ", "_")
    assert peaks.loc[peaks["limb"] == "affected", "contrast"].tolist() == [f"{limb} vs rest"]
    assert peaks.loc[peaks["mode"] == "executed", "group"].tolist() == ["HC"]
    questions = set(pd.read_csv(output / "group_tests.csv")["question"])
    assert questions == {
        *("groups, imagined", "imagined or executed", "limbs, imagined", "subgroups"),
        *("kinds, HC, imagined", "kinds, MS, imagined", "rhythms, imagined"),
    }
    assert (abs(peaks["alpha_latency"] - simulated.LATENCY) < 0.25).all()
    shown = pd.read_csv(output / "figures/single_trials.csv").groupby(["group", "channel", "event"])
    assert list(shown.groups) == [(g, "C4", e) for g in ("HC", "MS") for e in ("left_hand", "rest")]
    summary = json.loads((output / "summary.json").read_text())
    own = summary["motor_imagery"]
    assert (own["people_decodable"], own["contrasts_excluded"]) == (2, 5)
    figures = {path.stem for path in (output / "figures").glob("*.png")}
    assert figures >= {"peaks_1", "best_frequencies", "spectra", "mean_maps_1", "maps_1"}
    assert figures >= {"groups_movement_vs_rest", "kinds", "rhythm_latencies"}
    assert "true time resolution" in both_pages(output)


def test_another_frequency_and_latency_are_recovered_on_the_whole_grid(tmp_path):
    rng = np.random.default_rng(0)
    for index in range(2):
        write_run(tmp_path / f"a_{index}.edf", *simulated.run_signal(rng, 160, 1, 21, 0.5))
    decoding, codes = decoded(study_file(tmp_path), {"decoding.repeats": 2})
    [peak] = decoding.peaks.itertuples()
    assert peak.frequency == pytest.approx(21, abs=2)
    # Neighbouring times make a plateau: one peak may lie anywhere on it, but its centre is sharp.
    assert peak.latency == pytest.approx(0.5, abs=0.2 + simulated.DROP_SECONDS)
    course = np.maximum(decoding.maps[0, 21 - 6] - 0.65, 0)
    assert np.average(np.arange(-5, 21) / 10, weights=course) == pytest.approx(0.5, abs=0.1)
    assert peak.decodable
    assert peak.beta_latency == pytest.approx(0.5, abs=0.2 + simulated.DROP_SECONDS)
    assert np.isnan(peak.alpha_latency)
    assert not codes


def test_epochs_line_up_across_rates_and_a_bad_channel_leaves_every_run(tmp_path):
    rng, cues = np.random.default_rng(0), [(10.0, "rest"), (21.5, "left_hand")]
    for index, sfreq in enumerate([128, 500]):
        times = np.arange(40 * sfreq) / sfreq
        signal = rng.normal(0, 3 * np.sqrt(sfreq / 128), (len(simulated.CHANNELS), len(times)))
        signal[5] *= 1 + 30 * index
        for onset, _ in cues:
            signal[0] += 200 * np.exp(-(((times - onset - 0.5) / 0.01) ** 2))
        write_run(tmp_path / f"a_{index}.edf", signal, cues, sfreq)
    parameters = all_parameters({"motor_imagery.ica.enabled": False})
    settings = parameters.motor_imagery
    [runs] = ingest(load_study(study_file(tmp_path)), parameters.ingestion).recordings
    table = list_cues(runs, {"rest": "rest", "left_hand": "left"}, settings.cleaning.epoch)
    trials = cut_trials(runs, table, settings.cleaning, settings.ica, 0)
    assert trials.removed == (simulated.CHANNELS[5],)
    marked = trials.epochs[:, trials.channels.index(simulated.CHANNELS[0])]
    assert marked.argmax(axis=1).tolist() == [2.5 * 128] * 4
    assert abs(trials.epochs.mean(axis=1)).max() < 1e-4
    assert trials.artefact_share == 0


def test_missing_events_exclude_a_contrast_and_list_those_found(tmp_path):
    write_run(tmp_path / "a_1.edf", *simulated.run_signal(np.random.default_rng(0), 180, 1))
    decoding, codes = decoded(study_file(tmp_path, events=LEFT | {"foot": "T9"}))
    assert decoding.peaks["contrast"].tolist() == ["left vs rest"]
    assert decoding.excluded["contrast"].tolist() == ["foot vs rest", "left vs foot"]
    assert decoding.excluded["reason"].str.contains("no events for 'foot'.*'right_hand'").all()
    assert "contrasts_excluded" in codes
    for events in ({}, {"rest": "T0", "left": "T1"}):
        with pytest.raises(EegstatesError, match=r"Events found: .*'left_hand'"):
            decoded(study_file(tmp_path, events=events))


def test_several_groups_keep_their_names_and_a_score_is_said_to_be_left_out(tmp_path):
    rng, names = np.random.default_rng(0), ["HC", "RR", "SP"]
    for subject in "abc":
        write_run(tmp_path / f"{subject}_1.edf", *simulated.run_signal(rng, 100, 1))
    (tmp_path / "people.csv").write_text("subject,affected\na,left\nb,left\nc,left\n")
    study = load_study(study_file(tmp_path, participants="people.csv"))
    quick = QUICK | {"ica.enabled": False, "decoding.min_trials": 6}
    parameters = all_parameters({"motor_imagery": quick})
    read = ingest(study, parameters.ingestion)

    def with_outcome(target, labels):  # a study would need five people in each group
        cohort = replace(read, target=target, visits=read.visits.assign(label=labels))
        decoding = decode_cohort(cohort, study, parameters.motor_imagery, 0)
        findings = check_decoding(cohort, study, decoding, parameters.motor_imagery, 0)
        left_out = any("compares groups only" in finding.sentence for finding in findings)
        return decoding.peaks["group"].tolist(), decoding.peaks["limb"].tolist(), left_out

    limbs = ["", "affected", "affected"]
    assert with_outcome(SeveralGroups(names=tuple(names)), [0, 1, 2]) == (names, limbs, False)
    assert with_outcome(Number(name="edss"), [0, 1.5, 6]) == ([""] * 3, ["affected"] * 3, True)


def test_a_single_trial_is_one_of_its_class_with_its_own_spectrum():
    settings = all_parameters().motor_imagery
    times = np.arange(5 * 128) / 128
    epochs = np.sin(2 * np.pi * np.arange(10, 30, 2.5)[:, None, None] * times) * [[1], [7]]
    events = pd.Series(["rest", "left", "rest", "left"], index=[0, 5, 1, 6])
    [contrast] = plan_contrasts(LEFT, ("all",), ())
    shown = draw_trials(Trials(epochs, ("C3", "C4"), (), 0), events, contrast, settings, 0)
    for event, own in shown.groupby("event"):
        signal, spectrum = (view for _, view in own.groupby("view"))
        [row] = np.flatnonzero((epochs[:, 1] == signal["y"].to_numpy()).all(axis=1))
        assert events[row] == event
        assert spectrum["x"][spectrum["y"].idxmax()] == pytest.approx(10 + 2.5 * row, abs=0.4)


def test_real_imagery_is_decoded_and_its_alternating_design_is_flagged(tmp_path, real_data):
    path = study_file(
        tmp_path,
        recordings=str(real_data / "motor_imagery"),
        pattern="{subject}R{run}.edf",
        include={"subject": ["S007"]},
        events={"rest": "T0", "right": "T2"},
    )
    decoding, codes = decoded(path, QUICK)
    [peak] = decoding.peaks.itertuples()
    assert peak.decodable
    assert min(peak.nested_accuracy, peak.covariance_accuracy) > 0.75
    assert peak.trials_other == 42  # each run opens with a rest cue, which has no whole epoch
    assert "alternating_trials" in codes
