"""The sentences on one person's page, in the order of a clinical report."""

import numpy as np
import pandas as pd
from scipy import special

from eegstates.core.cohort import ALL
from eegstates.core.findings import Code
from eegstates.core.outcome import Outcome
from eegstates.core.words import counted, joined, listing, number
from eegstates.evaluation.markers.norms import StudyNorms
from eegstates.evaluation.markers.person import SCORE, outcome_of
from eegstates.evaluation.markers.reading import Reading, Visit
from eegstates.markers.background import posterior_sites
from eegstates.markers.catalogue import describe
from eegstates.markers.impression import SIDES, shortfall
from eegstates.markers.norms import LEAST_CONTROLS
from eegstates.markers.regions import mirror_pairs
from eegstates.model.training import Training
from eegstates.report.names import condition_name
from eegstates.segments.states import STATE_WORDS, State
from eegstates.segments.vigilance import FEWEST_SECONDS
from eegstates.signal.intervals import runs

NO_DIAGNOSIS = (
    "This is no diagnosis. It comes from research software whose impressions have not been "
    "compared with an expert's reading, and must not guide anyone's care."
)
_STATE_WORDS = STATE_WORDS | {State.UNKNOWN: "with the eye state unknown"}
_MOST_EVENTS = 12
_LEAST_REACTIVITY = 0.25
_WARNINGS = {  # the others' codes are words enough
    Code.ANNOTATION_NOT_FOUND: "a mark that no recording had",
    Code.EYES_MAY_CONTRIBUTE: "eye movements that may contribute to the score",
    Code.MUSCLES_MAY_CONTRIBUTE: "muscle activity that may contribute to the score",
    Code.MOSTLY_GAMMA: "a score that rests mostly on fast activity, which may be muscle",
    Code.FEATURE_RESTATES_OUTCOME: "a feature that only restates the outcome",
    Code.LOPSIDED_THRESHOLD: "a threshold that favours one group",
    Code.MIXED_RATES: "mixed sampling rates",
    Code.POOR_MATCH: "poorly matched groups",
    Code.RARE_CONDITION: "a condition that few people had",
    Code.SIMILAR_NAMES: "people whose names may have been confused",
    Code.STATES_SAW_TEST_PEOPLE: "brain states that were learned from the test people too",
    Code.UNEQUAL_CLEANING: "groups that needed unequal cleaning",
    Code.UNEQUAL_EXCLUSIONS: "exclusions that went with the outcome",
}


def clock(seconds: float) -> str:
    return f"{int(seconds) // 60}:{int(seconds) % 60:02}"


def _duration(seconds: float) -> str:
    minutes, beyond = divmod(round(seconds), 60)
    return " ".join(
        [
            *([f"{minutes} min"] if minutes else []),
            *([f"{beyond} s"] if beyond or not minutes else []),
        ]
    )


def recording_sentences(visit: Visit, amplitude: str) -> list[str]:
    """The length, the signal that was used, drowsiness, activations and quality."""
    whole, used = visit.seconds(), visit.seconds(ALL)
    first, files = visit.recordings[0], len(visit.recordings)
    kinds = [
        f"{_duration(s)} {_STATE_WORDS[State[str(n).upper()]]}" for n, s in used.items() if s >= 1
    ]
    shares = whole / whole.sum()
    was_judged = max(
        rows["end"].max() for rows in visit.segments
    ) >= 2 * FEWEST_SECONDS and posterior_sites(first.measured)
    drowsy = "none found" if was_judged else "not assessed"
    if "drowsy" in whole:
        drowsy = f"in {max(shares['drowsy'], 0.01):.0%} of the recording"
    lost = dict.fromkeys(name for file in visit.recordings for name in file.interpolated)
    channels = f"{listing(lost)} unusable and interpolated" if lost else "every channel usable"
    loud = shares.get("artefact", 0)
    is_awake = first.preparation.select == "awake"
    return [
        f"{_duration(whole.sum())}{f' in {files} files' if files > 1 else ''}, "
        f"{counted(len(first.channels), 'channel')} at {first.sfreq:g} Hz.",
        f"{'Waking rest used' if is_awake else 'This model uses whole files'}: {joined(kinds)}.",
        f"Drowsiness or sleep: {drowsy}.",
        f"Quality: amplitude {amplitude}; loud events in {loud:.0%} of the time; {channels}.",
    ]


