"""From a clinic's files and tables to traces, visits and outcomes."""

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.io import savemat

from eegstates.core.errors import EegstatesError
from eegstates.core.study import Study, load_study
from eegstates.methods.evoked_potentials.features.table import limb_features
from eegstates.methods.evoked_potentials.prognosis import evaluate_prognosis
from eegstates.methods.evoked_potentials.registry import read_registry
from eegstates.methods.evoked_potentials.report.registry import check_lines
from eegstates.methods.evoked_potentials.report.report import prognosis_report
from eegstates.project.parameters import all_parameters
from eegstates.report.anonymous_tables import Numbering
from tests.report.pages import both_pages

SETTINGS = all_parameters().evoked_potentials
TIMES = np.arange(500) / 5
LIMBS = [("APB", "L"), ("APB", "R"), ("AH", "L"), ("AH", "R")]
SCORES = "subject,date,edss\np1,2020-01-10,3\np1,2022-02-01,4\n"


def trace(size=1000, onset=22, noise=3, times=TIMES, seed=0):
    phase = np.clip((times - onset) / 10, 0, 1)
    rng = np.random.default_rng([seed, size])
    return size / 2 * np.sin(2 * np.pi * phase) + rng.normal(0, noise, len(times))


def read(folder, files, scores=None, **keys):
    """`files` are the columns of each row, with its trials under `trials`."""
    rows = []
    for index, columns in enumerate(files):
        row = {"file": f"{index}.npy", "subject": "P01", "muscle": "APB", "side": "L", **columns}
        if "trials" in row:
            np.save(folder / row["file"], np.transpose(row.pop("trials")))
        rows.append(row)
    pd.DataFrame(rows).to_csv(folder / "files.csv", index=False)
    study = {"recordings": "files.csv", "signal": {"sfreq": 5000, "start_ms": 0}, **keys}
    if scores:
        (folder / "edss.csv").write_text(scores)
        study["scores"] = {"file": "edss.csv"}
    (folder / "study.yml").write_text(yaml.safe_dump(study))
    return read_registry(load_study(folder / "study.yml"), SETTINGS)


def visit(date="2020-01-15", limbs=LIMBS, **columns):
    person = sum(columns.get("subject", "P01").encode())
    return [
        {
            "trials": [trace(seed=4 * person + n)],
            "muscle": muscle,
            "side": side,
            "date": date,
            **columns,
        }
        for n, (muscle, side) in enumerate(limbs)
    ]


def codes(registry):
    return {finding.code for finding in registry.findings}


@pytest.mark.parametrize(
    ("heading", "keys", "found"),
    [
        ("Kin", {"family": "kin"}, set()),
        ("twin pair", {}, {"relatives"}),
        ("MRN", {}, {"same_person"}),
    ],
)
def test_relatives_are_joined_and_no_export_names_their_family(tmp_path, heading, keys, found):
    people = [{"subject": str(701 + n), heading: value} for n, value in enumerate("aabcde")]
    registry = read(tmp_path, [row for person in people for row in visit(**person)], **keys)
    assert registry.visits["family"].tolist() == ["701", "701", "703", "704", "705", "706"]
    assert codes(registry) & {"relatives", "same_person", "unused_keys"} == found
    cells = registry.visits[["subject", "family"]]
    assert list(Numbering.at_random([("visits", cells)]).applied(cells)) == ["subject"]


def test_every_trial_is_accounted_for_and_the_largest_at_rest_is_used(tmp_path):
    broken = np.where(TIMES == 50, np.nan, trace())
    trials = [trace(500), trace(900), trace(3000, noise=90), trace(0), 0 * TIMES, broken]
    trials[0][:15] = 9000  # the stimulus artefact
    registry = read(tmp_path, [{"trials": trials}, {"trials": [trace(5000)[:250]]}, {}])
    traces = registry.traces
    assert traces["status"].tolist() == [
        "measured",
        "used",
        "excluded",
        "absent",
        *["excluded"] * 4,
    ]
    for row, words in {2: "Facilitated", 4: "flat", 5: "missing", 6: "50 ms", 7: "found"}.items():
        assert words in traces["note"][row]
    assert traces["latency_ms"][[0, 1, 6]].tolist() == pytest.approx([22] * 3, abs=0.4)
    assert traces["amplitude_uv"][[0, 1]].tolist() == pytest.approx([500, 900], abs=15)
    assert np.isnan(traces["latency_ms"][3])
    assert registry.account["status"].tolist() == ["used", "excluded", "excluded"]


