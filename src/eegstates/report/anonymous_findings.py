"""Findings as they read outside the hospital.

A finding keeps its sentence only if its code is listed as naming nobody. Any other keeps its code
and level under a general sentence, so a new kind of finding leaks nothing until it is listed here.
"""

from dataclasses import replace

from eegstates.core.findings import CONFOUNDS, Code, Finding

# Their sentences hold only counts, results, channels, and the names of columns and groups.
_NAME_NOBODY = {
    *CONFOUNDS,
    Code.ABSENT_RESPONSES,
    Code.ALTERNATING_TRIALS,
    Code.ARBITRARY_UNIT,
    Code.ATYPICAL_MAPS,
    Code.BASELINE_ASSUMED,
    Code.BASELINE_IMBALANCE,
    Code.BLOCKED_TRIALS,
    Code.CHANNELS_BY_POSITION,
    Code.CHANNELS_DROPPED,
    Code.CLINICAL_NOT_NUMERIC,
    Code.DOUBTFUL_ENDPOINT,
    Code.DROP_OUTS,
    Code.EMPTY_COLUMN,
    Code.EYES_MAY_CONTRIBUTE,
    Code.FEATURE_RESTATES_OUTCOME,
    Code.FEW_PATIENTS,
    Code.FEW_PERMUTATIONS,
    Code.IMPLAUSIBLE_LATENCY,
    Code.LOPSIDED_THRESHOLD,
    Code.LUCKY_PEAKS,
    Code.MANY_FACILITATED,
    Code.MARKS_DISAGREE,
    Code.MISPLACED_CHANNELS,
    Code.MISSING_AGE,
    Code.MISSING_DESCRIPTORS,
    Code.MISSING_ENDPOINT,
    Code.MIXED_MODEL_DOUBTFUL,
    Code.MIXED_MODEL_NOT_CONVERGED,
    Code.MIXED_MODEL_SIMPLIFIED,
    Code.MIXED_RATES,
    Code.PASS_BAND,
    Code.MIXED_REFERENCES,
    Code.MIXED_UNITS,
    Code.MOSTLY_GAMMA,
    Code.MUSCLES_MAY_CONTRIBUTE,
    Code.NOT_FOLLOWED_OVER_TIME,
    Code.NOT_SEARCHED,
    Code.NO_AGE,
    Code.NO_BASELINE,
    Code.NO_CORRELATIONS,
    Code.NO_COVARIATES,
    Code.NO_EFFECT_ESTIMATED,
    Code.NO_MODEL,
    Code.NO_REST_CLASS,
    Code.OCULAR_MAP,
    Code.ORDER_EFFECT,
    Code.PERIOD_CONFOUND,
    Code.POOR_MATCH,
    Code.RANK_TRANSFORMED,
    Code.REGRESSION_TO_THE_MEAN,
    Code.RELATIVES,
    Code.RUN_CONFOUND,
    Code.SET_UP_CHANGED_OVER_TIME,
    Code.SHORT_FRAMES,
    Code.SIMULATED_VALIDATION,
    Code.STATES_SAW_TEST_PEOPLE,
    Code.STATE_IS_NOT_REST,
    Code.TOO_FEW_PATIENTS,
    Code.TRIAL_COUNT_CONFOUND,
    Code.UNADJUSTED_PEOPLE,
    Code.UNEQUAL_CLEANING,
    Code.UNEQUAL_EXCLUSIONS,
    Code.UNKNOWN_POSITIONS,
    Code.UNUSED_KEYS,
    Code.VISITS_WITHOUT_TIME,
}
_IN_GENERAL = {
    Code.AFFECTED_LIMB_UNKNOWN: "Some patients' affected limbs were not given, or not understood.",
    Code.ANNOTATION_NOT_FOUND: "No recording has one of the annotations that the study names.",
    Code.COLUMN_AS_CATEGORIES: "A covariate has too many categories to show a difference.",
    Code.CONFLICTING_SCORES: "Scores that differ for one person on one day were not used.",
    Code.CONTRASTS_EXCLUDED: "Some contrasts could not be decoded, and were left out.",
    Code.DIAGNOSIS_CHANGED: "Some diagnoses changed; that at the first analysed visit counts.",
    Code.DUPLICATE_RECORDINGS: "Some files hold the same signal.",
    Code.IMPLAUSIBLE_AMPLITUDE: "Some recordings have an implausible amplitude.",
    Code.IMPLAUSIBLE_VALUES: "Some values in the tables are implausible.",
    Code.INCOMPLETE_SCORES: "Rows of scores that lack a person, date or score were not used.",
    Code.MICROSTATE_EXCLUSIONS: "Some recordings had too little clean signal for microstates.",
    Code.MISSING_FEATURES: "Some of the study's own features are missing, or were left out.",
    Code.PEOPLE_WITHOUT_RECORDINGS: "Some people in the participants table have no recording.",
    Code.RARE_CONDITION: "Few of the visits have one of the conditions.",
    Code.RECORDINGS_WITHOUT_PEOPLE: "Some recordings are of people who are not in the table.",
    Code.SAME_PERSON: "Some people seem to stand under several names, and were kept together.",
    Code.SCORES_WITHOUT_TRACES: "Scores of people without traces were not used.",
    Code.SEVERAL_SHEETS: "One of several sheets of a workbook was used.",
    Code.SIMILAR_NAMES: "Similar identifiers may have been wrongly joined or kept apart.",
    Code.START_ASSUMED: "Some traces do not say when the stimulus came, so latencies may be off.",
    Code.UNKNOWN_LIMBS: "Some traces were measured, but stand for no limb.",
    Code.UNREADABLE_TRACES: "Some files of traces could not be read.",
    Code.UNSAVED_FORMULAS: "Formulas without a saved value in a table were read as missing.",
    Code.VISIT_ORDER: "The names and dates of some people's visits disagree on their order.",
}
_WITHHELD = "The details are in the study's own report, as they may name people or files."


def anonymous_finding(finding: Finding) -> Finding:
    if finding.code in _NAME_NOBODY:
        return finding
    general = _IN_GENERAL.get(finding.code, f"{finding.code.replace('_', ' ').capitalize()}.")
    return replace(finding, sentence=f"{general} {_WITHHELD}")
