"""A simulated cohort of resting EEG: patients and controls, with eyes open and closed."""

import math
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegstates.runtime.parallel import parallel_map
from eegstates.simulate.people import Person, draw_people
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
    """
    subjects = 88 if subjects is None else subjects
    seconds = 300 if seconds is None else seconds
    visits = 1 if visits is None else visits
    require_at_least(
        subjects=(subjects, 2),
        seconds=(seconds, 1),
        visits=(visits, 1),
        effect=(effect, 0),
        seed=(seed, 0),
        age_gap=(age_gap, 0),
    )
    folder = new_folder(folder)
    people = draw_people(subjects, visits=visits, effect=effect, age_gap=age_gap, seed=seed)
    repeated = visits > 1

    files, jobs = [], []
    for person in people:
        for visit in range(len(person.visits)):
            keys = _keys(person, visit, repeated)
            for condition in CONDITIONS:
                file = f"eeg/{'_'.join(keys.values())}_{condition}.edf"
                files.append({"file": file, **keys, "condition": condition})
                jobs.append((folder, file, person, condition, math.ceil(seconds), visit, seed))
    states = parallel_map(_write_recording, jobs, "Simulating recordings")

    write_table(folder / "recordings.csv", pd.DataFrame(files))
    write_table(folder / "truth_states.csv", pd.concat(states))
    _write_people(folder, people, repeated)
    return write_study(
        folder,
        {
            "recordings": "recordings.csv",
            "participants": "participants.csv",
            "target": {"column": "group", "control": "HC"},
            "covariates": ["age", "sex"],
            "clinical": ["edss", "duration"],
            **({"time": "visit_date"} if repeated else {}),
        },
    )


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


def _write_people(folder: Path, people: list[Person], repeated: bool) -> None:
    """What a researcher would know of each visit, and apart from it what was planted."""
    known: list[dict[str, Any]] = []
    planted = []
    for person in people:
        for index, visit in enumerate(person.visits):
            keys = _keys(person, index, repeated)
            known.append(
                {
                    **keys,
                    **({"visit_date": visit.day} if repeated else {}),
                    "group": "MS" if person.patient else "HC",
                    "age": person.age,
                    "sex": person.sex,
                    "edss": visit.edss,
                    "duration": person.duration,
                }
            )
            planted.append(
                {**keys, "months": visit.months, "burden": visit.burden, "pace": person.pace}
            )
    write_table(folder / "participants.csv", pd.DataFrame(known))
    write_table(folder / "truth_people.csv", pd.DataFrame(planted))
