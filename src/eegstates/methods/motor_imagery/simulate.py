"""A simulated cohort that imagines moving either hand, with a planted drop in power."""

import math
from pathlib import Path

import numpy as np
import pandas as pd

from eegstates.simulate.noise import frequencies, pink_noise, shaped_noise
from eegstates.simulate.people import draw_people
from eegstates.simulate.writing import (
    new_folder,
    require_at_least,
    write_edf,
    write_study,
    write_table,
)

SFREQ = 128
RUNS = 3
FREQUENCY, LATENCY = 12.0, 0.8  # of the planted drop: Hz, and seconds after the cue
DROP_SECONDS = 0.25  # standard deviation of its course in time
SECONDS_BETWEEN_CUES = (4.5, 5.5)

# A flat map of the scalp, in steps between neighbouring electrodes.
_ROWS = {
    2: "- F3 F1 Fz F2 F4 -",
    1: "- FC3 FC1 FCz FC2 FC4 -",
    0: "C5 C3 C1 Cz C2 C4 C6",
    -1: "- CP3 CP1 CPz CP2 CP4 -",
    -2: "- P3 - - - P4 -",
}
POSITIONS = {
    name: (x - 3, y)
    for y, row in _ROWS.items()
    for x, name in enumerate(row.split())
    if name != "-"
}
CHANNELS = tuple(POSITIONS)
EYES = (0, 3.5)
MOTOR_AREAS = {"left_hand": "C4", "right_hand": "C3"}
CUES = ("rest", *MOTOR_AREAS)
MICROVOLTS = {"background": 5.0, "sensor": 2.0, "rhythm": 12.0, "blink": 150.0}


def simulate(
    folder: str | Path,
    *,
    subjects: int = 8,
    seconds: float = 150,
    visits: int = 1,
    effect: float = 1.0,
    seed: int = 0,
    executed: bool = False,
) -> Path:
    """Write EDF files, their tables, the planted truth and a study file, whose path is returned.

    Patients and controls get the same drop, and so do affected and unaffected hands.

    Args:
        folder: A new or empty folder.
        subjects: People in all (8).
        seconds: Length of each of a person's three runs (150). There is a cue about every 5 s.
        visits: Planned visits per person (1). Some people drop out.
        effect: At its deepest, the rhythm's amplitude is exp(−effect) of its usual one.
        seed: The same seed gives the same files.
        executed: Controls also execute the movements, in three more runs, with twice the effect.
    """
    require_at_least(
        subjects=(subjects, 1),
        seconds=(seconds, 10),
        visits=(visits, 1),
        effect=(effect, 0),
        seed=(seed, 0),
    )
    folder = new_folder(folder)
    people = draw_people(subjects, visits=visits, seed=seed)
    files, participants = [], []
    for person in people:
        rng = np.random.default_rng([seed, 2, person.number])
        participants.append(
            {
                "subject": person.subject,
                "group": "MS" if person.patient else "HC",
                "age": person.age,
                "sex": person.sex,
                "affected": rng.choice(["left hand", "right hand"]) if person.patient else "",
            }
        )
        runs = RUNS * (2 if executed and not person.patient else 1)
        for visit, run in np.ndindex(len(person.visits), runs):
            keys = {"subject": person.subject} | (
                {"session": f"v{visit + 1}"} if visits > 1 else {}
            )
            file = f"eeg/{'_'.join(keys.values())}_run{run + 1}.edf"
            _write_run(folder / file, rng, math.ceil(seconds), effect, executed=run >= RUNS)
            files.append({"file": file, **keys})

    write_table(folder / "recordings.csv", pd.DataFrame(files))
    write_table(folder / "participants.csv", pd.DataFrame(participants))
    truth = pd.DataFrame(MOTOR_AREAS.items(), columns=["event", "channel"])
    truth = truth.assign(frequency=FREQUENCY, latency=LATENCY, power_drop=1 - np.exp(-2 * effect))
    write_table(folder / "truth.csv", truth)
    events = [*CUES, *(f"{movement}_executed" for movement in MOTOR_AREAS if executed)]
    two_groups = len({person.patient for person in people}) == 2
    return write_study(
        folder,
        {
            "recordings": "recordings.csv",
            "participants": "participants.csv",
            **({"target": {"column": "group", "control": "HC"}} if two_groups else {}),
            "covariates": ["age", "sex"],
            "events": {name: name for name in events},
        },
    )


def run_signal(
    rng: np.random.Generator,
    seconds: int,
    effect: float,
    frequency: float = FREQUENCY,
    latency: float = LATENCY,
) -> tuple[np.ndarray, list[tuple[float, str]]]:
    """Simulate one run: µV (channels, samples), and its cues as (seconds, name) in random order."""
    times = np.arange(seconds * SFREQ) / SFREQ
    onsets = 2.5 + np.cumsum([0, *rng.uniform(*SECONDS_BETWEEN_CUES, seconds)])
    onsets = np.round(onsets[onsets < seconds - 3.5] * SFREQ) / SFREQ
    names = rng.permutation(np.resize(rng.permutation(CUES), len(onsets)))

    spread = np.column_stack([_pattern(place, 1.0) for place in POSITIONS.values()])
    signal = MICROVOLTS["background"] * spread @ pink_noise(rng, len(POSITIONS), len(times), SFREQ)
    signal += MICROVOLTS["sensor"] * rng.standard_normal(signal.shape)
    for movement, channel in MOTOR_AREAS.items():
        drop = _bumps(times, onsets[names == movement] + latency, DROP_SECONDS)
        rhythm = _rhythm(rng, times, frequency) * (1 - (1 - np.exp(-effect)) * drop)
        signal += MICROVOLTS["rhythm"] * np.outer(_pattern(POSITIONS[channel], 1.0), rhythm)
    blinks = _bumps(times, rng.uniform(0, seconds, seconds // 8), 0.06)
    signal += MICROVOLTS["blink"] * np.outer(_pattern(EYES, 2.0), blinks)
    gains = rng.lognormal(0, 0.05, (len(POSITIONS), 1))  # electrodes settle between runs
    return gains * signal, [(float(t), str(name)) for t, name in zip(onsets, names, strict=True)]


def _write_run(
    path: Path, rng: np.random.Generator, seconds: int, effect: float, executed: bool
) -> None:
    signal, cues = run_signal(rng, seconds, 2 * effect if executed else effect)
    annotations = [
        (onset, None, f"{name}_executed" if executed and name in MOTOR_AREAS else name)
        for onset, name in cues
    ]
    write_edf(path, signal, CHANNELS, SFREQ, annotations=annotations)


def _rhythm(rng: np.random.Generator, times: np.ndarray, frequency: float) -> np.ndarray:
    """An oscillation whose amplitude and phase wander over a second or so."""
    slow = np.exp(-0.5 * (frequencies(len(times), SFREQ) / 0.5) ** 2)
    amplitude, phase = shaped_noise(rng, np.stack([slow, slow]), len(times))
    return np.exp(0.15 * amplitude) * np.sin(2 * np.pi * frequency * times + phase)


def _bumps(times: np.ndarray, centres: np.ndarray, width: float) -> np.ndarray:
    total = np.zeros(len(times))
    for centre in centres:
        near = slice(*np.searchsorted(times, [centre - 5 * width, centre + 5 * width]))
        total[near] += np.exp(-0.5 * ((times[near] - centre) / width) ** 2)
    return total


def _pattern(centre: tuple[float, float], width: float) -> np.ndarray:
    distances = np.linalg.norm(np.array(list(POSITIONS.values())) - centre, axis=1)
    return np.exp(-0.5 * (distances / width) ** 2)
