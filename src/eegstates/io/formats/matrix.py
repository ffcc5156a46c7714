"""Reader of a matrix of numbers as a recording. The study's `signal` supplies what it lacks."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from eegstates.core.errors import EegstatesError
from eegstates.core.study import Signal
from eegstates.io import limits
from eegstates.io.formats.clocks import read_clock, without_corrections
from eegstates.io.formats.matrices import Matrix
from eegstates.io.formats.source import (
    Annotation,
    Channel,
    Samples,
    Source,
    rounded_rate,
    trigger_annotations,
)
from eegstates.io.labels import parse_label, split_unit
from eegstates.signal import intervals

_TIME = re.compile(r"(?i)(time\s?(stamps?)?|t|zeit|temps|tiempo|sec(onds?)?|ms)(\b|_).*")
_PLAUSIBLE_RATES = (20, 50_000)
_UNITS_A_SECOND = {r"ms|msec|milli\w*": 1e3, r"[uµμ]s|micro\w*": 1e6, r"ns|nano\w*": 1e9}
_UNIX_SECONDS = (1e9, 2.2e9)
_MOST_JUMPS = 0.25  # of the samples: more, and the column is no clock
_DAY = 24 * 3600
_VALID = {"validation indicator": 1, "interpolated": 0, "eeg.interpolated": 0}


class MatrixSource(Source):
    format = "matrix"

    def __init__(self, matrix: Matrix, signal: Signal) -> None:
        super().__init__()
        self.values, names = _channels_by_samples(matrix, signal)
        names = names if _look_like_labels(names) else ("",) * len(self.values)
        limits.check_limit(len(self.values), limits.CHANNELS, "channels (check signal.layout)")
        by_column = self.values.shape == matrix.values.shape[::-1]
        self._events, of_day = (matrix.events, matrix.clocks) if by_column else ([], ())
        self._jumps = np.array([], int)
        self._is_timed = False
        self.private = matrix.title
        counters = [
            row for row, name in enumerate(names) if row in of_day or self._is_counter(row, name)
        ]
        expected = matrix.sfreq or signal.sfreq
        clocked = [self._clock(row, names[row], row in of_day, expected) for row in counters]
        self.sfreq = self._rate(next(filter(None, clocked), None), matrix.sfreq, signal.sfreq)
        self.seconds = self.values.shape[1] / self.sfreq
        self.channels = [
            Channel(*split_unit(name), self.sfreq, maybe_eeg=row not in counters)
            for row, name in enumerate(names)
        ]

    def _is_counter(self, row: int, name: str) -> bool:
        """Whether a row is time or a sample number, which no EEG channel resembles."""
        first = self.values[row, :5000].astype(float)
        steps = np.diff(first)
        if len(steps) <= 8:
            return bool(_TIME.fullmatch(name))
        is_stamp = _unix_units(first) and first[-1] > first[0] and np.mean(steps >= 0) > 0.9
        return bool(np.mean(steps > 0) > 0.99 or is_stamp or _TIME.fullmatch(name))

    def _clock(self, row: int, name: str, of_day: bool, expected: float | None) -> float | None:
        """The rate that a time column shows. Its jumps are kept as gaps."""
        times = self.values[row].astype(float)
        if of_day:
            times[1:] += _DAY * np.cumsum(np.diff(times) < -_DAY / 2)  # past midnight
        is_time = of_day or bool(re.match(r"(?i)time|zeit|temps", name))
        clock = read_clock(times, may_wrap=not is_time)
        if not clock or len(clock.jumps) > _MOST_JUMPS * len(times):
            return None
        units = 1.0 if of_day else _unix_units(times[:100]) or _named_units(name)
        if expected and (units or _TIME.fullmatch(name) or not name):
            in_milliseconds = clock.period * _PLAUSIBLE_RATES[0] > 1 and name
            stated_period = (units or (1000 if in_milliseconds else 1)) / expected
            clock = without_corrections(clock, times, stated_period) or clock
        # A second column of times may hold only the milliseconds, or a correction.
        if not (is_time and self._is_timed):
            self._jumps = np.union1d(self._jumps, clock.jumps)
        self._is_timed |= is_time
        if not units and name and not _TIME.fullmatch(name):
            return None
        rate = (units or 1) / clock.period
        if not units and rate < _PLAUSIBLE_RATES[0] and name and rate != 1:
            rate *= 1000
            if not expected:
                self.notes.append("The time column has no unit, and was read as milliseconds.")
            elif abs(rate / expected - 1) >= 0.01:  # a guessed unit overrules nothing
                self.notes.append(f"Its times fit {expected:g} Hz neither as s nor as ms.")
                return None
        if not (units or _PLAUSIBLE_RATES[0] <= rate <= _PLAUSIBLE_RATES[1]):
            return None
        return rounded_rate(rate, 2e-3 if clock.jitters else 5e-4)

    def _rate(self, clocked: float | None, stated: float | None, study_rate: float | None) -> float:
        """The sampling rate, from the time column, the header and the study file. A nominal rate
        wins over a clock that nearly agrees, as clocks drift.
        """
        stated = stated if stated and 0 < stated < np.inf else None
        if clocked and stated and abs(stated / clocked - 1) >= 0.01:
            self.notes.append(f"Its header says {stated:g} Hz, and its times {clocked:g} Hz.")
            if (
                not study_rate
                or min(abs(study_rate / rate - 1) for rate in (stated, clocked)) >= 0.01
            ):
                raise EegstatesError(f"{self.notes[-1]} Give the right one as signal.sfreq.")
            return study_rate
        if not (best_rate := stated or clocked or study_rate):
            raise EegstatesError("The file does not say its sampling rate. Give signal.sfreq.")
        return study_rate if study_rate and abs(study_rate / best_rate - 1) < 0.01 else best_rate

    def annotations(self) -> list[Annotation]:
        annotations = [Annotation(row / self.sfreq, 0.0, text) for row, text in self._events]
        for channel, flags in zip(self.channels, self.values, strict=True):
            if (valid := _VALID.get(channel.label.lower())) is not None:
                # Samples that the headset lost and made up.
                for start, stop in intervals.runs(flags == 1 - valid) / self.sfreq:
                    annotations.append(Annotation(start, stop - start, "BAD_lost"))
        return annotations

    def read(self, rows: Sequence[int], sfreq: float, start: int, stop: int) -> Samples:
        return np.ascontiguousarray(self.values[list(rows), start:stop], np.float32)

    def gaps(self) -> list[float]:
        return list(self._jumps / self.sfreq)

    def triggers(self) -> list[Annotation]:
        return [
            annotation
            for channel, codes in zip(self.channels, self.values, strict=True)
            if re.match(r"(?i)status|trig|stim|mark(?!er(index|type))|event", channel.label)
            for annotation in trigger_annotations(np.nan_to_num(codes), self.sfreq)
        ]


def _unix_units(times: NDArray[np.floating]) -> float | None:
    """How many units make a second, where the times count from 1970."""
    low, high = _UNIX_SECONDS
    is_narrow = np.ptp(times) < 1e-3 * abs(times[0])
    return next((u for u in (1, 1e3, 1e6, 1e9) if is_narrow and low < times[0] / u < high), None)


def _named_units(name: str) -> float | None:
    """How many units make a second, where a time column's heading names its unit."""
    named = (
        u for words, u in _UNITS_A_SECOND.items() if re.search(rf"(?i)(\b|_)({words})\b", name)
    )
    return next(named, None) if _TIME.fullmatch(name) else None


