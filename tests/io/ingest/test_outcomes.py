"""Each kind of target, from the tables alone: the listed files do not exist."""

import numpy as np
import pandas as pd
import pytest

from eegstates.core.errors import EegstatesError
from eegstates.core.outcome import Change, Number, SeveralGroups, TimeToEvent
from eegstates.core.study import load_study
from eegstates.core.unused_keys import unused_keys
from eegstates.io.ingest.participant_table import require_modellable
from eegstates.io.ingest.withheld import all_columns
from eegstates.report.inclusion_log import inclusion_lines
from eegstates.report.paper import exhibits
from eegstates.report.participants import participants_section
from eegstates.report.tables import Table
from tests.io.ingest.participant_tables import participants_of
from tests.io.made_up import cohort_of, eeg, write_edf

EVENT = "target: {column: worse, event: 1, time: months}"
CHANGE = "target: {column: edss, change: true}\ntime: day"


def reasons(participants):
    return {entry.file: entry.reason for entry in participants.entries if entry.reason}


def test_classes_give_positions_in_the_order_of_the_study(tmp_path):
    table = "subject,dx\n1,ad\n2,FTD\n3,HC\n4,MCI"
    participants = participants_of(
        tmp_path, table, "target: {column: dx, classes: [HC, FTD, AD], ordered: true}"
    )
    assert participants.visits()["label"].tolist() == [2, 1, 0]
    assert isinstance(participants.target, SeveralGroups) and participants.target.ordered
    assert participants.target.names == ("HC", "FTD", "AD")
    assert "'MCI' is not among" in reasons(participants)["4.edf"]
    two = participants_of(tmp_path, table, "target: {column: dx, classes: [FTD, AD]}")
    assert (two.target.kind, two.visits()["label"].tolist()) == ("two_groups", [1, 0])


def test_a_number_keeps_its_fractions_and_leaves_out_those_without(tmp_path):
    table = "subject;EDSS\n1;2,5\n2;n/a\n3;0\n4;6.5\n5;99"
    participants = participants_of(tmp_path, table, "target: {column: edss}")
    assert isinstance(participants.target, Number)
    assert participants.visits()["label"].tolist() == [2.5, 0, 6.5]
    assert list(reasons(participants)) == ["2.edf", "5.edf"]


def test_a_change_is_the_yearly_slope_from_the_first_eeg_on(tmp_path):
    table = "subject,visit,day,edss\n" + "\n".join(
        [
            *("1,a,2019-01-01,9", "1,b,2020-01-01,2", "1,c,2021-03-01,2.5", "1,d,2024-01-01,5"),
            *("2,a,2020-01-01,3", "2,b,2022-01-01,2", "3,a,2020-01-01,3", "3,b,2021-01-01,"),
            *("4,a,2020-01-01,3", "4,b,2020-01-03,4"),
        ]
    )
    participants = participants_of(
        tmp_path, table, CHANGE, files=["1_b", "1_c", "2_a", "3_a", "4_a"]
    )
    visits = participants.visits()
    slope = np.polyfit(np.array([0, 425, 1461]) / 365.25, [2, 2.5, 5], 1)[0]
    assert isinstance(participants.target, Change)
    np.testing.assert_allclose(visits["label"], [slope, -365.25 / 731])
    assert visits["first_score"].tolist() == [2, 3]
    why = reasons(participants)
    assert "Only the first" in why["1_c.edf"] and "no later value" in why["3_a.edf"]
    assert "too briefly" in why["4_a.edf"]


def test_one_file_and_rows_in_weeks_are_enough_for_a_change(tmp_path):
    table = "subject,week,edss\n1,104,3\n1,0,1\n2,0,1\n2,52,1"
    participants = participants_of(tmp_path, table, CHANGE.replace("day", "week"), files=["1", "2"])
    np.testing.assert_allclose(participants.visits()["label"], [2 * 365.25 / 728, 0])


