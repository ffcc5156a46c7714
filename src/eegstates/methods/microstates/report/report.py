"""The microstates report: descriptive alone, or with the model and its audit."""

from typing import Any

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort, condition_suffix
from eegstates.core.findings import Code, Finding
from eegstates.core.outcome import Outcome
from eegstates.core.study import Study
from eegstates.core.words import counted, joined, listing, percent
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
from eegstates.report.audit.report import audited_report
from eegstates.report.cohort import cohort_report
from eegstates.report.over_time import over_time_parts
from eegstates.report.page import Report, Title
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
    stationarity = by_group.stationarity_blocks(analysis.stationarity, cohort, fdr)
    content = Parts(
        headline=_headline(summary, analysis, cohort.outcome, fdr),
        findings=_map_findings(maps, cohort) + _findings(model, analysis, study),
        sections=[
            parts.maps_section(
                maps, cohort, by_group.group_map_blocks(analysis.group_maps, cohort)
            ),
            parts.measures_section(features, maps.names, cohort),
            parts.sequence_section(features, maps.names, cohort, settings, stationarity),
            parts.groups_section(analysis.groups, cohort, fdr),
            parts.clinical_section(analysis.clinical, cohort, fdr),
            parts.later_section(analysis, features.measures, cohort, settings),
        ],
        methods=microstate_methods(cohort, maps, model is not None, analysis, settings),
        packages=["statsmodels"],
        tables=_tables(screened, maps, features, model, analysis),
        summary={"microstates": summary},
    )
    content += over_time_parts(analysis.over_time, UNITS)
    content += Parts(sections=[parts.cleaning_section(screened.quality, cohort)])
    if model and audit:
        return audited_report(TITLE, cohort, study, audit, listed_models([model]) + content)
    return cohort_report(TITLE, cohort, study, content)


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


def _headline(
    summary: dict[str, Any], analysis: Analysis, outcome: Outcome, fdr: float
) -> list[str]:
    people = counted(summary["people"], "person", "people")
    sentences = [
        f"{len(summary['classes'])} microstate maps explain {summary['explained_variance']:.0%} "
        f"of the variance in the EEG of {people}."
    ]
    tests = {
        f"microstate measures {outcome.association}": analysis.groups,
        "correlations with clinical scores hold": analysis.clinical,
        "correlations with later change in a score hold": analysis.later,
    }
    for claim, table in tests.items():
        if len(table):
            sentences.append(
                f"{parts.discoveries(table, fdr) or 'None'} of {table['p'].count()} {claim} at a "
                f"false discovery rate of {percent(fdr)}, with no adjustment for confounds."
            )
    return sentences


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