def _look_like_labels(names: Sequence[str]) -> bool:
    """Whether these are channel labels. A title of a few words, perhaps a person's name, can stand
    where labels would.
    """
    return len(names) > 4 or any(
        parse_label(name).kind != "unknown"
        or re.fullmatch(r"\D{0,8}\d{1,3}", name)
        or _TIME.fullmatch(name)
        or split_unit(name)[1]
        for name in names
    )


def _channels_by_samples(
    matrix: Matrix, signal: Signal
) -> tuple[NDArray[np.number], tuple[str, ...]]:
    """The values as (channels, samples), with the channels' names."""
    values = matrix.values
    if signal.layout == "channel_blocks":
        if not signal.channels:
            raise EegstatesError("The layout channel_blocks needs signal.channels.")
        if min(values.shape) > 1 or values.size % len(signal.channels):
            raise EegstatesError(
                f"The file's {values.shape[0]} × {values.shape[1]} values are not one column of "
                f"{len(signal.channels)} equal blocks. Check signal.layout and signal.channels."
            )
        return values.reshape(len(signal.channels), -1), ()
    rows_are_samples = len(values) >= values.shape[1]
    if signal.layout:
        rows_are_samples = signal.layout == "samples_by_channels"
    return (values.T, matrix.column_names) if rows_are_samples else (values, matrix.row_names)
