"""Matching, and `include` on facts of the set-up."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import butter, sosfilt

from eegstates.core.errors import EegstatesError
from eegstates.core.outcome import Number, SeveralGroups, TimeToEvent, TwoGroups
from eegstates.io.ingest.matching import balance_table, match_people, matched
from eegstates.io.ingest.withheld import all_columns
from eegstates.report.inclusion_log import inclusion_lines, opening_lines
from tests.io.made_up import codes, cohort_of, eeg, write_edf


def confounded(kind, seed, n=120):
    rng = np.random.default_rng(seed)
    age, female = rng.normal(size=n), rng.random(n) < 0.5
    risk = 0.6 * age + 0.5 * female + rng.normal(size=n)
    time = rng.exponential(np.exp(-risk))
    outcome = {
        "two": TwoGroups((risk > 0.5) * 1.0),
        "three": SeveralGroups(np.digitize(risk, [-0.3, 0.8]) * 1.0, names=("a", "b", "c")),
        "number": Number(risk),
        "event": TimeToEvent((time < 2) * 1.0, time=np.minimum(time, 2)),
    }[kind]
    return pd.DataFrame({"age": 50 + 10 * age, "sex": np.where(female, "f", "m")}), outcome


@pytest.mark.parametrize("kind", ["two", "three", "number", "event"])
def test_the_columns_no_longer_go_with_any_kind_of_outcome(kind):
    for seed in range(3):
        table, outcome = confounded(kind, seed)
        kept = match_people(table, outcome)
        assert kept.mean() > 0.4
        for column in (table["age"], table["sex"] == "f"):
            for target in outcome[kept].targets().T:
                assert abs(stats.pearsonr(column[kept] * 1.0, target).statistic) < 0.06
        age = balance_table(table, outcome, kept).iloc[0]
        assert age["before"] > 0.12 and abs(age["after"]) < 0.11


def test_the_balance_is_the_usual_standardised_difference():
    table, outcome = confounded("two", 0)
    controls, patients = (table["age"][outcome.values == label] for label in (0, 1))
    expected = (patients.mean() - controls.mean()) / np.sqrt((patients.var() + controls.var()) / 2)
    balance = balance_table(table, outcome, np.ones(len(table), bool))
    assert balance["variable"].tolist() == ["age", "sex: m"]
    assert balance["before"][0] == pytest.approx(expected)


def test_people_without_anyone_like_them_go_even_where_the_means_agree():
    ages = [*range(45, 56), *range(45, 56), 20, 21, 79, 80, 50, np.nan]
    table = pd.DataFrame({"age": ages, "site": ["A"] * 26 + ["B", "A"]})
    kept = match_people(table, TwoGroups(np.repeat([1.0, 0], [11, 17])))
    assert kept.tolist() == [True] * 22 + [False] * 6


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Twelve people: the last two are older patients, and every third was recorded at 256 Hz."""
    folder = tmp_path_factory.mktemp("matching")
    rows = ["subject,group,age,hospital"]
    for n in range(12):
        sfreq = 128 if n % 3 else 256
        write_edf(folder / f"{n}.edf", eeg(n, 3, sfreq=sfreq), sfreq=sfreq)
        rows.append(f"{n},{'MS' if n > 4 else 'HC'},{30 + n % 5 + 40 * (n > 9)},{'AB'[n > 4]}")
    (folder / "people.csv").write_text("\n".join(rows))
    return folder


def test_a_study_runs_on_the_matched_subset_and_says_so(folder):
    study = "participants: people.csv\ntarget: {column: group, control: HC}\nmatch: age"
    cohort = cohort_of(folder, study)
    assert len(cohort.visits) == len(cohort.recordings) == len(cohort.acquisition) == 10
    assert cohort.exclusions.to_numpy()[:, :3].tolist() == [
        [name, "MS", "match"] for name in ("10", "11")
    ]
    assert "  age: standardised difference 0.82 before, 0.00 after" in inclusion_lines(cohort)
    assert "2 people left out" in opening_lines(cohort)[0]
    [unlisted] = [f.sentence for f in cohort.findings if f.code == "unlisted_confound"]
    assert "'hospital'" in unlisted
    with pytest.raises(EegstatesError, match="only 0 of 10 people are comparable in hospital"):
        matched(replace(cohort, details=all_columns(cohort)), ["hospital"])


def test_include_takes_any_fact_of_recordings_csv(folder):
    cohort = cohort_of(folder, "include: {sampling_rate: 128, usable_share: {min: 0.5}}")
    assert cohort.visits["subject"].astype(int).tolist() == [n for n in range(12) if n % 3]
    assert "mixed_rates" not in codes(cohort)
    assert set(cohort.acquisition) <= set(cohort.account)
    assert "sampling_rate is 256" in cohort.exclusions["reason"][0]
    limit = cohort.account["amplitude_uv"].median()
    quiet = cohort_of(folder, f"include: {{amplitude_uv: {{max: {limit}}}, sfreq: 128}}")
    assert len(quiet.visits) == 4
    with pytest.raises(EegstatesError, match="Did you mean 'sampling_rate'"):
        cohort_of(folder, "include: {samplingrat: 128}")


def test_none_picks_the_files_without_a_notch(tmp_path):
    sos = butter(2, (47, 53), "bandstop", fs=256, output="sos")
    write_edf(tmp_path / "plain.edf", eeg(0, 40, sfreq=256), sfreq=256)
    write_edf(tmp_path / "notched.edf", sosfilt(sos, eeg(1, 40, sfreq=256)), sfreq=256)
    assert cohort_of(tmp_path, "include: {notch_hz: none}").visits["subject"].tolist() == ["plain"]


def test_too_few_matches_are_known_before_any_file_is_opened(tmp_path):
    rows = [f"absent{n}.edf,{n},{'AB'[n % 2]},{20 + n % 7 + 40 * (n % 2)}" for n in range(20)]
    (tmp_path / "files.csv").write_text("\n".join(["file,subject,group,age", *rows]))
    study = "recordings: files.csv\ntarget: {column: group, control: A}\n"
    with pytest.raises(EegstatesError, match="only 0 of 20 people are comparable in age"):
        cohort_of(tmp_path, study + "match: age")
    small = cohort_of(tmp_path, study + "include: {age: {max: 60}}")
    assert "too few people for a model" in " ".join(inclusion_lines(small))


def test_a_large_cohort_loses_no_more_for_being_matched_in_larger_steps(monkeypatch):
    table, outcome = confounded("two", 0, 1600)
    kept = match_people(table, outcome)
    monkeypatch.setattr("eegstates.io.ingest.matching._PEOPLE_PER_REMOVAL", len(table))
    assert kept.sum() == pytest.approx(match_people(table, outcome).sum(), rel=0.01)
    assert balance_table(table, outcome, kept)["after"].abs().max() < 0.11