def test_a_limb_without_response_is_a_finding_and_keeps_its_visit(tmp_path):
    files = visit()
    files[3]["trials"] = [trace(0), trace(0, seed=1)]
    registry = read(tmp_path, files, SCORES)
    assert registry.visits["status"].tolist() == ["used"]
    assert np.isnan(registry.visits["foot_right_latency_ms"][0])
    assert "absent_responses" in codes(registry)


@pytest.mark.parametrize(
    ("mark", "expected"),
    [
        ("23,5", [23.5, 23.5, np.nan]),
        ("21;;30 ms", [21, 22, 30]),
        ("absent", [np.nan] * 3),
        (0, [np.nan] * 3),
    ],
)
def test_the_users_marks_come_before_detection(tmp_path, mark, expected):
    registry = read(tmp_path, [{"trials": [trace(), trace(300), trace(0)], "latency_ms": mark}])
    assert registry.traces["latency_ms"].tolist() == pytest.approx(expected, abs=0.3, nan_ok=True)


def test_one_trace_reads_alike_in_any_format_rate_and_unit(tmp_path):
    times = np.arange(-400, 2400) / 20
    wave = trace(times=times, noise=0)
    pd.DataFrame({"Time (s)": times / 1000, "EMG (mV)": wave / 1000}).to_csv(
        tmp_path / "timed.csv", index=False, sep=";", decimal=","
    )
    savemat(tmp_path / "rows.mat", {"emg": np.array([wave, wave / 2])[:, ::5] / 1e6, "fs": 4000})
    files = [
        {"file": "timed.csv"},
        {"file": "rows.mat", "unit": "V", "start_ms": -20, "side": "R"},
        {"trials": [trace(noise=0)], "sfreq": 5000, "muscle": "ah"},
    ]
    registry = read(tmp_path, files, signal={})
    chosen = registry.traces[registry.traces["chosen"]]
    assert chosen["latency_ms"].tolist() == pytest.approx([22] * 3, abs=0.4)
    assert chosen["amplitude_uv"].tolist() == pytest.approx([1000] * 3, rel=0.01)
    features = limb_features(registry, SETTINGS)
    assert features.sfreq == 4000
    sizes = features.values[0, :, :, features.names.index("rms_uv")].ravel()
    rms = 500 * np.sqrt(5 / 96.4)
    assert sizes == pytest.approx([rms, rms, rms, np.nan], rel=0.01, nan_ok=True)


def test_visits_are_told_apart_by_date_and_each_exclusion_has_its_reason(tmp_path):
    files = [
        *visit("15/01/2020", birth_date="15 Jul 1979"),
        *visit("2020-03-01", LIMBS[:3]),
        *visit("2022-02-01"),
        *visit("2025-01-01"),
        *visit(subject="P02"),
        *visit(subject="P03"),
    ]
    scores = SCORES + "p1,2022-01-10,2\np1,2022-01-10,6\np1,2021-12-01,\np9,2020-01-01,1\n"
    registry = read(tmp_path, files, scores, include={"subject": ["P01", "P02"]})
    assert registry.visits["note"].tolist() == [
        "",
        "not all four limbs have a usable trace",
        "no score 18 to 36 months after the baseline",
        "no score within 12 months of the visit",
        "no scores for this person",
    ]
    assert registry.visits.loc[0, ["label", "age"]].tolist() == pytest.approx([1, 40.5], abs=0.01)
    assert (registry.traces["status"] == "used").sum() == 4
    assert len(registry.account) == len(files)
    expected = {"conflicting_scores", "incomplete_scores", "scores_without_traces"}
    assert expected | {"duplicate_recordings", "too_few_patients"} <= codes(registry)
    assert any("4 files" in line and "include" in line for line in check_lines(registry))


@pytest.mark.parametrize("copy", [trace(400), 2.5 * trace(400) + 30])
def test_a_person_who_shares_a_trace_with_another_is_left_out(tmp_path, copy):
    files = [
        {"trials": [trace(400), trace(900), 0 * TIMES]},
        {"trials": [copy, trace(2000)], "subject": "P02"},
        {"trials": [trace(700)], "subject": "P02", "side": "R"},
        {"trials": [trace(400, seed=1), 0 * TIMES], "subject": "P03"},
    ]
    registry = read(tmp_path, files)
    assert registry.account["status"].tolist() == ["used", "excluded", "excluded", "used"]
    [finding] = (f for f in registry.findings if f.code == "duplicate_recordings")
    assert "(P02 with P01)" in finding.sentence


def test_a_table_of_blank_scores_gives_no_outcome(tmp_path):
    registry = read(tmp_path, visit(), "subject,date,edss\np1,2020-01-10,\n")
    assert registry.visits["note"].tolist() == ["no scores for this person"]


