"""The flow diagram, the opening of the Methods and the checklist, on a cohort with known losses."""

import numpy as np
import pandas as pd
import pytest

from eegstates.core.study import load_study
from eegstates.evaluation.markers.relations import relate_markers
from eegstates.markers.cohort import measure_markers
from eegstates.project.parameters import all_parameters
from eegstates.report.cohort_methods import cohort_paragraphs
from eegstates.report.flow import flow_sentence, flow_table
from eegstates.report.markers.report import markers_parts
from eegstates.report.methods import further_methods
from eegstates.report.page import Figure, all_blocks
from eegstates.report.paper import exhibits, method
from eegstates.report.tripod import tripod_section
from tests.io.made_up import SITES, cohort_of, eeg, write_edf
from tests.markers.made_up import AUDIT

STUDY = """pattern: '{subject}.edf'
participants: people.csv
target: {column: group, control: HC}
include: {age: {min: 18}}
covariates: [age]
"""


@pytest.fixture(scope="module")
def study_and_cohort(tmp_path_factory):
    folder = tmp_path_factory.mktemp("journal")
    people = pd.DataFrame({"subject": [f"p{n}" for n in range(15)], "age": 17 + np.arange(15)})
    people.assign(group=(["MS", "HC"] * 8)[:15]).to_csv(folder / "people.csv", index=False)
    for number in range(13):
        sfreq = 256 if number == 1 else 128
        signal, kept = (
            eeg(number, 20 if number == 2 else 10, sfreq=sfreq),
            18 if number == 3 else 19,
        )
        if number == 4:
            signal[0, 600:640] += 900
        write_edf(folder / f"p{number}.edf", signal[:kept], SITES[:kept], sfreq)
    (folder / "p13.edf").write_bytes(b"no recording")
    cohort = cohort_of(folder, STUDY)
    return load_study(folder / "study.yml"), cohort


def test_the_flow_accounts_for_everyone(study_and_cohort):
    flow = flow_table(study_and_cohort[1])
    assert dict(zip(flow["step"], flow["people"], strict=True)) == {
        "listed": 15,
        "recordings": 1,
        "include": 1,
        "reading": 1,
        "analysed": 12,
    }
    assert flow["groups"].iloc[-1] == "HC: 6, MS: 6"


def test_the_methods_are_true_of_the_run(study_and_cohort):
    study, cohort = study_and_cohort
    text = " ".join([*cohort_paragraphs(cohort, study), flow_sentence(cohort)])
    for fact in (
        "Inclusion required age at least 18",
        "Of 15 people listed, 12 were analysed",
        "1 (files could not be read)",
        "128 Hz (11) and 256 Hz (1)",
        "a median of 10 s (range 10 to 20)",
        "In 1 recording, up to 1 channel",
        "no automatic artefact cleaning",
    ):
        assert fact in text


def test_the_figures_show_the_whole_range_and_the_worst_moment(study_and_cohort):
    cohort = study_and_cohort[1]
    markers = measure_markers(cohort, all_parameters({}).spectral)
    parts = markers_parts(cohort, markers, relate_markers(cohort, markers, AUDIT, 0), None)
    data = {f.name: f.data for f in exhibits([*parts.paper.sections, *parts.sections], Figure)}
    assert data["spectra"].groupby("group")["hz"].max().to_dict() == {
        "Controls (HC)": 127.5,
        "Patients (MS)": 63.5,
    }
    worst = data["traces"][data["traces"]["title"].str.startswith("Patients (MS), worst")]
    assert "Patients (MS), worst: p4" in str(list(all_blocks(parts.sections)))
    assert worst["Fp1"].max() > 700
    assert list(parts.tables["markers"])[:4] == ["subject", "session", "condition", "alpha_peak_hz"]
    assert parts.tables["markers"]["alpha_peak_hz"].median() == pytest.approx(10, abs=0.3)


def test_the_checklist_points_only_at_what_the_report_holds():
    paper, further = [method("Splits", ["."])], [further_methods(["."])]
    table = tripod_section(paper, further, ["predictions.csv"]).blocks[1].frame.set_index("Item")
    assert len(table) == 52
    assert table.loc["12a", "In this report"] == "Methods, S1"
    assert table.loc["22"].isna()["In this report"]
    assert table.loc[["22", "17"], "Left to the authors"].tolist() == ["All", "All"]
