"""External validation of a saved model, on people with a known outcome whom it never saw."""

from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.errors import EegstatesError
from eegstates.core.outcome import EVEN_THRESHOLD, Groups, Outcome
from eegstates.core.parameters import Parameters
from eegstates.core.words import joined, listing, number, percent
from eegstates.evaluation.audit.baselines import (
    ACQUISITION,
    BEHAVIOUR,
    COVARIATES,
    MEAN,
    baseline_predictions,
    baseline_tables,
)
from eegstates.evaluation.audit.usefulness import CalibrationLine, calibration_lines
from eegstates.evaluation.intervals import Design, Estimate, fixed_estimates, model_estimates
from eegstates.evaluation.metrics import split_metrics
from eegstates.evaluation.splits import plan_splits
from eegstates.io.tables.values import value_key
from eegstates.model.training import METRIC_NAMES, Training
from eegstates.stats.variables import variables

BASELINE_WORDS = {
    COVARIATES: "the covariates",
    ACQUISITION: "the recording set-up",
    BEHAVIOUR: "behaviour during the recording",
    "first_score": "the first score",
}


@dataclass(frozen=True)
class Validation:
    """A saved model's discrimination and calibration, from one visit of each new person.

    Attributes:
        controls, patients: The sizes of the first group and of all others, or 0 without groups.
        scores: Those of the outcome's metrics that these people allow.
        baselines: The main metric without brain signal, cross-validated among these people. Empty
            where they are too few.
        calibration: The slope and intercept, by what is predicted.
        checks: For groups `brier` and `brier_of_guessing`; for a number `coverage` of the
            prediction intervals, and `mae_of_guessing` the training people's mean.
        external: False where the recordings lie among those that trained the model.
    """

    controls: int
    patients: int
    scores: dict[str, Estimate]
    people: int = 0
    baselines: dict[str, Estimate] = field(default_factory=dict)
    calibration: dict[str, CalibrationLine] = field(default_factory=dict)
    checks: dict[str, float] = field(default_factory=dict)
    external: bool = True
    threshold: float = EVEN_THRESHOLD


@dataclass(frozen=True)
class NewPeople:
    """Those on whom a model was validated, for the page that reports it.

    Attributes:
        cohort, scores: A row for each of them.
        unlike: How many lie outside the range of the training data.
        sentences: The `validation_sentences`.
    """

    cohort: Cohort
    scores: pd.DataFrame
    parameters: Parameters
    unlike: int
    sentences: list[str]


def validate(
    people: Cohort, scores: pd.DataFrame, training: Training, parameters: Parameters, external: bool
) -> Validation:
    """Validate the `scores`, which are columns of the output, on one labelled visit a person."""
    outcome, level = people.outcome, parameters.audit.confidence
    threshold = parameters.audit.threshold or training.threshold
    every_metric = fixed_estimates(outcome, outcome.scores_in(scores), threshold, level)
    estimates = {name: every_metric[name] for name in METRIC_NAMES if name in every_metric}
    first, *others = outcome.counts.tolist() if outcome.has_groups else [0]
    validation = Validation(
        first, sum(others), estimates, len(outcome), external=external, threshold=threshold
    )
    validation = replace(validation, checks=_checks(outcome, scores, training))
    # Too few people for a study of their own are too few for these.
    with suppress(EegstatesError):
        baselines = _baselines(people, parameters)
        table = pd.concat([scores.reset_index(drop=True), outcome.table()], axis=1)
        efficiency = Design.fixed(outcome).efficiency
        lines = calibration_lines(outcome, table.assign(split=0), level, efficiency)
        validation = replace(validation, baselines=baselines, calibration=lines)
    return validation


def in_the_models_terms(visits: pd.DataFrame, stated: Outcome, model: Outcome) -> pd.DataFrame:
    """`visits`, with several groups numbered as in the model. Raises for another outcome."""
    if stated.kind != model.kind:
        kinds = [outcome.kind.replace("_", " ") for outcome in (model, stated)]
        raise EegstatesError(
            f"The model's kind of target is '{kinds[0]}', and the study's '{kinds[1]}'. Give the "
            "study the target that the model was trained on."
        )
    if len(model.group_names) <= 2:
        return visits
    places = {value_key(name): place for place, name in enumerate(model.group_names)}
    if unknown := [name for name in stated.group_names if value_key(name) not in places]:
        raise EegstatesError(
            f"The model's groups are {listing(model.group_names)}, without {listing(unknown)}."
        )
    renumbered = {label: places[value_key(name)] for label, name in enumerate(stated.group_names)}
    return visits.assign(label=visits["label"].map(renumbered))


