"""The microstates report: descriptive alone, or with the model and its audit."""

from typing import Any

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort, condition_suffix
from eegstates.core.findings import Code, Finding
from eegstates.core.study import Study
from eegstates.core.words import counted, joined, listing
from eegstates.evaluation.audit.checks import Audit
from eegstates.evaluation.model import Evaluation
from eegstates.methods.microstates.analysis import Analysis
from eegstates.methods.microstates.cohort import Features, Screened
from eegstates.methods.microstates.maps import Maps
from eegstates.methods.microstates.naming import blink_similarity
from eegstates.methods.microstates.report import by_group
from eegstates.methods.microstates.report import sections as parts
from eegstates.methods.microstates.report.methods import microstate_methods
from eegstates.methods.microstates.settings import MicrostateSettings
from eegstates.report.audit.kinds import outcome_report
from eegstates.report.audit.names import WHAT_DIFFERS
from eegstates.report.audit.report import audited_report
from eegstates.report.cohort import cohort_report
from eegstates.report.over_time import over_time_parts
from eegstates.report.page import Report, Section, Title, Topic
from eegstates.report.paper import Paper, limitation
from eegstates.report.parts import Parts, listed_models
from eegstates.signal.positions import channel_positions

TITLE = Title("Microstates", "Metzger and others (2024)")
UNITS = {
    "gev": "share of variance",
    "gfp": "µV",
    "coverage": "share of time",
    "occurrence": "per s",
    "transition": "probability",
    "entropy": "nats",
    "autoinformation": "nats",
    "predictor": "score",
}
MIN_SIMILARITY = 0.75
BLINK_CORRELATION = 0.93
_LIMITS = (
    "Durations and the entropy rate depend on the sampling rate and the filters, and the tests of "
    "symmetry and stationarity gain power with a recording's length."
)
_TWO_COUNTS = (
    "The main text counts measures by rank tests without covariates, under an adaptive false "
    "discovery rate. The models' features are counted by regression, under the ordinary rate, so "
    "the two counts can differ."
)


def microstate_report(
    screened: Screened,
    maps: Maps,
    features: Features,
    model: Evaluation | None,
    audit: Audit | None,
    analysis: Analysis,
    study: Study,
    settings: MicrostateSettings,
) -> Report:
    cohort = screened.cohort
    fdr = settings.false_discovery_rate
    summary = _summary(screened, maps, features, analysis, fdr)
    explained = (
        f"{len(maps.names)} microstate maps explain {summary['explained_variance']:.0%} of the "
        f"variance in the EEG of {counted(summary['people'], 'person', 'people')}"
    )
    at_peaks = f"{explained}, and {maps.explained.sum():.0%} at its peaks of field power alone."
    figures = parts.measure_figures(features, maps.names, cohort)
    results = [
        parts.maps_section(maps, cohort, at_peaks),
        parts.groups_section(analysis.groups, figures, cohort, fdr),
        by_group.transitions_section(analysis, cohort, fdr),
        parts.clinical_section(analysis.clinical, cohort, fdr),
        parts.later_section(analysis, features.measures, cohort, settings),
        limitation(_LIMITS),
    ]
    group_maps = by_group.group_map_blocks(analysis.group_maps, cohort)
    content = microstate_methods(cohort, maps, model is not None, analysis, settings) + Parts(
        headline=[f"{explained}.", *_test_sentences(analysis, cohort, fdr)],
        findings=_map_findings(maps, cohort) + _findings(model, analysis, study),
        paper=Paper(sections=results),
        sections=[
            parts.cleaning_section(screened.quality, cohort),
            Section(parts.MAPS, group_maps, Topic.MAIN_RESULT),
            parts.sequence_section(features, maps.names, cohort, settings),
        ],
        packages=["statsmodels"],
        tables=_tables(screened, maps, features, model, analysis),
        summary={"microstates": summary},
    )
    content += over_time_parts(analysis.over_time, UNITS)
    if not (model and audit):
        return cohort_report(TITLE, cohort, study, content + Parts(paper=_descriptive_abstract()))
    content += Parts(
        paper=Paper(question=f"Can EEG microstates {outcome_report(audit).aim()}?"),
        sections=[Section(WHAT_DIFFERS, [_TWO_COUNTS], Topic.DIFFERENCES)],
    )
    return audited_report(TITLE, cohort, study, audit, listed_models([model]) + content)


