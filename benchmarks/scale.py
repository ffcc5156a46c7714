"""Time and memory of the default study as the cohort, the cap or one recording grows.

Recordings are simulated, in two conditions. Large cohorts have 12 s of each. Caps of 64 and 256
channels have 200 people and 30 s, spread from the simulator's 19 channels, with noise of their own.
The 8-hour recording replaces one file of a 12-person study. Memory is the peak of the sum over all
processes, sampled four times a second.
"""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import edfio
import numpy as np

from benchmarks import Row
from benchmarks.processes import EEGSTATES, Cost, measure
from eegstates.signal.positions import channel_positions
from eegstates.simulate.people import draw_people
from eegstates.simulate.resting_signal import CHANNELS, SFREQ, recording
from eegstates.simulate.writing import write_edf


def run() -> list[Row]:
    (small, _), (large, _), (largest, page) = (_study(people, 12) for people in (400, 4000, 10_000))
    sparse, dense = (_study(200, 30, partial(with_cap, count))[0] for count in (64, 256))
    return [
        Row("400 people", _shown(small)),
        Row("4,000 people", _shown(large, small), "≤ 11 times, under 2 GB"),
        Row("10,000 people", f"{_shown(largest, small)}; a page of {page:.1f} MB", "under 4 GB"),
        Row("64 channels", _shown(sparse)),
        Row("256 channels", _shown(dense, sparse), "≤ 16 times, under 2 GB"),
        Row("One 8-hour recording", _shown(_study(12, 300, _with_long_file)[0]), "under 1 GB"),
    ]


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


def _with_long_file(folder: Path) -> None:
    person = draw_people(2)[0]
    parts = [recording(person, "ec", 3600, seed=hour + 1)[0] for hour in range(8)]
    replaced = min(folder.glob("eeg/*.edf"))
    replaced.unlink()
    write_edf(replaced, np.hstack(parts), CHANNELS, SFREQ)


def _study(people: int, seconds: int, change: Callable | None = None) -> tuple[Cost, float]:
    """What the run cost, and the size of its report in MB."""
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary) / "cohort"
        size = ["--subjects", str(people), "--seconds", str(seconds)]
        measure([*EEGSTATES, "simulate", folder, *size], folder.parent)
        if change:
            change(folder)
        cost = measure([*EEGSTATES, "run", "study.yml"], folder, memory=True)
        return cost, (folder / "results/report.html").stat().st_size / 1e6


def _shown(cost: Cost, against: Cost | None = None) -> str:
    ratio = f", {cost.seconds / against.seconds:.1f} times as long" if against else ""
    return f"{cost.seconds:.0f} s{ratio}, {cost.gigabytes:.2f} GB"