@pytest.mark.parametrize(
    ("files", "scores", "words"),
    [
        (visit("03/04/2020"), SCORES, "ambiguous.*day or the month"),
        (visit(), "subject,date,edss\np1,01/02/2020,3\n", "edss.csv.*ambiguous"),
        (visit(), SCORES + "p1,2023-01-01,99\n", "line 4.*99"),
        (visit(), SCORES.replace("p1", "X7"), "Name them alike"),
        (visit(""), SCORES, "date of each visit"),
        (visit(latency_ms=0.022), None, "is no latency"),
        (visit(latency_ms="21;22"), None, "2 marks for 1 trials"),
        ([{"trials": [trace() / 1000]}], None, "signal.unit"),
        ([{"trials": [trace()], "unit": "mV"}], None, "signal.unit"),
        ([{"trials": [trace()], "sfreq": 500}], None, "too slow"),
        ([{"trials": [TIMES * 2, trace()]}], None, "2500 Hz, but signal.sfreq is 5000"),
    ],
)
def test_a_mistake_names_its_mend(tmp_path, files, scores, words):
    with pytest.raises(EegstatesError, match=words):
        read(tmp_path, files, scores)


@pytest.mark.parametrize(
    ("columns", "code"),
    [
        ({"trials": [trace(onset=72)]}, "implausible_latency"),
        ({"trials": [trace()], "latency_ms": 30}, "marks_disagree"),
        ({"trials": [trace()], "muscle": "FDI"}, "unknown_limbs"),
        ({"trials": [trace() / 1e4], "unit": "arbitrary"}, "arbitrary_unit"),
    ],
)
def test_a_doubtful_trace_is_measured_with_a_warning(tmp_path, columns, code):
    registry = read(tmp_path, [columns])
    assert codes(registry) == {code}
    assert registry.traces["latency_ms"].notna().all()


def reported(registry, **overrides):
    parameters = all_parameters({"evoked_potentials": overrides})
    settings = parameters.evoked_potentials, parameters.audit, 0
    features = limb_features(registry, SETTINGS)
    prognosis = evaluate_prognosis(registry, features, *settings)
    return prognosis_report(registry, features, prognosis, Study(recordings="."), *settings)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"trials": [trace(0)]}, "1 without"),
        ({"trials": [trace(noise=90)]}, "rejected as facilitated"),
        ({"trials": [trace()], "side": "<b>"}, "stand for no limb"),
    ],
)
def test_a_study_with_nothing_to_model_still_has_a_report(tmp_path, columns, words):
    results = reported(read(tmp_path, [{**columns, "date": "2020-01-15"}], SCORES))
    assert words in " ".join(results.headline)
    assert "metrics.csv" not in results.files
    assert "<b>" in both_pages(results.files) or "side" not in columns


def test_without_any_informative_feature_the_waveform_models_equal_the_plain_ones(tmp_path):
    files = [file for n in range(10) for file in visit(subject=f"P{n}")]
    scores = "".join(f"P{n},2020-01-15,3\nP{n},2022-01-15,{3 + n % 2}\n" for n in range(10))
    results = reported(read(tmp_path, files, "subject,date,edss\n" + scores), repeats=2, trees=5)
    assert results.summary["comparisons"]["forest_waveform_vs_forest"]["difference"] == 0
    assert results.table("importances").empty
    assert {"no_age", "few_patients"} <= {f["code"] for f in results.summary["findings"]}


@pytest.mark.parametrize(("signal", "warned"), [({}, True), ({"start_ms": 0}, False)])
def test_latencies_from_an_unstated_start_get_a_warning(tmp_path, signal, warned):
    registry = read(tmp_path, visit(), signal={"sfreq": 5000, **signal})
    assert ("start_assumed" in [finding.code for finding in registry.findings]) == warned


@pytest.mark.parametrize("order", [["time_ms", "a", "b"], ["a", "b", "time_ms"]])
def test_a_column_of_times_is_no_trial_wherever_it_stands_and_despite_a_blank(tmp_path, order):
    times = np.arange(-50, 500) / 5
    table = pd.DataFrame({"time_ms": times, "a": trace(times=times), "b": trace(500, 30, 3, times)})
    table.loc[0, "time_ms"] = np.nan
    table[order].to_csv(tmp_path / "one.csv", index=False)
    traces = read(tmp_path, [{"file": "one.csv"}], signal={}).traces
    assert traces["latency_ms"].tolist() == pytest.approx([22, 30], abs=0.4)