def _descriptive_abstract() -> Paper:
    return Paper(
        question="Which microstates make up the EEG, and how do people move between them?",
        objective=["To describe the EEG as a sequence of a few scalp maps."],
        design=["Maps were clustered from peaks of field power, and fitted back to every sample."],
        not_ruled_out=["any confound, as none was checked"],
        conclusion=["The measures describe these people. No model was tested on others."],
    )


def _tables(
    screened: Screened, maps: Maps, features: Features, model: Evaluation | None, analysis: Analysis
) -> dict[str, pd.DataFrame]:
    cohort = screened.cohort
    tables = {
        "features": cohort.labelled(features.measures, features.g_tests),
        "maps": parts.map_table(maps, cohort.channels),
        "group_maps": by_group.group_map_table(analysis.group_maps, cohort),
        "cleaning": screened.quality,
        "group_tests": analysis.groups,
        "correlations": analysis.clinical,
        "later_change": analysis.later,
        "stationarity": analysis.stationarity.shares,
        "stationarity_tests": analysis.stationarity.tests,
        "symmetry": analysis.symmetry.shares if analysis.symmetry else None,
        "symmetry_tests": analysis.symmetry.tests if analysis.symmetry else None,
        "importances": model.explanation if model else None,
    }
    return {name: table for name, table in tables.items() if table is not None and len(table)}


def _summary(
    screened: Screened, maps: Maps, features: Features, analysis: Analysis, fdr: float
) -> dict[str, Any]:
    cohort = screened.cohort
    tests = {
        "group_differences": analysis.groups,
        "clinical_correlations": analysis.clinical,
        "later_change": analysis.later,
    }
    return {
        "classes": list(maps.names),
        "people": int(cohort.visits["first"].sum()),
        "visits": len(cohort.visits),
        "explained_variance_at_peaks": maps.explained.sum(),
        "explained_variance": _mean(features, cohort, "gev"),
        "entropy": _mean(features, cohort, "entropy"),
        "entropy_rate": _mean(features, cohort, "entropy_rate"),
    } | {
        name: {"tested": int(table["p"].count()), "found": parts.discoveries(table, fdr)}
        for name, table in tests.items()
        if len(table)
    }


def _mean(features: Features, cohort: Cohort, measure: str) -> float:
    """The mean of a measure over first visits and conditions."""
    columns = [measure + condition_suffix(condition) for condition in cohort.conditions]
    return float(features.measures[cohort.visits["first"]].filter(columns).mean(axis=None))


def _test_sentences(analysis: Analysis, cohort: Cohort, fdr: float) -> list[str]:
    tests = {parts.WITH_SCORES: analysis.clinical, parts.WITH_CHANGE: analysis.later}
    return [
        *([parts.groups_sentence(analysis.groups, cohort, fdr)] if len(analysis.groups) else []),
        *(parts.count_sentence(table, claim, fdr) for claim, table in tests.items() if len(table)),
    ]


def _map_findings(maps: Maps, cohort: Cohort) -> list[Finding]:
    findings = []
    ocular = blink_similarity(maps.values, channel_positions(cohort.channels)) > BLINK_CORRELATION
    if blinks := np.array(maps.names)[ocular].tolist():
        sentence = (
            f"Map {joined(blinks)} looks like a blink, so its measures may count eye movements "
            "rather than brain activity. Use recordings with eyes closed, or with blinks removed."
        )
        findings.append(Finding(Code.OCULAR_MAP, sentence))
    if unlike := np.array(maps.names)[maps.similarity < MIN_SIMILARITY].tolist():
        sentence = (
            f"No map is a close match for the classical {joined(unlike)} (correlation under "
            f"{MIN_SIMILARITY}). Look at the maps before comparing with other studies."
        )
        findings.append(Finding(Code.ATYPICAL_MAPS, sentence))
    return findings


def _findings(model: Evaluation | None, analysis: Analysis, study: Study) -> list[Finding]:
    findings = list(analysis.findings)
    if not model and study.target:
        sentence = "Too few people are left after cleaning to test a model."
        findings.append(Finding(Code.NO_MODEL, sentence))
    elif not model:
        sentence = "The study has no 'target', so nothing is compared and no model is tested."
        findings.append(Finding(Code.NO_MODEL, sentence, "note"))
    if study.clinical and analysis.clinical.empty:
        sentence = f"Too few people have a number for {listing(study.clinical)} to correlate it."
        findings.append(Finding(Code.NO_CORRELATIONS, sentence, "note"))
    return findings
