"""The interface of every reader: channels, annotations, and samples on demand."""

import errno
import math
import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float32]  # (channels, samples)
# How files that type their channels call those that are not EEG.
OTHER_TYPES = re.compile(
    r"(?i)[hv]?eog|e[ck]g|emg|misc|stim|trig|resp|gsr|fid|meg|aux|acc|gyro|mark"
)


@dataclass(frozen=True)
class Channel:
    """One signal as the header describes it. `step` is the value of one bit, in `unit`."""

    label: str
    unit: str
    sfreq: float
    step: float = 0.0
    reference: str = ""
    maybe_eeg: bool = True
    bad: bool = False


@dataclass(frozen=True)
class Annotation:
    """An annotation, in seconds of stored signal. Its text can hold names: never keep it."""

    onset: float
    duration: float
    text: str
    alias: str = ""


class Source(ABC):
    """An open recording. Opening reads the header only, where the format allows.

    Attributes:
        seconds: The length of the signal that the file really holds.
        filters: The high-pass, low-pass and notch settings, where stated.
        notes: Repairs and doubts, in plain words.
        private: Words of the header that could identify a person.
        started: When the recording began, by its own clock. Never keep it.
    """

    format: str
    channels: list[Channel]
    seconds: float
    filters: str = ""
    private: str = ""
    started: datetime | None = None

    def __init__(self) -> None:
        self.notes: list[str] = []

    @abstractmethod
    def read(self, rows: Sequence[int], sfreq: float, start: int, stop: int) -> Samples:
        """A new array (rows, samples) at `sfreq`, each row in its channel's unit."""

    def annotations(self) -> list[Annotation]:
        return []

    def triggers(self) -> list[Annotation]:
        """Annotations coded in a trigger channel, which cost a pass over the file."""
        return []

    def gaps(self) -> list[float]:
        """The times at which the stored signal is discontinuous."""
        return []


def sibling(path: Path, *suffixes: str) -> Path | None:
    """The file of the same name with one of these extensions, in lower or upper case."""
    stems = dict.fromkeys((path.stem, path.stem.upper(), path.stem.lower()))
    spellings = [s for suffix in suffixes for s in (suffix, suffix.upper())]
    names = (path.parent / (stem + suffix) for stem in stems for suffix in spellings)
    return next((name for name in names if name.is_file()), None)


def stated_file(header: Path, stated: str) -> Path | None:
    """The file that a header names, looked for beside it only, as folders move."""
    name = re.split(r"[/\\]", stated.strip())[-1]
    with suppress(ValueError, OSError):  # not a possible name
        return (
            sibling(header.parent / name, Path(name).suffix, Path(name).suffix.lower())
            if name
            else None
        )
    return None


def parse_start(text: str, layout: str) -> datetime | None:
    try:
        return datetime.strptime(text, layout)
    except ValueError:
        return None


def cut_off(time_constant: float) -> float:
    """The frequency in Hz of a first-order high-pass that is given in seconds."""
    return float(f"{1 / (2 * math.pi * time_constant):.2g}") if time_constant > 0 else 0.0


def read_values(path: Path, dtype: np.dtype, count: int, offset: int) -> NDArray[Any]:
    values = np.fromfile(path, dtype, count, offset=offset)
    if values.size != count:  # which is also how NumPy shows a failed read
        raise OSError(errno.EIO, "it changed while it was being read")
    return values


def rounded_rate(sfreq: float, tolerance: float = 2e-5) -> float:
    """The sampling rate, rounded to a whole number where it is within `tolerance` of one.

    Headers give 256 Hz as an interval of limited digits, and this undoes that.
    """
    return float(round(sfreq)) if abs(round(sfreq) - sfreq) < tolerance * sfreq else sfreq


def trigger_annotations(codes: NDArray[np.number], sfreq: float) -> list[Annotation]:
    """An annotation wherever a trigger channel steps to a code other than its resting value.

    Lines that idle high are taken off each code; the stored code stays as its alias.
    """
    if not len(codes):
        return []
    starts = np.flatnonzero(np.diff(codes, prepend=codes[0] - 1))
    if len(starts) > len(codes) / 4 or len(starts) < 2:  # an analogue signal, or no event
        return []
    stored = np.clip(codes[starts], -(2**53), 2**53).astype(np.int64)
    idle = _idle_lines(stored, np.diff(starts, append=len(codes)) / sfreq)
    return [
        Annotation(start / sfreq, 0.0, str(code ^ idle), str(code) if idle else "")
        for start, code in zip(starts.tolist(), stored.tolist(), strict=True)
        if code and code != idle
    ]


def _idle_lines(codes: NDArray[np.int64], seconds: NDArray[np.floating]) -> int:
    """The trigger lines that idle high: the bits that are set between brief pulses, or else the
    upper ones that never fall.
    """
    resting = int(codes[seconds.argmax()])
    pulses = codes != resting
    if (
        pulses.any()
        and codes.all()
        and 3 * (~pulses).sum() > len(codes)
        and np.median(seconds[pulses]) < 1
    ):
        lowered_only = not (codes & ~resting).any() and resting & 0xFF == 0xFF
        if lowered_only or (codes & resting == resting).all():
            return resting
    always = int(np.bitwise_and.reduce(codes[codes != 0], initial=-1)) & ~0xFF
    return always if (always >> 8).bit_count() > 3 or always == -256 else 0
