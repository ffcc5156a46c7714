"""Files of evoked potentials: a matrix with a column for each trial."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from eegstates.core.errors import EegstatesError
from eegstates.core.study import Signal
from eegstates.io.digests import read_unchanged
from eegstates.io.formats.matrices import Matrix, load_matrix
from eegstates.io.text import plain
from eegstates.io.units import ARBITRARY, microvolts_per

LIMBS = ("hand", "foot")
SIDES = ("left", "right")
NO_RESPONSE = 0.0  # as a mark; it never reaches a result as a latency
LOWEST_SFREQ = 1000
SHORTEST_MS = 40  # A trace that ends sooner after the stimulus cannot be measured at all.


@dataclass(frozen=True)
class TraceFile:
    """A file of traces. `marks` are the user's latencies: none, one, or one per trial."""

    path: str
    digest: str
    signal: Signal
    marks: tuple[float, ...] = ()

    @property
    def arbitrary(self) -> bool:
        return plain(self.signal.unit or "") == ARBITRARY


@dataclass(frozen=True)
class Traces:
    """A file's (trials, samples) in µV, with the first sample at `start_ms` from the stimulus."""

    values: np.ndarray
    sfreq: float
    start_ms: float
    start_assumed: bool
    notes: tuple[str, ...]

    @property
    def end_ms(self) -> float:
        return self.start_ms + 1000 * self.values.shape[1] / self.sfreq

    def between(self, first_ms: float, last_ms: float) -> tuple[np.ndarray, np.ndarray]:
        """The samples from `first_ms` to just before `last_ms`, and their times."""
        times = self.start_ms + 1000 * np.arange(self.values.shape[1]) / self.sfreq
        start, stop = np.searchsorted(times, np.array([first_ms, last_ms]) - 1e-6)
        return self.values[:, start:stop], times[start:stop]


def read_trials(file: TraceFile) -> Traces:
    """Read a file's trials. The study's `signal` fills in, and must not contradict, the file."""
    signal = file.signal
    matrix = read_unchanged(
        file.path, file.digest, lambda _: load_matrix(Path(file.path), signal.variable)
    )
    values, names, notes = _by_trial(matrix, signal)
    sfreq, start_ms = matrix.sfreq, None
    time_row = next((index for index, name in enumerate(names) if _is_time(name)), 0)
    if len(values) > 1 and (rise := _linear_ramp(values[time_row])) is not None:
        if timing := _rate_and_start(rise, names[time_row] if names else "", signal):
            sfreq, start_ms = timing
        values = np.delete(values, time_row, axis=0)
        names = names[:time_row] + names[time_row + 1 :]
    if sfreq and signal.sfreq and abs(sfreq / signal.sfreq - 1) > 0.01:
        raise EegstatesError(
            f"The file's rate is {sfreq:g} Hz, but signal.sfreq is {signal.sfreq:g}. Correct it."
        )
    if not (sfreq := signal.sfreq or sfreq):
        raise EegstatesError("The file does not give its sampling rate. Add signal.sfreq.")
    if not sfreq >= LOWEST_SFREQ:
        raise EegstatesError(f"{sfreq:g} Hz is too slow: latencies need {LOWEST_SFREQ} Hz or more.")
    if signal.start_ms is not None:
        start_ms = signal.start_ms
    values = values * _scale(signal, names)
    return Traces(values, float(sfreq), float(start_ms or 0), start_ms is None, notes)


def _by_trial(
    matrix: Matrix, signal: Signal
) -> tuple[np.ndarray, tuple[str, ...], tuple[str, ...]]:
    """The values as (trials, samples), the trials' names, and a note if the layout was guessed."""
    values = np.array(matrix.values, float)
    rows, columns = values.shape
    if signal.layout == "channels_by_samples" or rows == 1:
        return values, matrix.row_names, ()
    sfreq = signal.sfreq or matrix.sfreq or LOWEST_SFREQ
    needed = (SHORTEST_MS - (signal.start_ms or 0)) * sfreq / 1000
    if signal.layout is None and rows < needed <= columns:
        return values, matrix.row_names, ("The file's rows were read as its trials.",)
    return values.T, matrix.column_names, ()


def _is_time(heading: str) -> bool:
    return bool(re.search(r"time|\bms\b|^t$", plain(heading).replace("_", " ")))


def _linear_ramp(column: np.ndarray) -> np.ndarray | None:
    """The straight line through a column of times or sample numbers; None for any other column."""
    finite = np.flatnonzero(np.isfinite(column))
    if (
        len(finite) < max(10, 0.9 * len(column))
        or (span := np.diff(column[finite[[0, -1]]])[0]) <= 0
    ):
        return None
    line = column[finite[0]] + span * (np.arange(len(column)) - finite[0]) / np.ptp(finite)
    return line if np.abs(column - line)[finite].max() < 0.01 * span else None


def _rate_and_start(column: np.ndarray, name: str, signal: Signal) -> tuple[float, float] | None:
    """The rate and first time of a column in seconds or ms; None if it only counts samples."""
    in_ms = column * (1000 if column[-1] - column[0] < 20 else 1)
    step = (in_ms[-1] - in_ms[0]) / (len(column) - 1)
    if step == 1 and not _is_time(name) and not (signal.sfreq == 1000 and column[0] < 0):
        return None
    return float(f"{1000 / step:.4g}"), float(in_ms[0])


def _scale(signal: Signal, names: tuple[str, ...]) -> float:
    """The factor to µV, from the study's unit or else from the first trial's heading."""
    heading = re.search(r"[(\[_ ]\s*(\S?v)\s*[)\]]?$", plain(names[0])) if names else None
    heading_factor = microvolts_per(heading[1]) if heading else None
    study_factor = microvolts_per(signal.unit or "")
    if signal.unit and not study_factor:
        raise EegstatesError(f"The unit '{signal.unit}' is unknown. Use uV, mV, V or arbitrary.")
    if heading_factor and study_factor and heading_factor != study_factor:
        raise EegstatesError(
            f"The file's heading is '{names[0]}', but signal.unit is {signal.unit}. Correct it."
        )
    return study_factor or heading_factor or 1.0
