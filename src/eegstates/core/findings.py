"""Findings: the warnings and notes that a reader must know before trusting a result."""

from dataclasses import dataclass
from enum import StrEnum, auto
from typing import Literal


class Code(StrEnum):
    """Every kind of finding. Users' scripts read these, in lower case, so none may go."""

    ABSENT_RESPONSES = auto()
    ACQUISITION_CONFOUND = auto()
    AFFECTED_LIMB_UNKNOWN = auto()
    ALTERNATING_TRIALS = auto()
    ANNOTATION_NOT_FOUND = auto()
    ARBITRARY_UNIT = auto()
    ATYPICAL_MAPS = auto()
    BASELINE_ASSUMED = auto()
    BASELINE_IMBALANCE = auto()
    BEHAVIOUR_CONFOUND = auto()
    BLOCKED_TRIALS = auto()
    CHANNELS_BY_POSITION = auto()
    CHANNELS_DROPPED = auto()
    CLINICAL_NOT_NUMERIC = auto()
    COLUMN_AS_CATEGORIES = auto()
    CONFLICTING_SCORES = auto()
    CONTRASTS_EXCLUDED = auto()
    COVARIATE_CONFOUND = auto()
    DIAGNOSIS_CHANGED = auto()
    DOUBTFUL_ENDPOINT = auto()
    DROP_OUTS = auto()
    DUPLICATE_RECORDINGS = auto()
    EMPTY_COLUMN = auto()
    EYES_MAY_CONTRIBUTE = auto()
    FEATURE_RESTATES_OUTCOME = auto()
    FEW_PATIENTS = auto()
    FEW_PERMUTATIONS = auto()
    IMPLAUSIBLE_AMPLITUDE = auto()
    IMPLAUSIBLE_LATENCY = auto()
    IMPLAUSIBLE_VALUES = auto()
    INCOMPLETE_SCORES = auto()
    JOINT_CONFOUND = auto()
    LOPSIDED_THRESHOLD = auto()
    LUCKY_PEAKS = auto()
    MANY_FACILITATED = auto()
    MARKS_DISAGREE = auto()
    MICROSTATE_EXCLUSIONS = auto()
    MISPLACED_CHANNELS = auto()
    MISSING_AGE = auto()
    MISSING_DESCRIPTORS = auto()
    MISSING_ENDPOINT = auto()
    MISSING_FEATURES = auto()
    MIXED_MODEL_DOUBTFUL = auto()
    MIXED_MODEL_NOT_CONVERGED = auto()
    MIXED_MODEL_SIMPLIFIED = auto()
    MIXED_RATES = auto()
    PASS_BAND = auto()
    MIXED_REFERENCES = auto()
    MIXED_UNITS = auto()
    MOSTLY_GAMMA = auto()
    MUSCLES_MAY_CONTRIBUTE = auto()
    NOT_FOLLOWED_OVER_TIME = auto()
    NOT_SEARCHED = auto()
    NO_AGE = auto()
    NO_BASELINE = auto()
    NO_CORRELATIONS = auto()
    NO_COVARIATES = auto()
    NO_EFFECT_ESTIMATED = auto()
    NO_MODEL = auto()
    NO_REST_CLASS = auto()
    OCULAR_MAP = auto()
    ORDER_EFFECT = auto()
    PEOPLE_WITHOUT_RECORDINGS = auto()
    PERIOD_CONFOUND = auto()
    POOR_MATCH = auto()
    RANK_TRANSFORMED = auto()
    RARE_CONDITION = auto()
    RECORDINGS_WITHOUT_PEOPLE = auto()
    REGRESSION_TO_THE_MEAN = auto()
    RELATIVES = auto()
    RUN_CONFOUND = auto()
    SAME_PERSON = auto()
    SCORES_WITHOUT_TRACES = auto()
    SET_UP_CHANGED_OVER_TIME = auto()
    SEVERAL_SHEETS = auto()
    SHORT_FRAMES = auto()
    SIMILAR_NAMES = auto()
    SIMULATED_VALIDATION = auto()
    SITE_IS_DIAGNOSIS = auto()
    START_ASSUMED = auto()
    STATES_SAW_TEST_PEOPLE = auto()
    STATE_IS_NOT_REST = auto()
    TOO_FEW_PATIENTS = auto()
    TRIAL_COUNT_CONFOUND = auto()
    UNADJUSTED_PEOPLE = auto()
    UNEQUAL_CLEANING = auto()
    UNEQUAL_EXCLUSIONS = auto()
    UNKNOWN_LIMBS = auto()
    UNKNOWN_POSITIONS = auto()
    UNLISTED_CONFOUND = auto()
    UNREADABLE_TRACES = auto()
    UNSAVED_FORMULAS = auto()
    UNUSED_KEYS = auto()
    VISITS_WITHOUT_TIME = auto()
    VISIT_ORDER = auto()


# What else may have told the training people apart. A saved model carries these with it.
CONFOUNDS = {
    Code.ACQUISITION_CONFOUND: "the recording set-up",
    Code.BEHAVIOUR_CONFOUND: "behaviour during the recording",
    Code.COVARIATE_CONFOUND: "the covariates",
    Code.JOINT_CONFOUND: "the covariates and the set-up together",
    Code.SITE_IS_DIAGNOSIS: "the site",
    Code.UNLISTED_CONFOUND: "other columns of the participants table",
}


@dataclass(frozen=True)
class Finding:
    """A plain sentence with a stable code. Warnings stand next to the report's headline."""

    code: Code
    sentence: str
    level: Literal["warning", "note"] = "warning"
