"""The sentences on one person's page."""

import numpy as np
import pandas as pd
from scipy import special

from eegstates.core.outcome import Outcome
from eegstates.core.words import counted, joined, number
from eegstates.evaluation.markers.norms import LEVEL, StudyNorms
from eegstates.evaluation.markers.person import SCORE, Z_LIMIT, Standing, outcome_of
from eegstates.markers.catalogue import describe
from eegstates.markers.norms import LEAST_CONTROLS
from eegstates.report.names import condition_name

NO_DIAGNOSIS = (
    "This is no diagnosis. It comes from research software, and must not guide anyone's care."
)


def unscaled_scores(outcome: Outcome, scaled: np.ndarray) -> np.ndarray:
    """Scores from the scale of their norms, such as log-odds, back on their own scale."""
    if outcome.has_unordered_groups:
        return special.expit(scaled)
    return np.clip(scaled, 0, len(outcome.group_names) - 1) if outcome.has_groups else scaled


def score_sentence(norms: StudyNorms, visit: pd.Series, ends: np.ndarray) -> str:
    """The person's score in words. `ends` are the score and the ends of its range."""
    if np.isnan(ends[0]):
        return "This visit has no score."
    outcome, (score, low, high) = outcome_of(norms), map(number, ends)
    if outcome.is_quantity:
        return (
            f"The model puts {outcome.noun} at {score}; the true value lies between {low} and "
            f"{high} for 19 in 20 people."
        )
    label = outcome.score_label
    causes = "other people had trained the model"
    if np.isfinite(norms.scores.repeat.spread[0]):
        causes += ", or on another day"
    scale = " on a scale from 0 to 1" if outcome.has_unordered_groups else ""
    sentence = (
        f"The {label[0].lower()}{label[1:]} is {score}{scale}. It could well be {low} to {high} "
        f"if {causes}."
    )
    if len(names := outcome.group_names) > 2:
        by_group = [f"{number(visit[f'score_{name}'])} for '{name}'" for name in names]
        sentence += f" By group, the scores are {joined(by_group)}."
    return sentence


def markers_sentence(norms: StudyNorms, standings: list[Standing], age: float) -> str:
    """How many markers lie outside the normal range, and how many would by chance."""
    z = np.concatenate([[], *(standing.markers["z"].dropna() for standing in standings)])
    if not len(z):
        shortage = (
            "no controls" if not norms.group else f"fewer than {LEAST_CONTROLS} controls like this"
        )
        return f"The markers have no norm here: the model's study had {shortage}."
    is_age_adjusted = bool(np.isfinite(age)) and _ages(norms) is not None
    return (
        f"{(np.abs(z) > Z_LIMIT).sum()} of {counted(len(z), 'marker')} lie outside the normal "
        f"range of the study's {norms.controls} controls ('{norms.group}')"
        f"{', allowing for age' if is_age_adjusted else ''}. "
        f"By chance alone about {(1 - LEVEL) * len(z):.0f} would, and at times several times as "
        "many, because markers overlap."
    )


def age_cautions(norms: StudyNorms, age: float) -> list[str]:
    """Warnings for a person whose age is missing, or outside the range of the controls."""
    if not norms.by_condition:
        return []
    if np.isnan(age) or (ages := _ages(norms)) is None:
        why = "No age was given" if np.isnan(age) else "The study gave too few ages of its controls"
        return [f"{why}, so this person is compared with all controls, whatever their age."]
    if ages[0] <= age <= ages[1]:
        return []
    return [
        f"The age, {age:g}, lies outside that of the controls ({ages[0]} to {ages[1]}). The norm "
        f"is not extrapolated: it is that for {np.clip(age, *ages):g}, so age alone may make "
        "markers stand out."
    ]


def measure_title(outcome: Outcome, name: str, condition: str, several: bool) -> str:
    if name == SCORE:
        return outcome.score_label
    title = describe(name).title
    return f"{title}\n{condition_name(condition)}" if several else title


def change_sentence(norms: StudyNorms, course: pd.DataFrame) -> str:
    """Whether any measure has changed by more than its reliable-change threshold."""
    beyond = course.loc[course["beyond"], "measure"].unique()
    names = joined(["the score" if n == SCORE else describe(n).label.lower() for n in beyond])
    if norms.repeats_of == "halves":
        exceeding = f" The change in {names} exceeds that bound." if names else ""
        return (
            "Whether this person has changed cannot be told, as the model's study had too few "
            "repeat visits. Two halves of one recording give only a lower bound on what a repeat "
            f"recording would show.{exceeding}"
        )
    if course["low"].isna().all():
        return "Whether this person has changed cannot be told: these measures have no threshold."
    if not names:
        return (
            "From the first visit to the last, no change in the measures followed below exceeds "
            "what a repeat recording would show."
        )
    return (
        f"From the first visit to the last, the change in {names} exceeds what a repeat recording "
        "would show. Sleepiness, medication or other equipment can do that too."
    )


def course_caption(norms: StudyNorms, sessions: list[str]) -> str:
    source = {
        "controls": "the repeat visits of the study's controls",
        "everyone": "all repeat visits in the study, though some people may truly have changed",
        "halves": "the two halves of the study's recordings, so it is only a lower bound",
    }[norms.repeats_of]
    return (
        f"The course over visits 1 ({sessions[0]}) to {len(sessions)} ({sessions[-1]}). Grey is "
        f"how far a repeat of the first recording may stray, judged from {source}. It allows for "
        "the number of measures. A diamond marks a last visit beyond it."
    )


def _ages(norms: StudyNorms) -> tuple[int, int] | None:
    """The range of ages that the norms of all conditions cover."""
    ranges = [norm.markers.ages for norm in norms.by_condition.values() if norm.markers.ages]
    return (max(low for low, _ in ranges), min(high for _, high in ranges)) if ranges else None
