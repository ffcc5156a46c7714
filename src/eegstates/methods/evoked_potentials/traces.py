"""Files of evoked potentials: a matrix with a column for each trial."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from eegstates.core.errors import EegstatesError
from eegstates.core.study import Signal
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
    """What `read_trials` needs. `marks` are the user's latencies: none, one, or one per trial."""

    path: str
    digest: str
    signal: Signal
    marks: tuple[float, ...] = ()

    @property
    def arbitrary(self) -> bool:
        return plain(self.signal.unit or "") == ARBITRARY


@dataclass(frozen=True)
class Traces:
    """(trials, samples) in µV, the first sample at `start_ms` from the stimulus."""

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
    """The study's `signal` says what the file cannot. Where the two disagree, it is an error."""
    signal = file.signal
    matrix = load_matrix(Path(file.path), signal.variable)
    values, names, notes = _by_trial(matrix, signal)
    sfreq, start_ms = matrix.sfreq, None
    at = next((index for index, name in enumerate(names) if _is_time(name)), 0)
    if len(values) > 1 and (rise := _steady_rise(values[at])) is not None:
        sfreq, start_ms = _clock(rise, names[at] if names else "", signal) or (sfreq, None)
        values, names = np.delete(values, at, axis=0), names[:at] + names[at + 1 :]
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


def _steady_rise(column: np.ndarray) -> np.ndarray | None:
    """The line that times or sample numbers follow, allowing for rounding and blanks."""
    known = np.flatnonzero(np.isfinite(column))
    if len(known) < max(10, 0.9 * len(column)) or (span := np.diff(column[known[[0, -1]]])[0]) <= 0:
        return None
    line = column[known[0]] + span * (np.arange(len(column)) - known[0]) / np.ptp(known)
    return line if np.abs(column - line)[known].max() < 0.01 * span else None


def _clock(column: np.ndarray, name: str, signal: Signal) -> tuple[float, float] | None:
    """The rate and first time of a column in seconds or ms; None if it only counts samples."""
    in_ms = column * (1000 if column[-1] - column[0] < 20 else 1)
    step = (in_ms[-1] - in_ms[0]) / (len(column) - 1)
    if step == 1 and not _is_time(name) and not (signal.sfreq == 1000 and column[0] < 0):
        return None
    return float(f"{1000 / step:.4g}"), float(in_ms[0])


def _scale(signal: Signal, names: tuple[str, ...]) -> float:
    """To µV: by the study's unit, or else by one at the end of the first trial's heading."""
    heading = re.search(r"[(\[_ ]\s*(\S?v)\s*[)\]]?$", plain(names[0])) if names else None
    stated = microvolts_per(heading[1]) if heading else None
    given = microvolts_per(signal.unit or "")
    if signal.unit and not given:
        raise EegstatesError(f"The unit '{signal.unit}' is unknown. Use uV, mV, V or arbitrary.")
    if stated and given and stated != given:
        raise EegstatesError(
            f"The file's heading is '{names[0]}', but signal.unit is {signal.unit}. Correct it."
        )
    return given or stated or 1.0
