"""A matrix of numbers as a recording, with `signal` supplying what it cannot say."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from eegstates.core.errors import EegstatesError
from eegstates.core.study import Signal
from eegstates.io import limits
from eegstates.io.formats.matrices import Matrix, load_matrix
from eegstates.io.formats.source import (
    Annotation,
    Channel,
    Samples,
    Source,
    rounded_rate,
    trigger_annotations,
)
from eegstates.io.labels import parse_label, split_unit

_TIME = re.compile(r"(?i)(time\s?(stamps?)?|t|zeit|temps|tiempo|sec(onds?)?|ms)(\b|_).*")
_PLAUSIBLE_RATES = (20, 50_000)


class MatrixSource(Source):
    format = "matrix"

    def __init__(self, path: Path, signal: Signal) -> None:
        super().__init__()
        matrix = load_matrix(path, signal.variable)
        self.values, names = _channels_by_samples(matrix, signal)
        names = names if _look_like_labels(names) else ()
        limits.check_limit(len(self.values), limits.CHANNELS, "channels (check signal.layout)")
        self._jumps = np.array([], int)
        counters = [row for row in range(len(self.values)) if self._counts(row, names)]
        clocked = [rate for row in counters if (rate := self._clock(row, names, signal))]
        self.sfreq = self._rate(next(iter(clocked), matrix.sfreq), signal.sfreq)
        self.seconds = self.values.shape[1] / self.sfreq
        self.channels = [
            Channel(*split_unit(name), self.sfreq, maybe_eeg=row not in counters)
            for row, name in enumerate(names or [""] * len(self.values))
        ]

    def _counts(self, row: int, names: Sequence[str]) -> bool:
        """Whether a row is time or a sample number, which no EEG channel resembles."""
        steps = np.diff(self.values[row, :5000].astype(float))
        rising = len(steps) > 8 and np.mean(steps > 0) > 0.99
        return bool(rising or (names and _TIME.fullmatch(names[row])))

    def _clock(self, row: int, names: Sequence[str], signal: Signal) -> float | None:
        """The rate that a time column shows. Its jumps are kept as gaps."""
        times = self.values[row].astype(float)
        steps = np.diff(times)
        known = steps[np.isfinite(steps)]
        if not (known > 0).any():
            return None
        # Rounded times step unevenly, so a gap must stand well clear of the usual steps.
        usual = max(np.median(known[known > 0]) * 1.5, np.quantile(known, 0.9) * 1.25)
        name = names[row] if names else ""
        is_time = re.match(r"(?i)time|zeit|temps", name)
        wraps = (times[:-1] == np.nanmax(times)) & (times[1:] == np.nanmin(times)) & (not is_time)
        jumps = (steps > usual) | ((steps < 0) & ~wraps)
        self._jumps = np.union1d(self._jumps, np.flatnonzero(jumps) + 1)
        even = steps[~jumps & ~wraps & np.isfinite(steps)]
        if not even.any() or (name and not _TIME.fullmatch(name)):
            return None
        rate = 1 / even.mean()
        if re.search(r"(?i)(\b|_)(ms|msec|milli\w*)\b", name):
            rate *= 1000
        elif rate < _PLAUSIBLE_RATES[0] and name and not signal.sfreq and rate != 1:
            self.notes.append("The time column has no unit, and was read as milliseconds.")
            rate *= 1000
        plausible = _PLAUSIBLE_RATES[0] <= rate <= _PLAUSIBLE_RATES[1]
        return rounded_rate(rate, 5e-4) if plausible else None

    def _rate(self, stated: float | None, given: float | None) -> float:
        if stated is None or not 0 < stated < np.inf:
            if not given:
                raise EegstatesError("The file does not say its sampling rate. Give signal.sfreq.")
            return given
        return given if given and abs(given / stated - 1) < 0.01 else stated

    def read(self, rows: Sequence[int], sfreq: float, start: int, stop: int) -> Samples:
        return np.ascontiguousarray(self.values[list(rows), start:stop], np.float32)

    def gaps(self) -> list[float]:
        return list(self._jumps / self.sfreq)

    def triggers(self) -> list[Annotation]:
        return [
            annotation
            for channel, codes in zip(self.channels, self.values, strict=True)
            if re.match(r"(?i)status|trig|stim|mark|event", channel.label)
            for annotation in trigger_annotations(np.nan_to_num(codes), self.sfreq)
        ]


def _look_like_labels(names: Sequence[str]) -> bool:
    """A title of a few words, perhaps a person's name, can stand where labels would."""
    return len(names) > 4 or any(
        parse_label(name).kind != "unknown"
        or re.fullmatch(r"\D{0,8}\d{1,3}", name)
        or _TIME.fullmatch(name)
        for name in names
    )


def _channels_by_samples(
    matrix: Matrix, signal: Signal
) -> tuple[NDArray[np.number], tuple[str, ...]]:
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
