"""Time and memory of the default study as the cohort, or one recording, grows.

Recordings are simulated, and last 5 minutes; ten times the people needs 6 GB of disk. Memory is the
peak of the sum over all processes, sampled four times a second. The 8-hour recording replaces one
file of a 12-person study.
"""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks import Row
from benchmarks.processes import EEGSTATES, Cost, measure
from eegstates.simulate.people import draw_people
from eegstates.simulate.resting_signal import CHANNELS, SFREQ, recording
from eegstates.simulate.writing import write_edf


def run() -> list[Row]:
    small, large, long = _study(88), _study(880), _study(12, hours=8)
    return [
        Row("88 people", f"{small.seconds:.0f} s, {small.gigabytes:.2f} GB"),
        Row("880 people", f"{large.seconds:.0f} s, {large.gigabytes:.2f} GB", "under 2 GB"),
        Row("Ratio of the times", f"{large.seconds / small.seconds:.1f}", "at most 11"),
        Row("One 8-hour recording", f"{long.seconds:.0f} s, {long.gigabytes:.2f} GB", "under 1 GB"),
    ]


def _study(people: int, hours: int = 0) -> Cost:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary) / "cohort"
        measure([*EEGSTATES, "simulate", folder, "--subjects", str(people)], folder.parent)
        if hours:
            person = draw_people(2)[0]
            parts = [recording(person, "ec", 3600, seed=hour + 1)[0] for hour in range(hours)]
            replaced = min(folder.glob("eeg/*.edf"))
            replaced.unlink()
            write_edf(replaced, np.hstack(parts), CHANNELS, SFREQ)
        return measure([*EEGSTATES, "run", "study.yml"], folder, memory=True)
