"""External validation: how a saved model scores people with known labels whom it never saw."""

from dataclasses import dataclass

import numpy as np

from eegstates.core.parameters.audit import AuditSettings
from eegstates.core.words import percent
from eegstates.evaluation.intervals import Design, Estimate, estimate
from eegstates.evaluation.metrics import confusion
from eegstates.stats.auc import roc_auc

_WORDS = {
    "roc_auc": "ROC AUC",
    "sensitivity": "sensitivity",
    "specificity": "specificity",
    "balanced_accuracy": "balanced accuracy",
}


@dataclass(frozen=True)
class Validation:
    """`scores` holds those of `_WORDS` that the groups present allow."""

    controls: int
    patients: int
    scores: dict[str, Estimate]


def validate(labels: np.ndarray, scores: np.ndarray, settings: AuditSettings) -> Validation:
    """From one score per person. The model is fixed, so only the people are uncertain."""
    counts = confusion(labels, scores, settings.threshold)
    controls, patients = counts.sum(axis=1).tolist()
    values = {}
    if patients and controls:
        values["roc_auc"] = float(roc_auc(labels, scores))
    if patients:
        values["sensitivity"] = float(counts[1, 1] / patients)
    if controls:
        values["specificity"] = float(counts[0, 0] / controls)
    if patients and controls:
        values["balanced_accuracy"] = (values["sensitivity"] + values["specificity"]) / 2
    design = Design((max(controls, 1), max(patients, 1)), test_share=0, by_site=False)
    # Two equal values have no spread, which leaves the interval that the number of people allows.
    estimates = {
        name: estimate([value, value], name, design, settings.confidence)
        for name, value in values.items()
    }
    return Validation(controls, patients, estimates)


def validation_sentence(
    validation: Validation, group_names: tuple[str, str], settings: AuditSettings
) -> str:
    scores = ", ".join(f"{_WORDS[name]} {value}" for name, value in validation.scores.items())
    return (
        f"External validation on {validation.patients} patients ({group_names[1]}) and "
        f"{validation.controls} controls ({group_names[0]}), with {percent(settings.confidence)} "
        f"intervals and a threshold of {settings.threshold:g}: {scores}."
    )
