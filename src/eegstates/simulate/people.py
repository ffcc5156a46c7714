"""The people of the simulated resting cohort, and the course of their disease."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

PATIENT_SHARE = 36 / 88
FEMALE_SHARE = 0.6
AGES = (20, 50)
MISSING_SHARE = {"edss": 0.05, "duration": 0.12}

MONTHS_BETWEEN_VISITS = 12
DAYS_PER_MONTH = 365.25 / 12
DROP_OUT = 0.1  # at each later visit, whatever the person's state
# Mean change of patients per month: far faster than real MS, so that three visits can show it.
EDSS_SLOPE = 1 / 12
BURDEN_SLOPE = 0.5 / 12
PACE_SD = 0.5  # a patient's own pace, with mean 1, multiplies both slopes


@dataclass(frozen=True)
class Visit:
    """One simulated visit.

    `burden` is how strongly disease marks the EEG: 0 in controls, about 1 in patients.

    `fast` is a second kind of disease, with more fast activity in place of slowing.
    `pattern` is the name of a local rhythm, which is `pattern_gain` times as large as usual.
    """

    day: str
    months: float
    burden: float
    edss: float
    fast: float = 0.0
    pattern: str = ""
    pattern_gain: float = 1.0


@dataclass(frozen=True)
class Person:
    """One simulated person.

    `age` and `duration` are years at the first visit. Unknown values are NaN.
    """

    number: int
    subject: str
    patient: bool
    age: int
    sex: str
    duration: float
    pace: float
    visits: tuple[Visit, ...]


def draw_people(
    subjects: int, *, visits: int = 1, effect: float = 1.0, age_gap: float = 0.0, seed: int = 0
) -> list[Person]:
    """Patients and controls in mixed order, matched on sex, and on age but for `age_gap`."""
    rng = np.random.default_rng([seed, 0])
    patients = round(subjects * PATIENT_SHARE)
    members = _group(rng, patients, True) + _group(rng, subjects - patients, False)
    width = max(3, len(str(subjects)))
    people = []
    for number, index in enumerate(rng.permutation(subjects), start=1):
        patient, age, sex = members[index]
        age = round(age + age_gap * patient)
        person_rng = np.random.default_rng([seed, 1, number])
        duration = min(person_rng.gamma(1.5, 3.4), 18, max(age - 16, 0))
        disability = min(person_rng.gamma(2, 0.5) + 0.2 * duration, 7)
        pace = person_rng.normal(1, PACE_SD) if patient else 0.0
        has_duration = patient and person_rng.random() > MISSING_SHARE["duration"]
        people.append(
            Person(
                number=number,
                subject=f"S{number:0{width}}",
                patient=patient,
                age=age,
                sex=sex,
                duration=round(duration, 1) if has_duration else np.nan,
                pace=pace,
                visits=_course(person_rng, visits, patient, disability, pace, effect),
            )
        )
    return people


def _group(rng: np.random.Generator, size: int, patient: bool) -> list[tuple[bool, float, str]]:
    """One group's members as (patient, age, sex).

    Each age comes from one of `size` equal strata, so that groups are matched and not merely alike.
    """
    ages = np.interp((np.arange(size) + rng.random(size)) / size, (0, 1), AGES)
    female = rng.permutation(size) < round(FEMALE_SHARE * size)
    return [(patient, float(a), "F" if f else "M") for a, f in zip(ages, female, strict=True)]


def _course(
    rng: np.random.Generator,
    visits: int,
    patient: bool,
    disability: float,
    pace: float,
    effect: float,
) -> tuple[Visit, ...]:
    """A person's visits, with drop-out, lateness, disease burden and a noisy EDSS rating."""
    first_day = date(2020, 1, 6) + timedelta(days=int(rng.integers(365)))
    # Disability explains only part of what the EEG shows.
    first_burden = max(0.4 + 0.3 * disability + rng.normal(0, 0.25), 0)
    course = []
    for visit in range(visits):
        if visit and rng.random() < DROP_OUT:
            break
        lateness = rng.uniform(-21, 21) if visit else 0
        days = round(visit * MONTHS_BETWEEN_VISITS * DAYS_PER_MONTH + lateness)
        months = days / DAYS_PER_MONTH
        rated = disability + EDSS_SLOPE * pace * months + rng.normal(0, 0.25)
        has_edss = patient and rng.random() > MISSING_SHARE["edss"]
        course.append(
            Visit(
                day=(first_day + timedelta(days=days)).isoformat(),
                months=months,
                burden=effect * patient * (first_burden + BURDEN_SLOPE * pace * months),
                edss=on_edss_scale(rated) if has_edss else np.nan,
            )
        )
    return tuple(course)


def on_edss_scale(value: float) -> float:
    """Round to the EDSS, which runs in half points and has no 0.5."""
    return 0.0 if value < 0.5 else min(max(round(2 * value) / 2, 1.0), 9.5)