def test_an_event_has_a_time_from_spans_or_dates(tmp_path):
    table = (
        "subject,worse,months,eeg,end\n1,1.0,6,2020-01-01,2020-07-01\n2,0,24,2020-01-01,2022-01-01"
    )
    table += "\n3,,3,2020-01-01,2020-04-01\n4,1,,2020-01-01,"
    for study in (EVENT, EVENT.replace("months", "end") + "\ntime: eeg"):
        participants = participants_of(tmp_path, table, study)
        assert isinstance(participants.target, TimeToEvent)
        assert participants.visits()["label"].tolist() == [1, 0]
        np.testing.assert_allclose(participants.visits()["time"], [6, 24], atol=0.05)


@pytest.mark.parametrize(
    ("table", "study", "message"),
    [
        ("edss\n1,2\n2,3\n3,mild", "target: {column: edss}", "at 3: 'mild' is not a number"),
        ("dx\n1,HC\n2,MS", "target: {column: dx}", "add `control: GROUP`"),
        ("dx\n1,0\n2,1\n3,1", "target: {column: dx}", "add `control: 0`"),
        ("dx\n1,A\n2,B", "target: {column: dx, classes: [A, B, C]}", "no group 'C'"),
        ("dx\n1,A\n2,B\n3,C", "target: {column: dx, classes: [A, B, C]}", "at least 5"),
        ("dx\n1,A\n2,B", "target: {column: dx, control: A}", "at least 5"),
        ("worse,months\n1,1,3\n2,0,-4", EVENT, r"negative for 2 \(-4\)"),
        ("worse,months\n1,1,3\n2,0,4\n3,0,long", EVENT, "'long' is not a number"),
        ("worse,months\n1,yes,3\n2,no,4", EVENT, "is never '1'. It has yes, no"),
        ("worse,months\n1,1,3\n2,0,4", EVENT, "Too few events"),
        ("worse,months\n1,1,2020-01-01", EVENT, "holds dates"),
        ("day,edss\n1,2020-01-01,3", CHANGE, "nobody has a value"),
    ],
)
def test_mistakes_in_the_target_need_no_signal(tmp_path, table, study, message):
    with pytest.raises(EegstatesError, match=message):
        participants_of(tmp_path, "subject," + table, study)
        require_modellable(load_study(tmp_path / "study.yml"))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("target: {column: a, control: x, classes: [x, y]}", "two kinds of outcome"),
        ("target: {column: a, ordered: true}", "'ordered' needs 'classes'"),
        ("target: {column: a, event: 1}", "'event' needs 'time'"),
        ("target: {column: a, time: b}", "'time' needs 'event'"),
        ("target: {column: a, classes: [x, X, y]}", "stands twice"),
        ("target: {column: a, change: true}", "needs 'time'"),
        ("target: {column: a}\ncovariates: [A]", "is the target"),
        ("target: {column: a, control: x}\nadjust: a", "under adjust"),
        ("match: age", "'match' needs 'target'"),
        ("endpoints: edss", "'endpoints' needs 'treatment'"),
        ("treatment: {column: arm}", "'treatment.control' is missing"),
    ],
)
def test_keys_that_do_not_go_together(tmp_path, keys, message):
    (tmp_path / "study.yml").write_text(f"recordings: .\n{keys}")
    with pytest.raises(EegstatesError, match=message):
        load_study(tmp_path / "study.yml")


def test_adjusted_and_matched_columns_are_covariates_and_never_ignored_in_silence(tmp_path):
    study = "target: {column: g, control: A}\ncovariates: sex\nadjust: [age, site]\nmatch: age"
    participants = participants_of(
        tmp_path, "subject,g,sex,age,site\n1,A,f,30,1\n2,B,m,40,2", study
    )
    study = load_study(tmp_path / "study.yml")
    assert study.covariates == ("sex", "age", "site")
    assert participants.details["site"].tolist() == ["1", "2"]
    [finding] = unused_keys(study, ["target", "covariates", "match"])
    assert (finding.level, "`adjust`" in finding.sentence) == ("warning", True)
    assert not unused_keys(study, ["target", "covariates", "match", "adjust"])


