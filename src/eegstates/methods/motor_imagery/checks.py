"""Quality checks of a motor imagery study, as findings for the report."""

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.findings import Code, Finding
from eegstates.core.study import Study
from eegstates.core.words import listing, p_phrase
from eegstates.methods.motor_imagery.cohort import Decoding, group_names
from eegstates.methods.motor_imagery.contrasts import AGAINST_REST
from eegstates.methods.motor_imagery.names import is_rest
from eegstates.methods.motor_imagery.settings import MotorImagerySettings
from eegstates.stats.imbalance import find_imbalance

_FLAWS = {
    Code.ALTERNATING_TRIALS: "the previous cue gives the class away, as where rest always follows "
    "a movement. The decoder may be reading the after-effects of the previous trial, and a latency "
    "can come out too early.",
    Code.BLOCKED_TRIALS: "trials of one class come in blocks. Any slow change in the EEG can then "
    "pass for movement, so every accuracy may be too high, and p-values are unreliable.",
    Code.RUN_CONFOUND: "the runs hold very different shares of the two classes. The p-values allow "
    "for that, but the accuracies may partly reflect differences between runs.",
}
_CONFOUNDS = {
    Code.COVARIATE_CONFOUND: "A difference in decoding may be due to that: no test adjusts for it.",
    Code.ACQUISITION_CONFOUND: "A difference in decoding may come from the set-up.",
    Code.TRIAL_COUNT_CONFOUND: "Fewer trials give higher lucky peaks and lower nested accuracy.",
}


def check_decoding(
    cohort: Cohort, study: Study, decoding: Decoding, settings: MotorImagerySettings, seed: int
) -> list[Finding]:
    """Findings on design flaws, peaks that may be chance, exclusions and group confounds."""
    return [
        *_design_findings(decoding.peaks),
        *_lucky_peaks(decoding.peaks, settings),
        *_exclusion_findings(study, decoding, settings),
        *_not_compared(cohort),
        *_confounds(cohort, study, decoding.first_peaks, settings.alpha, seed),
    ]


def _not_compared(cohort: Cohort) -> list[Finding]:
    if not cohort.has_outcome or group_names(cohort):
        return []
    sentence = (
        f"Motor imagery compares groups only, so decoding is not related to {cohort.outcome.noun}. "
        "peaks.csv has each person's scores; to compare groups, name them under 'target'."
    )
    return [Finding(Code.NO_MODEL, sentence)]


def _design_findings(peaks: pd.DataFrame) -> list[Finding]:
    findings = []
    for code, sentence in _FLAWS.items():
        if len(flawed := peaks[peaks["flaws"].str.contains(code)]):
            names = listing(flawed["contrast"].unique(), 4)
            where = f"{len(flawed)} of {len(peaks)} contrasts ({names})"
            findings.append(Finding(code, f"In {where}, {sentence}"))
    return findings


def _lucky_peaks(peaks: pd.DataFrame, settings: MotorImagerySettings) -> list[Finding]:
    high = peaks[peaks["accuracy"] >= settings.useful_accuracy]
    if not (lucky := int((high["p_value"] > settings.alpha).sum())):
        return []
    sentence = (
        f"Of the {len(high)} peaks that reach {settings.useful_accuracy:.0%}, {lucky} could be "
        "luck: the best of hundreds of points is often as high when the labels are shuffled. "
        "Quote nested accuracy, and read no frequency or latency from those peaks."
    )
    return [Finding(Code.LUCKY_PEAKS, sentence)]


def _exclusion_findings(
    study: Study, decoding: Decoding, settings: MotorImagerySettings
) -> list[Finding]:
    findings, peaks = [], decoding.peaks
    if len(excluded := decoding.excluded):
        subject, _, contrast, reason = excluded.iloc[0]
        lost = sorted(set(excluded["subject"]) - set(peaks["subject"]))
        sentence = (
            f"{len(excluded)} of {len(excluded) + len(peaks)} contrasts were excluded"
            + (f", and none is left for {listing(lost)}" if lost else "")
            + f"; excluded_contrasts.csv gives each reason. For {subject}, '{contrast}': {reason}"
        )
        findings.append(Finding(Code.CONTRASTS_EXCLUDED, sentence))
    if not any(map(is_rest, study.events)):
        sentence = "No class under 'events' is named 'rest', so all count as movements."
        findings.append(Finding(Code.NO_REST_CLASS, sentence, "note"))
    if decoding.unread_limbs and (peaks["kind"] == AGAINST_REST).any():
        cells = listing(f"'{cell}' ({who})" for who, cell in decoding.unread_limbs.items())
        sentence = (
            f"In the column '{settings.affected_column}', {cells} cannot be matched to the classes "
            "under 'events', so those people are left out of the comparison of limbs. Use words "
            "from the classes' names, or 'none'."
        )
        findings.append(Finding(Code.AFFECTED_LIMB_UNKNOWN, sentence))
    most_contrasts = peaks.groupby(["subject", "session"]).size().max()
    if (1 + settings.decoding.permutations) * settings.alpha < most_contrasts:
        sentence = (
            f"With {settings.decoding.permutations} permutations, one decodable contrast among a "
            "person's others cannot pass correction. Raise motor_imagery.decoding.permutations."
        )
        findings.append(Finding(Code.FEW_PERMUTATIONS, sentence, "note"))
    return findings


def _confounds(
    cohort: Cohort, study: Study, peaks: pd.DataFrame, alpha: float, seed: int
) -> list[Finding]:
    visits = cohort.visits
    rows = np.flatnonzero(visits["first"] & visits["subject"].isin(peaks["subject"]))
    if not group_names(cohort) or visits["label"].iloc[rows].nunique() < 2:
        return []
    trials = (peaks["trials_movement"] + peaks["trials_other"]).groupby(peaks["subject"]).mean()
    tables = {
        Code.COVARIATE_CONFOUND: cohort.details[list(study.covariates)],
        Code.ACQUISITION_CONFOUND: cohort.acquisition,
        Code.TRIAL_COUNT_CONFOUND: visits["subject"].map(trials).to_frame("trials per contrast"),
    }
    findings = []
    for code, table in tables.items():
        imbalance = find_imbalance(table.iloc[rows], cohort.outcome[rows], alpha, seed)
        if columns := imbalance.imbalanced_columns:
            sentence = f"The groups differ in {listing(columns)} ({p_phrase(imbalance.p)})."
            findings.append(Finding(code, f"{sentence} {_CONFOUNDS[code]}"))
    return findings
