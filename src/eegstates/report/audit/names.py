"""What the audit's metrics, facts and baselines are called."""

from collections.abc import Mapping

from eegstates.evaluation.audit.baselines import (
    ACQUISITION,
    BEHAVIOUR,
    COVARIATES,
    FIRST_SCORE,
    MEAN,
)
from eegstates.evaluation.audit.checks import Audit

# The titles of the sections that a method shares with the audit, or with another method.
WHAT_DIFFERS, CLINICAL_SCORES = "What differs in the EEG", "Clinical scores"
LEADING_FEATURES = "The leading features"
METRICS = {
    "roc_auc": "ROC AUC",
    "balanced_accuracy": "balanced accuracy",
    "sensitivity": "sensitivity",
    "specificity": "specificity",
    "precision": "precision",
    "recall": "recall",
    "f1": "F1",
    "r2": "R²",
    "mae": "mean absolute error",
    "pearson_r": "Pearson's r",
    "spearman_rho": "Spearman's ρ",
    "c_index": "concordance",
    "support": "support",
}
SHORT_METRICS = METRICS | {"c_index": "C-index"}
BASELINES = {
    MEAN: "The training people's mean, for everyone",
    FIRST_SCORE: "The score at the first visit",
    COVARIATES: "The study's covariates",
    ACQUISITION: "Facts of the recording set-up, such as rate and length",
    BEHAVIOUR: "Drowsiness, open eyes, time in activations, blinks and muscle",
}
_BASELINE_TITLES = {
    MEAN: "The mean",
    FIRST_SCORE: "First score alone",
    COVARIATES: "Covariates alone",
    ACQUISITION: "Set-up alone",
    BEHAVIOUR: "Behaviour alone",
}
# Facts of the set-up and of behaviour: the name in a sentence, and the unit.
_FACTS = {
    "sampling_rate": ("sampling rate", "Hz"),
    "seconds": ("length", "s"),
    "gain": ("gain", "µV per bit"),
    "mains_noise": ("mains noise", "dB re 1 µV²"),
    "high_pass_hz": ("high-pass edge", "Hz"),
    "low_pass_hz": ("low-pass edge", "Hz"),
    "drift_db": ("slow drift", "dB"),
    "notch_hz": ("notch", "Hz"),
    "narrow_line_hz": ("narrow spectral line", "Hz"),
    "noise_floor_db": ("noise floor", "dB re 1 µV²/Hz"),
    "quantisation_uv": ("quantisation", "µV"),
    "rank": ("rank of the channels", ""),
    "hour": ("hour of the day", ""),
    "drowsy_share": ("drowsiness", "share"),
    "eyes_open_share": ("time with open eyes", "share"),
    "hyperventilation_share": ("time in hyperventilation", "share"),
    "photic_share": ("time in photic stimulation", "share"),
    "artefact_share": ("time with artefacts", "share"),
    "blinks_per_minute": ("blinks", "per minute"),
    "muscle": ("muscle tension", "log ratio"),
    "cleaned_channels": ("bad channels", ""),
    "cleaned_blinks_per_minute": ("blinks removed", "per minute"),
    "cleaned_muscle_share": ("muscle activity removed", "share"),
    "cleaned_loud_share": ("loud stretches removed", "share"),
}


def model_title(model: str, titles: Mapping[str, str]) -> str:
    """A model's one name on a page, from `Audit.titles`. One without a title keeps its code."""
    return {**_BASELINE_TITLES, **titles}.get(model, model)


def quoted(title: str) -> str:
    """A model's title as it stands in a sentence."""
    return f"“{title}”"


def named(audit: Audit, model: str = "") -> str:
    """The quoted title of one of the audit's models, by default of the headline model."""
    return quoted(model_title(model or audit.headline, audit.titles))


def metric_title(metric: str) -> str:
    """A metric's name with a capital, for headings and axes."""
    return METRICS[metric][0].upper() + METRICS[metric][1:]


def with_article(metric: str) -> str:
    return f"{'an' if metric == 'r2' else 'a'} {METRICS[metric]}"


def fact_name(baseline: str, column: str) -> str:
    """A confounder's name in a sentence. The user's own columns keep their spelling."""
    if baseline not in (ACQUISITION, BEHAVIOUR):
        return column
    return _FACTS.get(column, (column.replace("_", " "),))[0]


def fact_label(baseline: str, column: str) -> str:
    """The name with its unit, for tables and axes."""
    unit = _FACTS.get(column, ("", ""))[1] if baseline in (ACQUISITION, BEHAVIOUR) else ""
    return fact_name(baseline, column) + (f" ({unit})" if unit else "")
