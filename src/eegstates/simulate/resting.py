"""A simulated cohort of resting EEG, with eyes open and closed."""

import math
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from eegstates.core.errors import EegstatesError, suggestion
from eegstates.runtime.parallel import parallel_map
from eegstates.simulate.people import Person, Visit, draw_people
from eegstates.simulate.questions import QUESTIONS, Question, Row, draw_study
from eegstates.simulate.resting_signal import CHANNELS, SFREQ, STATES, recording
from eegstates.simulate.writing import (
    new_folder,
    require_at_least,
    write_edf,
    write_study,
    write_table,
)

CONDITIONS = ("ec", "eo")


def simulate(
    folder: str | Path,
    *,
    subjects: int | None = None,
    seconds: float | None = None,
    visits: int | None = None,
    effect: float = 1.0,
    seed: int = 0,
    age_gap: float = 0.0,
    kind: str = "resting",
) -> Path:
    """Write EDF files, their tables, the planted truth and a study file, whose path is returned.

    Args:
        folder: A new or empty folder.
        subjects: People in all (88), of whom 36 in 88 are patients.
        seconds: Length of each recording (300), rounded up to whole seconds.
        visits: Planned visits per person (1). Some people drop out.
        effect: Scales all that the disease does to the EEG. At 0 it does nothing.
        seed: The same seed gives the same files.
        age_gap: Years by which patients are older than controls.
        kind: Patients and controls, or one of `QUESTIONS`, which has its own defaults.
    """
    question = _question(kind, age_gap)
    least, most, default_visits = question.visits if question else (1, math.inf, 1)
    subjects = (question.subjects if question else 88) if subjects is None else subjects
    seconds = 300 if seconds is None else seconds
    visits = default_visits if visits is None else visits
    require_at_least(
        subjects=(subjects, 2),
        seconds=(seconds, 1),
        visits=(visits, least),
        effect=(effect, 0),
        seed=(seed, 0),
        age_gap=(age_gap, 0),
    )
    if visits > most:
        raise EegstatesError(f"'visits' is {visits}, but the kind '{kind}' has only {most}.")
    folder, repeated = new_folder(folder), visits > 1
    if question:
        drawn = draw_study(question, subjects, visits, effect, seed)
    else:
        people = draw_people(subjects, visits=visits, effect=effect, age_gap=age_gap, seed=seed)
        drawn = [(person, [_diagnosis(person, v) for v in person.visits]) for person in people]
    recorded = 1 if question and question.one_eeg else visits
    _write_recordings(folder, [p for p, _ in drawn], recorded, repeated, math.ceil(seconds), seed)
    _write_people(folder, drawn, repeated)
    return write_study(
        folder,
        {
            "recordings": "recordings.csv",
            "participants": "participants.csv",
            **(question.keys if question else {"target": {"column": "group", "control": "HC"}}),
            "covariates": ["age", "sex"],
            **({} if question else {"clinical": ["edss", "duration"]}),
            **({"time": "visit_date"} if repeated else {}),
        },
    )


def _question(kind: str, age_gap: float) -> Question | None:
    if kind == "resting":
        return None
    if kind not in QUESTIONS:
        raise EegstatesError(f"'kind' is '{kind}'. {suggestion(kind, ['resting', *QUESTIONS])}")
    if age_gap:
        raise EegstatesError("'age_gap' goes only with the kind 'resting'.")
    return QUESTIONS[kind]


def _diagnosis(person: Person, visit: Visit) -> Row:
    return {
        "group": "MS" if person.patient else "HC",
        "age": person.age,
        "sex": person.sex,
        "edss": visit.edss,
        "duration": person.duration,
    }


def _write_recordings(
    folder: Path, people: list[Person], most_visits: int, repeated: bool, seconds: int, seed: int
) -> None:
    files, jobs = [], []
    for person in people:
        for visit in range(min(len(person.visits), most_visits)):
            keys = _keys(person, visit, repeated)
            for condition in CONDITIONS:
                file = f"eeg/{'_'.join(keys.values())}_{condition}.edf"
                files.append({"file": file, **keys, "condition": condition})
                jobs.append((folder, file, person, condition, seconds, visit, seed))
    states = parallel_map(_write_recording, jobs, "Simulating recordings")
    write_table(folder / "recordings.csv", pd.DataFrame(files))
    write_table(folder / "truth_states.csv", pd.concat(states))


def _keys(person: Person, visit: int, repeated: bool) -> dict[str, str]:
    return {"subject": person.subject, **({"session": f"v{visit + 1}"} if repeated else {})}


def _write_recording(
    folder: Path, file: str, person: Person, condition: str, seconds: int, visit: int, seed: int
) -> pd.DataFrame:
    """Write one file, and return a row for each stay in a state."""
    signal, states = recording(person, condition, seconds, visit=visit, seed=seed)
    day = date.fromisoformat(person.visits[visit].day)
    write_edf(folder / file, signal, CHANNELS, SFREQ, day=day)
    starts = np.flatnonzero(np.diff(states, prepend=-1))
    return pd.DataFrame(
        {
            "file": file,
            "start_sample": starts,
            "stop_sample": [*starts[1:], len(states)],
            "state": np.array(list(STATES))[states[starts]],
        }
    )


def _write_people(folder: Path, drawn: list[tuple[Person, list[Row]]], repeated: bool) -> None:
    """Write the participants table, and apart from it the planted truth."""
    participants, planted = [], []
    for person, rows in drawn:
        for index, (visit, row) in enumerate(zip(person.visits, rows, strict=True)):
            keys = _keys(person, index, repeated)
            day = {"visit_date": visit.day} if repeated else {}
            participants.append({**keys, **day, **row, "age": person.age, "sex": person.sex})
            planted.append(
                {**keys, "months": visit.months, "burden": visit.burden, "pace": person.pace}
                | ({"fast": visit.fast} if visit.fast else {})
                | ({"pattern": visit.pattern} if visit.pattern else {})
            )
    write_table(folder / "participants.csv", pd.DataFrame(participants))
    truth = pd.DataFrame(planted).dropna(axis=1, how="all").fillna(0)
    write_table(folder / "truth_people.csv", truth)
