"""Every kind of outcome, from a cohort's features to the files of a report."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks.feature_cohorts import KINDS, Population, audited
from eegstates.project.parameters import all_parameters
from eegstates.report.audit.report import audited_report
from eegstates.report.audit.words import added_sentence, baseline_sentences
from eegstates.report.page import Figure, Title, all_blocks
from eegstates.report.parts import Parts
from eegstates.runtime import store
from eegstates.runtime.files import json_bytes

QUICK = all_parameters(
    {
        "splits.n_splits": 6,
        "audit.permutations": 39,
        "audit.permutation_splits": 3,
        "audit.confound_permutations": 500,
    }
)
COLUMNS = {
    "subtypes": ["label", "score", "score_HC", "score_RRMS", "score_SPMS"],
    "number": ["label", "score", "score_low", "score_high"],
    "event": ["label", "time", "score"],
}


def reported(cohort, study, features):
    audit = audited(cohort, study, features, QUICK)
    return audit, audited_report(Title("A study", "nobody"), cohort, study, audit, Parts())


def sections(report):
    return [*report.paper.sections, *report.sections]


@cache
def with_effect(kind):
    return reported(*Population(60, 60, disease=4, kind=kind).study(0))


@pytest.mark.parametrize("kind", KINDS[1:])
def test_a_planted_effect_is_reported_in_the_outcomes_own_terms(kind):
    audit, report = with_effect(kind)
    summary = json.loads(json_bytes(report.summary))
    assert summary["above_chance"]
    assert summary["permutation_test"]["p"] == 1 / 40
    assert [f.code for f in report.findings] == ["covariate_confound"] * (kind == "change")
    assert "not shown" not in report.headline[0]
    assert "patients" not in " ".join(report.headline)
    assert list(report.tables["metrics"])[2:] == list(audit.outcome.metrics)
    assert store.dumps(store.loads(store.dumps(audit))) == store.dumps(audit)


@pytest.mark.parametrize("kind", COLUMNS)
def test_predictions_have_the_columns_of_their_kind_and_the_figures_draw(kind):
    from matplotlib.figure import Figure as Canvas

    _, report = with_effect(kind)
    assert list(report.tables["predictions"])[4:] == COLUMNS[kind]
    for figure in (block for block in all_blocks(sections(report)) if isinstance(block, Figure)):
        figure.draw(canvas := Canvas(), figure.data, **figure.options)
        assert canvas.axes[0].has_data()


@pytest.mark.parametrize("kind", ["stages", "number", "event"])
def test_noise_is_no_result_and_promises_nothing_of_more_people(kind):
    _, report = reported(*Population(kind=kind).study(0))
    assert "is not shown to do better than chance" in report.headline[0]
    assert "would help" not in str([b for b in all_blocks(sections(report)) if isinstance(b, str)])
    assert {c["eeg_beyond"] for c in report.summary["confounds"].values()} == {"not_shown"}


def test_a_change_stands_beside_its_first_score_and_the_mean():
    audit, report = with_effect("change")
    errors = [audit.models[model]["mae"].mean for model in ("all", "first_score", "mean")]
    assert errors == sorted(errors)
    assert "The first score alone is off by" in report.headline[1]
    assert audit.results.coverage.mean > 0.9


def test_those_at_higher_held_out_risk_have_more_events():
    assert with_effect("event")[0].results.thirds["events"].is_monotonic_increasing


def test_a_score_that_only_restates_a_group_is_said_to():
    cohort, study, features = Population(kind="number").study(0)
    ill = np.arange(88) % 2
    cohort.visits["label"] = np.where(ill, 20 + cohort.visits["label"], 30)
    cohort.details["diagnosis"] = np.where(ill, "AD", "HC")
    audit, report = reported(cohort, study, features + ill[:, None])
    assert audit.above_chance
    assert "not shown to do more than restate" in " ".join(report.headline)
    patients, controls = report.summary["within_groups"]
    assert patients["low"] < 0.5 < patients["high"]
    assert np.isnan(controls["mean"])
    assert "adds" not in {confound.verdict for confound in audit.confounds}


def test_people_on_a_drug_are_not_called_patients():
    cohort, study, features = Population(disease=3).study(0)
    _, report = reported(
        replace(cohort, target=None, group_names=("placebo", "drug")), study, features
    )
    texts = [b for b in all_blocks(sections(report)) if isinstance(b, str)] + report.headline
    assert "36 people in 'drug' from 52 people in 'placebo'" in report.headline[0]
    assert not [text for text in texts if "patients" in text or "controls" in text]


def test_sites_that_settle_the_diagnosis_support_no_claim():
    cohort, study, features = Population(40, 40, sites=2).study(0)
    labels = cohort.visits["label"].to_numpy()
    cohort.details["site"] += 2 * labels
    audit, report = reported(cohort, study, features + labels[:, None])
    assert audit.score.mean > 0.9
    assert report.findings[0].code == "site_is_diagnosis"
    assert "--pipelines robustness" in report.findings[0].sentence
    assert "never saw" not in " ".join(report.headline)
    assert "adds" not in {confound.verdict for confound in audit.confounds}


def test_a_held_out_site_stays_unadjusted_with_a_note():
    cohort, study, features = Population(disease=2, sites=3).study(0)
    cohort.details.loc[:1, "age"] = np.nan
    study = study.model_copy(update={"covariates": ("age", "sex", "site")})
    cohort = replace(cohort, covariates=study.covariates, adjust=study.covariates)
    (note,) = (f for f in reported(cohort, study, features)[1].findings if f.level == "note")
    assert "2 test people for age and 88 test people for site" in note.sentence


def test_the_eeg_is_said_to_improve_on_the_covariates_only_where_nothing_else_could():
    def sentences(**confound):
        cohort, study, features = Population(99, 99, disease=4, kind="number", **confound).study(0)
        found = audited(cohort, study, features, QUICK)
        gain = next(c for c in found.comparisons if c.reference == "covariates")
        assert gain.low > 0
        found = replace(found, added=gain)
        return added_sentence(found), " ".join(baseline_sentences(found))

    abstract, results = sentences()
    assert abstract.startswith("The EEG improves on age and sex") and "confound" not in results
    abstract, results = sentences(mains_gap=1)
    assert abstract.startswith("The EEG is not shown to improve on age and sex")
    assert results.endswith("A confound or chance could account for that gain.")
