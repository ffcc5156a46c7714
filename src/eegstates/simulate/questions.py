"""Simulated people for each kind of outcome and of trial, with their table and study keys."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any

import numpy as np

from eegstates.simulate.people import (
    DAYS_PER_MONTH,
    DROP_OUT,
    MONTHS_BETWEEN_VISITS,
    Person,
    Visit,
    draw_people,
    on_edss_scale,
)
from eegstates.simulate.resting_signal import PATTERNS

STAGE_BURDENS = {"HC": 0.0, "early": 1.0, "late": 2.0}
SUBTYPES = {"HC": (0.0, 0.0), "slow": (1.5, 0.0), "fast": (0.0, 1.5)}  # burden, and fast activity
PATTERN_GAIN = 3  # of the rhythm alone; the background at the same electrodes stays
EDSS_MEAN, EDSS_SD, RATING_SD = 4.0, 1.3, 0.25
YEARLY_CHANGE, YEARLY_CHANGE_SD = 0.5, 0.5
MEDIAN_MONTHS_TO_EVENT, FOLLOW_UP_MONTHS = 30, (24, 60)
# In a trial everyone worsens a little, so that a comparison of before with after would mislead.
TRIAL_MONTHS_BETWEEN_VISITS, BURDEN_PER_PERIOD = 3, 0.2
DRUG_BURDEN, DRUG_EDSS = -1.0, -0.5

Row = dict[str, Any]
# From a person, their place in an even division, a generator and the effect: each visit's truth
# and its row of the participants table.
Planter = Callable[[Person, int, np.random.Generator, float], list[tuple[Visit, Row]]]


@dataclass(frozen=True)
class Question:
    """One kind of simulated study.

    `keys` go into the study file. With `one_eeg`, later visits have scores only.
    """

    plant: Planter
    keys: dict[str, Any]
    visits: tuple[int, float, int] = (1, np.inf, 1)  # least, most, default
    subjects: int = 88
    months_between: float = MONTHS_BETWEEN_VISITS
    one_eeg: bool = False


def draw_study(
    question: Question, subjects: int, visits: int, effect: float, seed: int
) -> list[tuple[Person, list[Row]]]:
    """Draw the people and their table rows. Age and sex are unrelated to the outcome."""
    places = np.random.default_rng([seed, 5]).permutation(subjects)
    drawn = []
    for person, place in zip(draw_people(subjects, seed=seed), places, strict=True):
        rng = np.random.default_rng([seed, 6, person.number])
        person = replace(person, visits=_attended(person, rng, visits, question.months_between))
        course, rows = zip(*question.plant(person, int(place), rng, effect), strict=True)
        drawn.append((replace(person, visits=course, pace=np.nan), list(rows)))
    return drawn


def _attended(
    person: Person, rng: np.random.Generator, planned: int, months_between: float
) -> tuple[Visit, ...]:
    attended = min(planned, rng.geometric(DROP_OUT))
    lateness = np.append(0, rng.uniform(-0.06, 0.06, attended - 1))
    days = np.rint((np.arange(attended) + lateness) * months_between * DAYS_PER_MONTH)
    first = date.fromisoformat(person.visits[0].day)
    return tuple(
        Visit((first + timedelta(day)).isoformat(), day / DAYS_PER_MONTH, 0.0, np.nan)
        for day in days.tolist()
    )


def _rated(disability: float, rng: np.random.Generator) -> float:
    return on_edss_scale(disability + rng.normal(0, RATING_SD))


def _groups(
    person: Person, place: int, _: np.random.Generator, effect: float
) -> list[tuple[Visit, Row]]:
    name, (burden, fast) = list(SUBTYPES.items())[place % len(SUBTYPES)]
    marked = (replace(v, burden=effect * burden, fast=effect * fast) for v in person.visits)
    return [(visit, {"group": name}) for visit in marked]


def _stages(
    person: Person, place: int, _: np.random.Generator, effect: float
) -> list[tuple[Visit, Row]]:
    name, burden = list(STAGE_BURDENS.items())[place % len(STAGE_BURDENS)]
    return [(replace(visit, burden=effect * burden), {"stage": name}) for visit in person.visits]


def _score(
    person: Person, _: int, rng: np.random.Generator, effect: float
) -> list[tuple[Visit, Row]]:
    severity = rng.normal()
    return [
        (
            replace(visit, burden=effect * (1 + severity)),
            {"edss": _rated(EDSS_MEAN + EDSS_SD * severity, rng)},
        )
        for visit in person.visits
    ]


def _subtypes(
    person: Person, place: int, rng: np.random.Generator, effect: float
) -> list[tuple[Visit, Row]]:
    """Patients of any severity, each with one of three local patterns that no column tells."""
    pattern = list(PATTERNS)[place % len(PATTERNS)]
    return [
        (replace(visit, pattern=pattern, pattern_gain=PATTERN_GAIN**effect), row)
        for visit, row in _score(person, place, rng, 1.0)
    ]


def _change(
    person: Person, _: int, rng: np.random.Generator, effect: float
) -> list[tuple[Visit, Row]]:
    """A later change in EDSS, whose pace shows in the EEG but not in the first score."""
    pace, start = rng.normal(), rng.normal(EDSS_MEAN, 1)
    yearly = YEARLY_CHANGE + YEARLY_CHANGE_SD * pace
    return [
        (
            replace(visit, burden=effect * (1 + pace)),
            {"edss": _rated(start + yearly * visit.months / 12, rng)},
        )
        for visit in person.visits
    ]


def _event(
    person: Person, _: int, rng: np.random.Generator, effect: float
) -> list[tuple[Visit, Row]]:
    """A time to event under proportional hazards, with independent censoring."""
    log_hazard = rng.normal()
    months = rng.exponential(MEDIAN_MONTHS_TO_EVENT / np.log(2) / np.exp(log_hazard))
    followed = rng.uniform(*FOLLOW_UP_MONTHS)
    row = {"worsened": int(months <= followed), "months_followed": round(min(months, followed), 1)}
    return [(replace(person.visits[0], burden=effect * (1 + log_hazard)), row)]


def _parallel(
    person: Person, place: int, rng: np.random.Generator, effect: float
) -> list[tuple[Visit, Row]]:
    """A parallel trial, whose first visit is the untreated baseline."""
    doses = [effect * (place % 2) * (index > 0) for index in range(len(person.visits))]
    return _treated(person, rng, doses, [place % 2] * len(doses))


def _crossover(
    person: Person, place: int, rng: np.random.Generator, effect: float
) -> list[tuple[Visit, Row]]:
    arms = [(place + index) % 2 for index in range(len(person.visits))]
    return _treated(person, rng, [effect * arm for arm in arms], arms)


def _treated(
    person: Person, rng: np.random.Generator, doses: list[float], arms: list[int]
) -> list[tuple[Visit, Row]]:
    severity = rng.normal()
    return [
        (
            replace(
                visit, burden=1 + 0.5 * severity + BURDEN_PER_PERIOD * index + DRUG_BURDEN * dose
            ),
            {
                "arm": ("placebo", "drug")[arm],
                "edss": _rated(EDSS_MEAN + severity + DRUG_EDSS * dose, rng),
            },
        )
        for index, (visit, dose, arm) in enumerate(zip(person.visits, doses, arms, strict=True))
    ]


def _trial(plant: Planter, visits: int) -> Question:
    keys = {
        "treatment": {"column": "arm", "control": "placebo"},
        "endpoints": ["alpha_peak_hz", "edss"],
    }
    return Question(plant, keys, (2, np.inf, visits), 40, TRIAL_MONTHS_BETWEEN_VISITS)


QUESTIONS = {
    "groups": Question(_groups, {"target": {"column": "group", "classes": list(SUBTYPES)}}),
    "stages": Question(
        _stages, {"target": {"column": "stage", "classes": list(STAGE_BURDENS), "ordered": True}}
    ),
    "number": Question(_score, {"target": {"column": "edss"}}),
    "change": Question(
        _change, {"target": {"column": "edss", "change": True}}, (2, np.inf, 3), one_eeg=True
    ),
    "event": Question(
        _event, {"target": {"column": "worsened", "event": 1, "time": "months_followed"}}, (1, 1, 1)
    ),
    "subtypes": Question(_subtypes, {"clinical": ["edss"]}, subjects=150),
    "parallel": _trial(_parallel, 3),
    "crossover": _trial(_crossover, 2),
}