def test_arms_hold_for_a_person_unless_they_cross_over(tmp_path):
    study = "treatment: {column: arm, control: none}\nendpoints: [alpha_peak_hz, edss]"
    study += "\nvisits: [a, b, c]"
    files = ["1_a", "1_b", "2_b", "3_a"]
    table = "subject,visit,arm,EDSS\n1,a,10,1\n1,b,,2\n2,a,None,3\n2,b,,4\n3,a,,5"
    participants = participants_of(tmp_path, table, study, files)
    assert (participants.arms, participants.visits()["arm"].tolist()) == (
        ("None", "10"),
        ["10", "10", "None"],
    )
    assert participants.details["edss"].tolist() == [1, 2, 4, 5]
    table = "subject,visit,arm\n1,a,baseline\n1,b,drug\n1,c,none\n2,b,none\n3,a,drug"
    assert participants_of(tmp_path, table, study, files).visits()["arm"].tolist() == [
        *("", "drug", "none", "drug")
    ]
    with pytest.raises(EegstatesError, match=r"no arm 'sham'\. It has drug, none"):
        participants_of(tmp_path, table, study.replace("none", "sham"), files)


def test_own_features_join_by_person_visit_and_condition(tmp_path):
    study, files = "target: {column: g, control: A}\nfeatures: own.csv", ["P1_a", "P1_b", "P2_a"]
    study += "\nvisits: [a, b]"

    def features(text):
        (tmp_path / "own.csv").write_text(text)
        participants = participants_of(tmp_path, "subject,g\nP1,A\nP2,B", study, files)
        return participants.features.fillna(-1).to_dict("list")

    by_visit = "ID;Visit;power;smokes;g;remark\n2;a;3,5;yes;B;x\n1;B;inf;no;A;y\n1;a;1e-120;;A;z"
    assert features(by_visit) == {"power": [1e-120, -1, 3.5], "smokes": [-1, 0, 1]}
    assert features("subject,x\np01,7\nP9,8") == {"x": [7, 7, -1]}
    by_condition = "subject,condition,x\nP1,EC,1\nP1,EO,2\nP2,EO,3"
    assert features(by_condition) == {"x_ec": [1, 1, -1], "x_eo": [2, 2, 3]}
    assert features("file,x\nP1_a.edf,1\nP2_a.edf,2")["x"][2] == 2
    for text, message in [
        ("subject,x\nP1,1\nP1,2", "lists P1 twice"),
        ("subject,x\nP1,1\nP2,high", "own.csv.*at P2: 'high' is not a number"),
        ("subject,g\nP1,A", "no column of numbers"),
    ]:
        with pytest.raises(EegstatesError, match=message):
            features(text)


def test_a_study_of_patients_alone_is_described_by_its_score(tmp_path):
    people = pd.DataFrame({"subject": range(11), "edss": np.arange(11) / 2, "x": np.arange(11.0)})
    people.to_csv(tmp_path / "people.csv", index=False)
    for number in range(11):
        write_edf(tmp_path / f"{number}.edf", eeg(number, 3))
    (tmp_path / "0.edf").write_text("damaged")
    study = "participants: people.csv\nfeatures: people.csv\ntarget: {column: edss}"
    cohort = cohort_of(tmp_path, study)
    assert cohort.labelled()["label"].tolist() == people["edss"][1:].tolist()
    assert cohort.own_features.to_dict("list") == {"x": people["x"][1:].tolist()}
    assert "from 10 people ('edss' from 0.5 to 5)." in inclusion_lines(cohort)[0]
    [table] = exhibits([participants_section(cohort, load_study(tmp_path / "study.yml"))], Table)
    assert list(table.rows[0]) == ["People", "10", "5", "5"]

    fewer = cohort.subset(cohort.visits["label"] > 1, "a step", "A reason.")
    assert (
        fewer.own_features["x"].tolist() == all_columns(fewer)["x"].tolist() == list(range(3, 11))
    )
    assert fewer.exclusions["step"].tolist() == ["reading", "a step", "a step"]
    assert (fewer.account["status"] == "used").sum() == len(fewer.recordings) == 8