def background_sentences(visit: Visit, reading: Reading, unit: str) -> list[str]:
    """The posterior dominant rhythm, its symmetry and its reactivity."""
    if (rhythm := reading.rhythm) is None:
        return ["The posterior dominant rhythm could not be assessed in this recording."]
    eyes = {"closed": "eyes closed", "open": "eyes open", "unknown": "eye state unknown"}[
        rhythm.eyes
    ]
    if np.isnan(rhythm.hz):
        verdict = "not assessed" if rhythm.eyes == "open" else "absent"
        return [
            f"Posterior dominant rhythm: {verdict} ({eyes}), so it has no symmetry or reactivity."
        ]
    symmetry = "not assessed, for want of a pair of electrodes"
    if rhythm.amplitudes.all():
        left, right = rhythm.amplitudes
        is_uneven = any(finding.finding == "asymmetry" for finding in reading.findings)
        lower = f"{shortfall(rhythm):.0%} lower on the {SIDES[int(right < left)]}"
        symmetry = "asymmetric" if is_uneven else "within normal limits"
        symmetry = lower if reading.obstacle or rhythm.eyes == "open" else symmetry
        symmetry += f" (left {left:.1f}, right {right:.1f} {unit} RMS)"
    reactivity = "not assessed, as that needs some seconds each of closed and open eyes"
    if reading.reactivity >= _LEAST_REACTIVITY:
        reactivity = f"present; its power falls by {reading.reactivity:.0%} on opening the eyes"
    elif np.isfinite(reading.reactivity):
        reactivity = "little or none on opening the eyes"
    segments = pd.concat(visit.segments)
    opened = segments[segments["state"] == "eyes_open"]
    if np.isfinite(reading.reactivity) and (opened["source"] == "signal").all():
        reactivity += " (as inferred from the signal; no mark says that they opened)"
    return [
        f"Posterior dominant rhythm: {rhythm.hz:.1f} Hz ({eyes}).",
        f"Symmetry: {symmetry}.",
        f"Reactivity: {reactivity}.",
    ]


def _topics(reading: Reading) -> dict[str, bool]:
    """What an impression covers, and whether this one could."""
    has_pairs = reading.background is not None and len(reading.background.pairs) > 0
    has_rhythm = reading.rhythm is not None and reading.rhythm.eyes != "open"
    is_slow = any(finding.finding == "diffuse_slowing" for finding in reading.findings)
    return {
        "diffuse slowing": "theta_ratio" in reading.z or is_slow,
        "focal slowing": has_pairs,
        "slow or absent posterior rhythm": has_rhythm,
        "asymmetry": has_rhythm and has_pairs,
        "excess beta": "beta_ratio" in reading.z,
    }


def impression_sentences(reading: Reading, channels: tuple[str, ...]) -> list[str]:
    topics = _topics(reading)
    if reading.obstacle or not any(topics.values()):
        why = reading.obstacle or "it has too few electrodes at known places, and no norm"
        return [f"The recording does not allow a judgement: {why}."]
    assessed = joined([topic for topic, was in topics.items() if was]).replace(" and ", " or ")
    sentences = [finding.sentence for finding in reading.findings] or [f"No {assessed} was found."]
    skipped = [topic for topic, was in topics.items() if not was]
    if reading.background and topics["focal slowing"]:
        unpaired = np.setdiff1d(mirror_pairs(channels), reading.background.pairs)
        skipped += [f"a focus at {listing(np.array(channels)[unpaired])}"] if len(unpaired) else []
    if skipped:
        sentences.append(f"Not judged: {joined(skipped)}.")
    return sentences


