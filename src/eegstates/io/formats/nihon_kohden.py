"""Reader of Nihon Kohden's files: the .EEG, with its electrode list (.21E) and its log (.LOG).

The maker publishes no specification. The layout is the one that MNE and Brainstorm read.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from eegstates.core.errors import EegstatesError
from eegstates.io import limits
from eegstates.io.formats.frames import Frames
from eegstates.io.formats.source import (
    Annotation,
    Channel,
    Samples,
    Source,
    parse_start,
    read_values,
    sibling,
)
from eegstates.io.text import decode, read_bytes

NIHON_KOHDEN_DEVICES = (b"EEG-1", b"EEG-2", b"QI-403", b"DAE-2")
# Each block's fields, with their types and offsets. `entries` is where its list begins.
_DEVICE_BLOCK = {"count": ("u1", 0x91), "entries": ("V0", 0x92)}
_EXTENSION = {"address": ("<u4", 0x3EE)}
_CONTROL_BLOCK = {"count": ("u1", 0x11), "entries": ("V0", 0x12)}
_WAVEFORM_BLOCK = {
    "start": ("V6", 0x14),  # year to second, in binary-coded decimals
    "sampling_rate": ("<u2", 0x1A),
    "tenths_of_seconds": ("<u4", 0x1C),
    "count": ("u1", 0x26),
    "entries": ("V0", 0x27),
}
_EXTENDED_CONTROL_BLOCK = {"address": ("<u4", 0x14)}
_EXTENDED_WAVEFORM_BLOCK = {"count": ("<u2", 0x44), "entries": ("V0", 0x48)}
_LOG_BLOCK = {"count": ("u1", 0x12), "entries": ("V0", 0x14)}
_POINTER = np.dtype([("address", "<u4"), ("name", "V16")])
_ELECTRODE = np.dtype([("code", "u1"), ("settings", "V9")])
_EXTENDED_ELECTRODE = np.dtype([("code", "<u2"), ("settings", "V8")])
_LOG_ENTRY = np.dtype([("text", "S20"), ("elapsed", "S6"), ("clock", "S19")])
_SUB_LOG_ENTRY = np.dtype(
    [("text", "S20"), ("unused", "V4"), ("microseconds", "S6"), ("rest", "V15")]
)
_FIRST_SUB_LOG = 22  # its place among the log's pointers
_RATE_BITS, _ZERO, _MICROVOLTS = 0x3FFF, 0x8000, 3200 / 0x8000
_DIRECT_CURRENT_CODES = {*range(42, 74), 76, 77}
_STANDARD_NAMES = "Fp1 Fp2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T3 T4 T5 T6 Fz Cz Pz E PG1 PG2 A1 A2 T1 T2"


@dataclass(frozen=True)
class _Waveform:
    """A waveform block: what was recorded between two pauses."""

    frames: Frames
    codes: list[int]
    sfreq: int
    start: datetime | None


class NihonKohdenSource(Source):
    format = "Nihon Kohden"

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path = path
        self.blocks = list(self._waveforms())
        if not self.blocks or not self.blocks[0].sfreq:
            raise EegstatesError(
                "The Nihon Kohden file is truncated or damaged: it holds no signal."
            )
        first = self.blocks[0]
        if any((block.codes, block.sfreq) != (first.codes, first.sfreq) for block in self.blocks):
            raise EegstatesError(
                "Its electrodes or rate change at a pause. Export each part as EDF."
            )
        self.sfreq, self.started = float(first.sfreq), first.start
        self.edges = np.cumsum([0, *(block.frames.samples for block in self.blocks)]).tolist()
        self.seconds = self.edges[-1] / self.sfreq
        names = self._electrode_names()
        self.channels = [
            Channel(
                names.get(code, f"X{code}"),
                "µV",
                self.sfreq,
                maybe_eeg=code not in _DIRECT_CURRENT_CODES,
            )
            for code in first.codes
        ]

    def _waveforms(self) -> Iterator[_Waveform]:
        path, size = self.path, self.path.stat().st_size
        controls = _entries(path, 0, _DEVICE_BLOCK, _POINTER)["address"].tolist()
        addresses = [
            a
            for c in controls
            for a in _entries(path, c, _CONTROL_BLOCK, _POINTER)["address"].tolist()
        ]
        with path.open("rb") as file:
            extension = (
                _fields(path, 0, _EXTENSION)["address"] if file.read(8) == b"EEG-1200" else 0
            )
        if extension and len(addresses) > 1:
            raise EegstatesError("An EEG-1200A file with pauses cannot be read. Export it as EDF.")
        for address in dict.fromkeys(filter(None, addresses)):
            if address + _WAVEFORM_BLOCK["entries"][1] > size:
                self.notes.append("The file is truncated; what is there was read.")
                return
            fields = _fields(path, address, _WAVEFORM_BLOCK)
            sfreq = fields["sampling_rate"] & _RATE_BITS
            layout, electrode = _WAVEFORM_BLOCK, _ELECTRODE
            if extension:  # the first block is a stub, and the signal runs to the end of the file
                control = int(_entries(path, extension, _CONTROL_BLOCK, _POINTER, 1)["address"][0])
                address = _fields(path, control, _EXTENDED_CONTROL_BLOCK)["address"]
                layout, electrode = _EXTENDED_WAVEFORM_BLOCK, _EXTENDED_ELECTRODE
            codes = _entries(path, address, layout, electrode)["code"].tolist()
            limits.check_limit(len(codes), limits.CHANNELS, "channels")
            offset = address + layout["entries"][1] + len(codes) * electrode.itemsize
            width = len(codes) + 1  # each frame ends in a word of marks
            held = (size - offset) // (2 * width)
            claimed = held if extension else fields["tenths_of_seconds"] * sfreq // 10
            if held < claimed:
                self.notes.append("The file is truncated; what is there was read.")
            frames = Frames(path, np.dtype("<u2"), width, min(held, claimed), offset)
            if extension:
                frames.check()
            yield _Waveform(
                frames, codes, sfreq, parse_start(fields["start"].hex(), "%y%m%d%H%M%S")
            )

    def _electrode_names(self) -> dict[int, str]:
        names = dict(enumerate(_STANDARD_NAMES.split()))
        if not (listed := sibling(self.path, ".21e")):
            self.notes.append(
                "Its electrode list (.21E) was not found, so the standard codes were assumed. "
                "A clinic can change them, even swap left and right."
            )
            return names
        for section in decode(read_bytes(listed, limits.TABLE_BYTES)).split("["):
            if section.startswith(("ELECTRODE]", "REFERENCE]")):
                entries = re.findall(r"(?m)^(\d{1,5})=(.*)", section)
                names |= {int(code): name.strip() for code, name in entries if name.strip()}
        return names

    def read(self, rows: Sequence[int], sfreq: float, start: int, stop: int) -> Samples:
        parts = [
            block.frames.read(rows, max(start, first) - first, min(stop, last) - first)
            for block, first, last in zip(self.blocks, self.edges, self.edges[1:], strict=False)
            if first < stop and start < last
        ]
        values = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)
        values -= _ZERO
        values *= _MICROVOLTS
        return values

    def gaps(self) -> list[float]:
        return [edge / self.sfreq for edge in self.edges[1:-1]]

    def annotations(self) -> list[Annotation]:
        if not (log := sibling(self.path, ".log")):
            return []
        annotations = []
        count = _fields(log, 0, _DEVICE_BLOCK)["count"]
        pointers = _entries(log, 0, _DEVICE_BLOCK, _POINTER, count + _FIRST_SUB_LOG)[
            "address"
        ].tolist()
        for address, sub_address in zip(pointers[:count], pointers[_FIRST_SUB_LOG:], strict=True):
            entries = _entries(log, address, _LOG_BLOCK, _LOG_ENTRY).tolist()
            has_more = sub_address and count < _FIRST_SUB_LOG
            sub_entries = (
                _entries(log, sub_address, _LOG_BLOCK, _SUB_LOG_ENTRY).tolist() if has_more else []
            )
            sub_entries = (
                sub_entries
                if len(sub_entries) == len(entries)
                else [(b"", b"", b"", b"")] * len(entries)
            )
            for (text, elapsed, clock), (more_text, _, microseconds, _) in zip(
                entries, sub_entries, strict=True
            ):
                onset = self._stored_seconds(elapsed, clock) + (
                    int(microseconds) / 1e6 if microseconds.isdigit() else 0
                )
                if text.startswith(b"REC START"):  # logged to the second only
                    onset = min(
                        (edge / self.sfreq for edge in self.edges[:-1]),
                        key=lambda t: abs(t - onset),
                    )
                if np.isfinite(onset):
                    annotations.append(Annotation(onset, 0.0, decode(text + more_text)))
        return annotations

    def _stored_seconds(self, elapsed: bytes, clock: bytes) -> float:
        """A log entry's time in seconds of stored signal. After a pause, only the clock tells."""
        time = parse_start(decode(clock).strip("()")[:12], "%y%m%d%H%M%S")
        if time and len(self.blocks) > 1:
            for block, edge in reversed(list(zip(self.blocks, self.edges, strict=False))):
                if block.start and block.start <= time:
                    within = (time - block.start).total_seconds()
                    return edge / self.sfreq + min(within, block.frames.samples / self.sfreq)
        if not re.fullmatch(rb"\d{6}", elapsed):
            return np.nan
        hours, minutes, seconds = map(int, re.findall(rb"..", elapsed))
        return 3600 * hours + 60 * minutes + seconds


def _read(path: Path, dtype: np.dtype, count: int, address: int) -> np.ndarray:
    if address + count * dtype.itemsize > path.stat().st_size:
        raise EegstatesError(f"The Nihon Kohden file {path.name} is truncated or damaged.")
    return read_values(path, dtype, count, address)


def _fields(path: Path, address: int, layout: Any) -> dict[str, Any]:
    dtype = np.dtype(layout)
    return dict(zip(dtype.names or (), _read(path, dtype, 1, address)[0].tolist(), strict=True))


def _entries(
    path: Path, address: int, layout: Any, entry: np.dtype, count: int | None = None
) -> np.ndarray:
    """The entries of the block at `address`."""
    count = _fields(path, address, layout)["count"] if count is None else count
    return _read(path, entry, count, address + layout["entries"][1])
