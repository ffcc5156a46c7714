"""A cohort's search and report, with planted measures in place of its signals."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import eegstates
from eegstates.methods.brain_states.report.unlabelled import unlabelled_parts
from eegstates.methods.brain_states.unlabelled import map_people
from eegstates.methods.subtypes import analysis
from eegstates.methods.subtypes.report import subtypes_parts
from eegstates.project.parameters import all_parameters

SETTINGS = all_parameters()
KINDS = np.arange(20) % 2


@pytest.fixture(scope="module")
def stored(finished):
    catalog = eegstates.open_catalog(finished.study)
    names = ("cohort", "markers", "state_amplitudes", "params:study")
    return {name: catalog.load(name) for name in names}


def unlabelled(cohort):
    return replace(cohort, visits=cohort.visits.assign(label=np.nan), target=None)


def searched(monkeypatch, stored, cohort):
    def planted(function, jobs, title):
        halves = np.random.default_rng(0).normal(size=(len(jobs), 2, 4, 19))
        halves[::2, :, 2, :4] += 20
        halves[1::2, :, 3, :4] += 20
        return halves

    monkeypatch.setattr(analysis, "cached_map", planted)
    # Resamples of so few people would leave a side too small.
    monkeypatch.setattr("eegstates.methods.subtypes.search.RESAMPLED_SHARE", 1)
    study = stored["params:study"]
    result = analysis.search_cohort(cohort, study, SETTINGS.spectral, SETTINGS.audit, 0)
    return subtypes_parts(cohort, result, stored["markers"], pd.DataFrame())


def test_only_the_patients_are_listed_and_too_few_show_no_subtypes(monkeypatch, stored):
    parts, visits = searched(monkeypatch, stored, stored["cohort"]), stored["cohort"].visits
    table = parts.tables["subtypes"]
    assert list(table["subject"]) == sorted(visits["subject"][visits["label"] == 1])
    assert (table[["subtype", "probability"]] == 1).all(axis=None)
    assert "a search needs 20" in parts.headline[0]


def test_one_member_of_each_family_is_searched(monkeypatch, stored):
    cohort = unlabelled(stored["cohort"])
    cohort = replace(cohort, visits=cohort.visits.assign(family=np.arange(20) // 2))
    parts = searched(monkeypatch, stored, cohort)
    assert (parts.summary["subtypes"]["people"], len(parts.tables["subtypes"])) == (10, 20)
    assert any("left out 10 people" in finding.sentence for finding in parts.findings)


@pytest.mark.parametrize(("column", "count"), [("edss", 2), ("site", 1)])
def test_a_site_explains_a_split_and_a_clinical_score_does_not(monkeypatch, stored, column, count):
    details = stored["cohort"].details.assign(**{column: KINDS})
    cohort = replace(unlabelled(stored["cohort"]), details=details, covariates=(), withheld=None)
    parts = searched(monkeypatch, stored, cohort)
    assert parts.summary["subtypes"]["count"] == count
    names = {name.partition(" and ")[0] for name in parts.summary["subtypes"]["names"]}
    assert names == ({"more frontal alpha", "more frontal beta"} if count == 2 else set())
    assert any("(site), and is no subtype" in f.sentence for f in parts.findings) == (count == 1)
    tests = parts.tables["comparisons"].query("against == 'subtype' and column == 'edss'")
    assert (tests["p"] < 0.01).sum() == count - 1


def test_a_cohort_without_a_target_is_mapped_and_related_to_its_scores(monkeypatch, stored):
    markers, amplitudes = stored["markers"], stored["state_amplitudes"]
    slowing = markers.values["slow_fast_ratio"][markers.rows["condition"] == "ec"].to_numpy()
    cohort = unlabelled(stored["cohort"])
    cohort = replace(cohort, details=cohort.details.assign(edss=slowing))
    monkeypatch.setattr(  # importing UMAP takes seconds
        "eegstates.methods.brain_states.unlabelled.cached_calls",
        lambda calls, title: [(calls[0][1][:, :2], None)],
    )
    study = stored["params:study"]
    people = map_people(cohort, amplitudes, markers, study, SETTINGS.modelling.umap, 0)
    assert len(people.positions) == 20
    parts = unlabelled_parts(cohort, people, 0.05, is_followed=False)
    assert "random sample" not in repr(parts.paper)
    monkeypatch.setattr("eegstates.methods.brain_states.report.groups.MOST_FITTED", 19)
    assert "more than 19 people" in repr(unlabelled_parts(cohort, people, 0.05, False).paper)
    headline = parts.headline
    assert (
        "edss with “Ratio of slow to fast power (eyes closed)” (Spearman's rho 1.00)" in headline[1]
    )