def norm_sentences(norms: StudyNorms, visit: Visit, reading: Reading) -> list[str]:
    """Whom the person is compared with, or why with nobody."""
    if any(file.misplaced for file in visit.recordings):
        return ["The channels' labels do not fit their signals, so nothing is said of any region."]
    if not norms.by_condition:
        shortage = f"fewer than {LEAST_CONTROLS}" if norms.controls else "no"
        return [f"There is no norm: the model's study had {shortage} people known to be healthy."]
    if not reading.z:
        return ["The study's healthy people give no norm for this age and condition."]
    is_slow = any(finding.finding == "diffuse_slowing" for finding in reading.findings)
    is_adjusted = bool(np.isfinite(visit.age)) and _ages(norms) is not None
    return [
        f"The norm is that of {norms.controls} healthy people in the model's study"
        f"{', allowing for age' if is_adjusted else ''}.",
        *age_cautions(norms, visit.age),
        *(["Medication or constant drowsiness can also slow an EEG."] if is_slow else []),
    ]


def unassessed_sentences(visit: Visit) -> list[str]:
    """What the page is silent on, and where the loud events are."""
    places = [
        f"{clock(start)}–{clock(np.ceil(end))}"
        + (f" (file {file})" if len(visit.segments) > 1 else "")
        for file, rows in enumerate(visit.segments, 1)
        for start, end in _loud_spans(rows)
    ]
    return [
        "Nor were seizures, sleep, the responses to hyperventilation and flashes, or anything "
        "outside the signal that was used. A page without findings is not a normal EEG.",
        *(
            [
                f"Loud events were left out at {listing(places, _MOST_EVENTS)}. They were not "
                "judged: look at them."
            ]
            if places
            else []
        ),
    ]


def _loud_spans(rows: pd.DataFrame) -> np.ndarray:
    is_loud = ((rows["state"] == "artefact") & ~rows["used"]).to_numpy()
    starts, stops = runs(is_loud).T
    return np.column_stack([rows["start"].to_numpy()[starts], rows["end"].to_numpy()[stops - 1]])


def study_phrase(training: Training) -> str:
    """The model's study, by its outcome and its people."""
    outcome = training.target
    people = counted(sum(training.sizes), "person", "people")
    if outcome.has_groups:
        people = joined(
            [f"{n} '{g}'" for g, n in zip(outcome.group_names, training.sizes, strict=True)]
        )
    return f"a {'simulated ' if training.simulated else ''}study of '{outcome.name}' in {people}"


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


def meaning_sentences(training: Training) -> list[str]:
    """What a score is, without the names of a table's columns."""
    outcome = training.target
    if outcome.has_groups and not outcome.is_binary:
        return ["Each is the chance of being in that group, in a mix like the model's study."]
    return [] if outcome.is_quantity else [training.meaning()]


def error_sentences(training: Training, norms: StudyNorms, score: float) -> list[str]:
    """The threshold, and how often the model was wrong on held-out people."""
    outcome, metrics = training.target, norms.scores.metrics
    if outcome.is_binary:
        first, second = outcome.group_names
        # Earlier releases kept only the scores' distribution in each group.
        below = special.ndtr(
            (special.logit(training.threshold) - norms.scores.mean) / norms.scores.spread
        )
        missed = 1 - metrics.get("sensitivity", 1 - below[1])
        false = 1 - metrics.get("specificity", below[0])
        side = "reaches" if score >= training.threshold else "lies below"
        return [
            f"From the threshold of {number(training.threshold)} up, the model says '{second}'"
            + (f"; this score {side} it." if np.isfinite(score) else "."),
            f"It was wrong for about {false:.0%} of the held-out people in '{first}', and "
            f"{missed:.0%} of those in '{second}'.",
        ]
    if "balanced_accuracy" in metrics:
        wrong = 1 - metrics["balanced_accuracy"]
        return [
            f"It has no threshold. It named the wrong group for {wrong:.0%} of held-out people."
        ]
    if "mae" in metrics:
        return [f"It has no threshold. Its mean error on held-out people was {metrics['mae']:.3g}."]
    if "c_index" in metrics:
        wrong = 1 - metrics["c_index"]
        return [f"It has no threshold. It put {wrong:.0%} of held-out pairs in the wrong order."]
    return []


def model_warnings(training: Training) -> list[str]:
    """The warnings of the model's study, with words in place of their codes."""
    phrases = {str(code): words for code, words in _WARNINGS.items()}
    in_words = tuple(phrases.get(code, code.replace("_", " ")) for code in training.other_warnings)
    simulated = ["The model was trained on simulated data."] if training.simulated else []
    return [*training.model_copy(update={"other_warnings": in_words}).warnings(), *simulated]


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
