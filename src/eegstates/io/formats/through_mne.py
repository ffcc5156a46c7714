"""FIF, Nihon Kohden and Neuroscan, read by MNE."""

import warnings
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegstates.core.errors import EegstatesError
from eegstates.io import limits
from eegstates.io.formats.source import (
    Annotation,
    Channel,
    Samples,
    Source,
    rounded_rate,
    trigger_annotations,
)

# The fields of Neuroscan's SETUP structure that are needed here, each with its type and offset.
_SETUP_FIELDS: Any = {
    "nchannels": ("<u2", 370),
    "NumSamples": ("<i4", 864),
    "EventTablePos": ("<i4", 886),
}
_SETUP_BYTES, _ELECTLOC_BYTES = 900, 75


class MneSource(Source):
    def __init__(self, path: Path, format: str) -> None:
        super().__init__()
        self.format = format
        try:
            with _quiet():
                self.raw = raw = _open(path, format, self.notes)
        except EegstatesError:
            raise
        except Exception:  # MNE raises errors of many kinds, and they can quote the header
            raise EegstatesError(
                f"The {format} file is damaged, lacks a part, or holds no continuous recording."
            ) from None
        self.sfreq = rounded_rate(raw.info["sfreq"])
        limits.check_limit(raw.info["nchan"], limits.CHANNELS, "channels")
        self.samples = int(raw.n_times)
        if not self._holds(self.samples - 1):
            self.samples = bisect_left(range(self.samples), True, key=lambda s: not self._holds(s))
            self.notes.append("The file is truncated; what is there was read.")
        self.seconds = self.samples / self.sfreq
        self.kinds = raw.get_channel_types()
        self.channels = [
            Channel(name, "µV", self.sfreq, maybe_eeg=kind == "eeg", bad=name in raw.info["bads"])
            for name, kind in zip(raw.ch_names, self.kinds, strict=True)
        ]
        if raw.info["highpass"] or raw.info["lowpass"] < self.sfreq / 2:
            self.filters = f"HP {raw.info['highpass']:g} LP {raw.info['lowpass']:g}"
        self.private = " ".join(map(str, (raw.info["subject_info"] or {}).values()))

    def _holds(self, sample: int) -> bool:
        try:
            return self._data([0], sample, sample + 1).size == 1
        except (ValueError, RuntimeError, AssertionError, IndexError, AttributeError):
            return False

    def _data(self, rows: Sequence[int], start: int, stop: int) -> NDArray[np.float64]:
        with _quiet():
            return self.raw.get_data(list(rows), start=start, stop=stop)

    def read(self, rows: Sequence[int], sfreq: float, start: int, stop: int) -> Samples:
        return (self._data(rows, start, stop) * 1e6).astype(np.float32)

    def annotations(self) -> list[Annotation]:
        found = self.raw.annotations
        onsets = (found.onset - self.raw.first_time).tolist()
        return list(map(Annotation, onsets, found.duration.tolist(), map(str, found.description)))

    def triggers(self) -> list[Annotation]:
        rows = [row for row, kind in enumerate(self.kinds) if kind == "stim"]
        # Neuromag also stores each bit of its summed trigger channel on its own.
        summed = [row for row in rows if self.channels[row].label in ("STI 014", "STI101")]
        return [
            annotation
            for row in summed or rows
            for annotation in trigger_annotations(
                np.rint(self._data([row], 0, self.samples)[0]), self.sfreq
            )
        ]


@contextmanager
def _quiet() -> Iterator[None]:
    """MNE's messages can quote a header, and with it a name."""
    import mne

    with warnings.catch_warnings(action="ignore"), mne.use_log_level("CRITICAL"):
        yield


def _open(path: Path, format: str, notes: list[str]) -> Any:
    import mne

    if format == "FIF":
        return mne.io.read_raw_fif(path, allow_maxshield="yes", on_split_missing="raise")
    if format == "Nihon Kohden":
        try:
            return mne.io.read_raw_nihon(path)
        except UnicodeDecodeError:
            return mne.io.read_raw_nihon(path, encoding="latin1")
    bits, length_is_wrong = _neuroscan_layout(path, notes)
    return mne.io.read_raw_cnt(
        path, data_format=f"int{bits}", header="new", recompute_n_samples=length_is_wrong
    )


def _neuroscan_layout(path: Path, notes: list[str]) -> tuple[int, bool]:
    """The bits in a sample, which the file does not store, and whether its length is impossible.

    Other data may follow the samples, so a possible length is believed.
    """
    with path.open("rb") as file:
        [(count, claimed, end)] = np.fromfile(file, np.dtype(_SETUP_FIELDS), 1).tolist()
        limits.check_limit(count, limits.CHANNELS, "channels")
        start = _SETUP_BYTES + _ELECTLOC_BYTES * count
        if not start < end <= path.stat().st_size:
            raise EegstatesError("The Neuroscan file is truncated: its event table is missing.")
        file.seek(start)
        frames = min((end - start) // (4 * count), 2000)
        words = np.frombuffer(file.read(frames * 4 * count), "<i2").reshape(frames, count, 2)
    held = {bits: (end - start) * 8 // (count * bits) for bits in (16, 32)}
    if exact := [bits for bits, samples in held.items() if samples == claimed]:
        return exact[0], False
    # In 32-bit samples of EEG the upper halves barely move.
    lower, upper = (np.abs(np.diff(words.astype(int), axis=0)) <= 1).mean(axis=(0, 1))
    bits = 32 if upper > 0.95 and lower < 0.5 else 16
    if bits == 16 and abs(upper - lower) > 0.25:
        raise EegstatesError("Its samples could have 16 or 32 bits. Export it as EDF.")
    notes.append(f"The header's length does not fill the file; the samples show {bits} bits.")
    return bits, not 0 < claimed <= held[bits]
