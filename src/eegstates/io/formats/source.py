"""What every reader offers: channels, annotations, and samples on demand."""

import errno
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float32]  # (channels, samples)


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
    """

    format: str
    channels: list[Channel]
    seconds: float
    filters: str = ""
    private: str = ""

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
    names = (path.with_suffix(s) for suffix in suffixes for s in (suffix, suffix.upper()))
    return next((name for name in names if name.is_file()), None)


def read_values(path: Path, dtype: np.dtype, count: int, offset: int) -> NDArray[Any]:
    values = np.fromfile(path, dtype, count, offset=offset)
    if values.size != count:  # which is also how NumPy shows a failed read
        raise OSError(errno.EIO, "it changed while it was being read")
    return values


def read_frames(
    path: Path, dtype: np.dtype, width: int, rows: Sequence[int], start: int, stop: int
) -> Samples:
    """Rows of a binary file that holds `width` channels, sample by sample."""
    frames = read_values(path, dtype, (stop - start) * width, start * width * dtype.itemsize)
    return np.ascontiguousarray(frames.reshape(-1, width).T[list(rows)], np.float32)


def rounded_rate(sfreq: float, tolerance: float = 2e-5) -> float:
    """Headers give 256 Hz as an interval of limited digits; undo that rounding."""
    return float(round(sfreq)) if abs(round(sfreq) - sfreq) < tolerance * sfreq else sfreq


def trigger_annotations(codes: NDArray[np.number], sfreq: float) -> list[Annotation]:
    """An annotation wherever a trigger channel steps to a code other than its resting value."""
    if not len(codes):
        return []
    starts = np.flatnonzero(np.diff(codes, prepend=codes[0] - 1))
    lengths = np.diff(starts, append=len(codes))
    if len(starts) > len(codes) / 4:  # an analogue signal
        return []
    return [
        Annotation(start / sfreq, 0.0, str(int(codes[start])))
        for start, length in zip(starts, lengths, strict=True)
        if codes[start] and length < len(codes)
    ]