def validation_sentences(
    validation: Validation, outcome: Outcome, parameters: Parameters
) -> list[str]:
    """The validation in words, for the terminal."""
    audit = parameters.audit
    who = outcome.who_by_name()
    kind = "External validation"
    if not validation.external:
        kind = "Internal validation (the recordings lie with the training data)"
    threshold = f" and a threshold of {validation.threshold:.3g}" if outcome.is_binary else ""
    scores = ", ".join(
        f"{METRIC_NAMES[name]} {estimate}" for name, estimate in validation.scores.items()
    )
    return [
        f"{kind} on {who}, with {percent(audit.confidence)} intervals{threshold}: "
        f"{scores or 'too few for any score'}.",
        *check_sentences(validation.checks),
        *_calibration_sentences(validation.calibration),
        *baseline_sentences(validation.baselines, outcome),
    ]


def _baselines(people: Cohort, parameters: Parameters) -> dict[str, Estimate]:
    splits, audit = plan_splits(people, parameters.splits, parameters.seed), parameters.audit
    columns = {name: variables(table) for name, table in baseline_tables(people).items()}
    predictions = baseline_predictions(people, splits, columns, audit.baseline_penalty)
    metrics = split_metrics(predictions, audit.threshold, outcome=people.outcome)
    models = model_estimates(metrics, Design.of(people, splits), audit.confidence)
    return {
        name: estimates[people.outcome.metric] for name, estimates in models.items() if name != MEAN
    }


def _checks(outcome: Outcome, scores: pd.DataFrame, training: Training) -> dict[str, float]:
    if isinstance(outcome, Groups):
        groups = list(outcome.scored_groups)
        truth = np.eye(len(outcome.names))[outcome.labels][:, groups]
        predicted = outcome.scores_in(scores).reshape(truth.shape)
        prior = np.array(training.sizes)[groups] / sum(training.sizes)
        guesses = {"brier": predicted, "brier_of_guessing": prior}
        return {
            name: float(np.square(guess - truth).sum(1).mean()) for name, guess in guesses.items()
        }
    if not outcome.is_quantity:
        return {}
    truth = outcome.values
    checks = {"mae_of_guessing": float(np.abs(truth - training.mean).mean())}
    if scores["score_low"].notna().all():
        inside = (scores["score_low"] <= truth) & (truth <= scores["score_high"])
        checks["coverage"] = float(inside.mean())
    return checks


def check_sentences(checks: dict[str, float]) -> list[str]:
    templates = {
        "brier": "The Brier score is {brier:.3f}, against {brier_of_guessing:.3f} for guessing the "
        "training data's mix; lower is better.",
        "mae_of_guessing": "Guessing the training people's mean has a mean absolute error of "
        "{mae_of_guessing:.3g}.",
        "coverage": "The 95% prediction intervals hold the true value for {coverage:.0%}.",
    }
    return [text.format(**checks) for name, text in templates.items() if name in checks]


def _calibration_sentences(lines: dict[str, CalibrationLine]) -> list[str]:
    sentences = []
    for name, line in lines.items():
        ideals = (("slope", line.slope, 1), ("intercept", line.intercept, 0))
        if parts := [
            f"{what} {estimate}, ideally {ideal}" for what, estimate, ideal in ideals if estimate
        ]:
            sentences.append(f"Calibration for '{name}': {'; '.join(parts)}.")
    return sentences


def baseline_sentences(baselines: dict[str, Estimate], outcome: Outcome) -> list[str]:
    if not baselines:
        return ["These people are too few for baselines and a calibration line."]
    parts = [f"{score} from {BASELINE_WORDS[name]} alone" for name, score in baselines.items()]
    sentences = [
        "Without any brain signal, cross-validated among these people, the "
        f"{METRIC_NAMES[outcome.metric]} is {joined(parts)}."
    ]
    above_chance = {n: score for n, score in baselines.items() if score.low > outcome.chance}
    if causes := [
        f"{BASELINE_WORDS[name]} ({number(score.mean)})" for name, score in above_chance.items()
    ]:
        sentences.append(
            f"Warning: Among these people the outcome goes with {joined(causes)}, which the "
            "model's scores may reflect."
        )
    return sentences
