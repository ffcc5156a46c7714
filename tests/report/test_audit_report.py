import json
import re
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.feature_cohorts import Population, audited
from eegstates.evaluation.audit.clinical import relate_to_clinical
from eegstates.evaluation.loop import mean_scores
from eegstates.project.parameters import all_parameters
from eegstates.report.audit.clinical import clinical_parts, relation_sentences
from eegstates.report.audit.report import audited_report
from eegstates.report.audit.words import added_sentence
from eegstates.report.page import Table, Title, all_blocks, render
from eegstates.report.parts import Parts
from tests.report.pages import assert_is_a_paper, both_pages, shown

QUICK = all_parameters({"splits.n_splits": 10, "audit.permutations": 50})


def report_of(cohort, study, features, parameters=QUICK):
    result = audited(cohort, study, features, parameters)
    scores = mean_scores(cohort.visits, result.predictions, "all")
    clinical = clinical_parts(relate_to_clinical(cohort, study, scores, scores, parameters.audit))
    models = dict.fromkeys(result.models, "Invented features")
    parts = Parts(models=models, methods=["Features were invented."]) + clinical
    return audited_report(Title("A study", "nobody"), cohort, study, result, parts)


def blocks(report, title):
    sections = [*report.paper.sections, *report.sections]
    return list(all_blocks(section for section in sections if section.title.startswith(title)))


def test_a_confounded_study_says_so_in_every_output():
    cohort, study, features = Population(age_gap=1.6, age_effect=5).study(0)
    cohort.acquisition["reference"] = np.where(cohort.visits["label"], "<b>Cz</b>", "$A1$")
    files = render(report_of(cohort, study, features)).files
    summary, page = json.loads(files["summary.json"]), files["supplement.html"].decode()
    findings = {finding["code"]: finding["sentence"] for finding in summary["findings"]}
    assert "no evidence that the EEG adds" in findings["covariate_confound"]
    assert "overlap too little" in findings["acquisition_confound"]
    assert "may be confounded" in summary["headline"][0]
    assert list(summary["models"])[-2:] == ["covariates", "acquisition"]
    assert set(summary["models"]["all"]["roc_auc"]) == {"mean", "low", "high"}
    assert summary["comparisons"]["all_vs_acquisition"]["difference"] < 0
    assert summary["permutation_test"]["model"] == "ridge"
    assert "s0001" not in str(summary)
    assert "<b>Cz" not in page
    assert_is_a_paper(files["report.html"])
    opening = shown(files["report.html"].partition(b"</header>")[0])
    assert re.search("Not ruled out.*[Aa]ge.*the recording set-up.*Warning. The groups", opening)
    assert "cannot be put down to the brain" in opening
    for name in ("scores", "confusion", "confound", "checks", "clinical"):
        assert {f"figures/{name}.svg", f"figures/{name}.csv"} <= set(files)


def test_a_verdict_on_the_covariates_stands_beside_its_own_models_figures():
    result = audited(*Population(disease=4).study(0), QUICK)
    against = next(c for c in result.comparisons if c.reference == "covariates")
    of_another = replace(against, model="another_covariates", difference=0.777)
    sentence = added_sentence(replace(result, added=of_another))
    assert sentence.startswith("“all” (")
    assert f"is {against.difference:.2f} (" in sentence


def test_noise_is_not_called_a_result_and_missing_covariates_are_noted():
    cohort, study, features = Population().study(0)
    report = report_of(cohort, study.model_copy(update={"covariates": ()}), features)
    assert "not shown to do better than chance" in report.headline[0]
    assert [finding.code for finding in report.findings] == ["no_covariates"]


def test_the_participants_and_methods_hold_the_real_numbers():
    cohort, study, features = Population(disease=2).study(0)
    parameters = all_parameters(
        {"splits.n_splits": 7, "audit.permutations": 12, "audit.prevalence": 0.02}
    )
    report = report_of(cohort, study, features, parameters)
    rows = blocks(report, "Participants")[2].frame.set_index("")
    assert rows.loc["People"].tolist() == ["52", "36"]
    age = cohort.details["age"][52:]
    assert rows.iloc[1, 1].startswith(f"{age.mean():.1f} ± {age.std():.3g}")
    assert rows.loc["Usable seconds: median (range)"].tolist() == ["300 (300 to 300)"] * 2
    methods = str([block for block in blocks(report, "") if isinstance(block, str)])
    for fact in (
        "7 times",
        "12 permutations",
        "prevalence of 2%",
        "Features were invented.",
        np.__version__,
    ):
        assert fact in methods


def test_each_held_out_site_has_its_score():
    report = report_of(*Population(disease=2, sites=3).study(0))
    table = [block for block in blocks(report, "Held-out") if isinstance(block, Table)][1]
    assert table.frame["Sites held out"].tolist() == ["0", "1", "2"]
    assert "at these sites, each held out in turn" in report.headline[0]
    assert f"{table.frame['all'][2]} at 2" in report.headline[2]


@pytest.mark.parametrize("people", [5, 30])
def test_the_smallest_cohort_and_awkward_columns_still_give_a_report(people):
    cohort, study, features = Population(people, people).study(0)
    details, patient = cohort.details, cohort.visits["label"] == 1
    details["dose"], details["empty"], details["same"] = details["age"].where(patient), np.nan, 3.0
    details["name"], details["stage"] = cohort.visits["subject"], "early"
    features[["flat", "gap"]] = 0.0, np.nan
    columns = {
        "covariates": ("age", "dose", "empty", "same", "name"),
        "clinical": ("age", "empty", "same", "stage"),
    }
    parameters = all_parameters({"splits.n_splits": 2, "audit.permutations": 0})
    report = report_of(cohort, study.model_copy(update=columns), features, parameters)
    page = both_pages(render(report).files)
    assert "'stage' holds text" in page
    assert "Too few patients have differing values of same" in page
    assert report.summary["confounds"]["covariates"]["eeg_beyond"] == "too_little_overlap"


def test_the_adjusted_relation_chooses_the_verb():
    cohort, study, _ = Population(patients=200).study(0)
    noise, age = np.random.default_rng(1).normal(0, 5, (2, 252)), cohort.details["age"].to_numpy()
    cohort.details["edss"] = age + noise[0]

    def sentence(covariates):
        own = study.model_copy(update={"covariates": covariates})
        found = relate_to_clinical(cohort, own, age + noise[1], age, QUICK.audit)
        return relation_sentences(found, "predictor")[0]

    assert sentence(()).startswith("The predictor rises with edss")
    assert sentence(("age",)).startswith("The predictor is not shown to change with edss, with age")
