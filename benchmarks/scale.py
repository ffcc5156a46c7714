"""Time and memory of the default study as the cohort, the cap or one recording grows.

All recordings are simulated. Large cohorts have 12 s in each of two conditions, and run with and
without `adjust` for age and sex. Routine EEGs last 15 minutes, with marks. Caps of 64 and 256
channels have 200 people and 30 s, spread from the simulator's 19 channels, with noise of their own.
The 24-hour recording replaces one file of a 12-person study. Memory is the peak of the sum over all
processes, sampled four times a second.
"""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import edfio
import numpy as np
import pandas as pd

from benchmarks import Row, routine_eegs
from benchmarks.processes import EEGSTATES, Cost, measure
from eegstates.runtime.parallel import parallel_map, working
from eegstates.signal.positions import channel_positions
from eegstates.simulate.people import draw_people
from eegstates.simulate.resting_signal import CHANNELS, SFREQ, recording
from eegstates.simulate.writing import write_edf


def run() -> list[Row]:
    small, large, largest = (study(people, 12) for people in (400, 4000, 10_000))
    few_adjusted, adjusted = (study(people, 12, with_adjust) for people in (400, 4000))
    few_routine, routine = (study(people, 60, as_routine_eegs) for people in (30, 300))
    sparse, dense = (study(200, 30, partial(with_cap, count)) for count in (64, 256))
    return [
        Row("400 people", _shown(small)),
        Row("4,000 people", _shown(large, small)),
        Row("10,000 people", _shown(largest, small)),
        Row("400 people, adjusted", _shown(few_adjusted)),
        Row("4,000 people, adjusted", _shown(adjusted, few_adjusted)),
        Row("30 routine EEGs", _shown(few_routine)),
        Row("300 routine EEGs", _shown(routine, few_routine)),
        Row("64 channels", _shown(sparse)),
        Row("256 channels", _shown(dense, sparse)),
        Row("One 24-hour recording", _shown(study(12, 300, with_long_file))),
    ]


def with_adjust(folder: Path) -> None:
    with (folder / "study.yml").open("a") as study_file:
        study_file.write("adjust: [age, sex]\n")


def as_routine_eegs(folder: Path) -> None:
    """Make each person's recording of closed eyes a routine EEG, and their only file."""
    table = pd.read_csv(folder / "recordings.csv").query("condition == 'ec'")
    with working():
        parallel_map(_make_routine, enumerate(folder / name for name in table["file"]), "Writing")
    table[["file", "subject"]].to_csv(folder / "recordings.csv", index=False)


def _make_routine(number: int, path: Path) -> None:
    eeg = routine_eegs.routine_eeg(path, 0, number, None, 15 * 60)
    write_edf(path, eeg.values, eeg.channels, routine_eegs.SFREQ, annotations=eeg.marks)


def with_cap(count: int, folder: Path) -> None:
    cap = [f"E{number}" for number in range(1, 257)]
    chosen = slice(256 // count - 1, None, 256 // count)
    reach = np.exp(8 * channel_positions(cap)[chosen] @ channel_positions(CHANNELS).T)
    reach, rng = np.float32(reach / reach.sum(axis=1, keepdims=True)), np.random.default_rng(0)
    for path in sorted(folder.glob("eeg/*.edf")):
        spread = reach @ np.float32([signal.data for signal in edfio.read_edf(path).signals])
        spread += 2 * rng.standard_normal(spread.shape, np.float32)
        path.unlink()
        write_edf(path, spread, cap[chosen], SFREQ)


def with_long_file(folder: Path) -> None:
    person = draw_people(2)[0]
    parts = [recording(person, "ec", 3600, seed=hour + 1)[0] for hour in range(24)]
    replaced = min(folder.glob("eeg/*.edf"))
    replaced.unlink()
    write_edf(replaced, np.hstack(parts), CHANNELS, SFREQ)


def study(people: int, seconds: int, change: Callable | None = None) -> Cost:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary) / "cohort"
        size = ["--subjects", str(people), "--seconds", str(seconds)]
        measure([*EEGSTATES, "simulate", folder, *size], folder.parent)
        if change:
            change(folder)
        return measure([*EEGSTATES, "run", "study.yml"], folder, memory=True)


def _shown(cost: Cost, against: Cost | None = None) -> str:
    ratio = f", {cost.seconds / against.seconds:.1f} times as long" if against else ""
    return f"{cost.seconds:.0f} s{ratio}, {cost.gigabytes:.2f} GB"
