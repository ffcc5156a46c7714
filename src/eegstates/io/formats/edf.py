"""EDF, EDF+ and BDF, read straight from the bytes so that damaged headers can be repaired."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from eegstates.core.errors import EegstatesError
from eegstates.io import limits
from eegstates.io.formats.source import (
    Annotation,
    Channel,
    Source,
    rounded_rate,
    trigger_annotations,
)
from eegstates.io.text import decode

_BLOCK = 256
_FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_PIECE_BYTES = 2**24
_NEW_EPOCH_BIT = 1 << 16
_TIMED_LIST = re.compile(
    rb"(?<![^\x00\x14])([+-]\d{1,12}(?:[.,]\d*)?)(?:\x15(\d{0,12}(?:[.,]\d*)?))?\x14([^\x00]*)"
)
_RECORD_STAMP = re.compile(rb"([+-]?\d{1,12}(?:[.,]\d*)?)[\x14\x15]")


@dataclass(frozen=True)
class _Layout:
    """Where a signal stands in a data record, and how its integers become values."""

    first: int
    count: int
    gain: float
    offset: float


def is_edf(head: bytes) -> bool:
    return head.startswith(b"\xffBIOSEMI") or (
        head[:8].strip(b" \x00") in (b"0", b"0.0", b"") and _number(head[252:256]) > 0
    )


class EdfSource(Source):
    def __init__(self, path: Path, sfreq: float | None = None) -> None:
        super().__init__()
        self.path = path
        with path.open("rb") as file:
            head = file.read(_BLOCK)
            signals = _signal_headers(file.read(_BLOCK * _signal_count(head)), _signal_count(head))
        self.start = _BLOCK * (len(signals) + 1)
        self.private = decode(head[8:168])
        self.discontinuous = head[195:197] == b"+D"
        self._lay_out(head, signals, path.stat().st_size - self.start)
        self.duration = self._record_duration(head, sfreq)
        self.seconds = self.records * self.duration
        self.channels = [
            Channel(
                decode(fields[0]),
                decode(fields[2]),
                rounded_rate(layout.count / self.duration),
                abs(layout.gain),
                bad=not layout.gain,
            )
            for fields, layout in zip(self._fields, self._layouts, strict=True)
        ]
        self.filters = _filters([decode(fields[7]) for fields in self._fields])
        if _number(head[184:192]) != self.start:
            self.notes.append("The header's own size was wrong, and was worked out again.")

    def _lay_out(self, head: bytes, signals: list[list[bytes]], size: int) -> None:
        counts = [_number(fields[8]) for fields in signals]
        if not all(count >= 0 and count.is_integer() for count in counts) or not sum(counts):
            raise EegstatesError("The EDF header is damaged: it gives no samples per record.")
        claimed = _number(head[236:244])
        says_24_bits = head[192:197] == b"24BIT" and claimed * 3 * sum(counts) == size
        self.width = 3 if head.startswith(b"\xff") or says_24_bits else 2
        self.format = "BDF" if self.width == 3 else "EDF"
        self.record_bytes = self.width * int(sum(counts))
        self.records = size // self.record_bytes
        self._fields, self._layouts, self._annotations = [], [], []
        first = 0
        for fields, count in zip(signals, map(int, counts), strict=True):
            if re.match(rb"(?i)[EB]DF Annotation", fields[0]):
                self._annotations.append(_Layout(first, count, 0, 0))
            elif count:
                self._fields.append(fields)
                self._layouts.append(_Layout(first, count, *_calibration(fields)))
            first += count
        if not self._layouts:
            raise EegstatesError("The file holds annotations only, and no signal.")
        if self.records < 1:
            raise EegstatesError("The file is truncated: it holds no whole data record.")
        limits.check_limit(self.record_bytes, limits.RECORD_BYTES, "bytes in one data record")
        self._compare_length(claimed, size)

    def _compare_length(self, claimed: float, size: int) -> None:
        if claimed > self.records:
            self.notes.append(
                f"Truncated, or the header is wrong: it claims {claimed:.0f} data records and the "
                f"file holds {self.records}, which were read."
            )
        elif 0 < claimed < self.records and size % self.record_bytes:
            if size > 1.1 * claimed * self.record_bytes:
                raise EegstatesError(
                    "The header does not describe the data: the file is longer than it says, "
                    "and not by whole data records. Export it again."
                )
            self.records = int(claimed)
            self.notes.append("Bytes after the last record that the header lists were ignored.")
        elif claimed != self.records:
            self.notes.append("The header's record count was unset or too low; all were read.")

    def _record_duration(self, head: bytes, sfreq: float | None) -> float:
        duration = _number(head[244:252])
        if 1e-6 < duration < 1e6:
            return duration
        if not sfreq:
            raise EegstatesError("The header gives no record duration. Give signal.sfreq.")
        self.notes.append("The header gives no record duration, so signal.sfreq was used.")
        return float(np.median([layout.count for layout in self._layouts])) / sfreq

    def read(self, rows: Sequence[int], sfreq: float, start: int, stop: int) -> np.ndarray:
        count = round(sfreq * self.duration)
        layouts = [self._layouts[row] for row in rows]
        # Resampling needs signal on both sides, so that pieces join without a seam.
        margin = max(math.ceil(32 / min(s.count, count)) * (s.count != count) for s in layouts)
        first = max(start // count - margin, 0)
        records = self._read_records(first, min(math.ceil(stop / count) + margin, self.records))
        values = np.empty((len(rows), len(records) * count), np.float32)
        for row, layout in zip(values, layouts, strict=True):
            digital = self._digital(records, layout)
            if layout.count != count:
                digital = _resampled(digital, count)
            if abs(layout.offset) > 1e4 * abs(layout.gain):  # float32 would lose the low bits
                row[:] = digital.ravel() * layout.gain + layout.offset
            else:
                np.multiply(digital, np.float32(layout.gain), out=row.reshape(-1, count))
                row += np.float32(layout.offset)
        return values[:, start - first * count : stop - first * count]

    def _read_records(self, first: int, last: int) -> np.ndarray:
        size, offset = (last - first) * self.record_bytes, self.start + first * self.record_bytes
        raw = np.fromfile(self.path, np.uint8, size, offset=offset)
        if raw.size != size:
            raise EegstatesError(f"{self.path} changed while it was being read. Run again.")
        return raw.reshape(-1, self.record_bytes)

    def _bytes(self, records: np.ndarray, layout: _Layout) -> np.ndarray:
        return records[:, layout.first * self.width : (layout.first + layout.count) * self.width]

    def _digital(self, records: np.ndarray, layout: _Layout) -> np.ndarray:
        raw = self._bytes(records, layout)
        if self.width == 2:
            return raw.view("<i2")
        high = raw[:, 2::3].view(np.int8).astype(np.int32)
        return high << 16 | raw[:, 1::3].astype(np.int32) << 8 | raw[:, ::3]

    def _pieces(self) -> Iterator[np.ndarray]:
        step = max(_PIECE_BYTES // self.record_bytes, 1)
        for first in range(0, self.records, step):
            yield self._read_records(first, min(first + step, self.records))

    @cached_property
    def _annotation_bytes(self) -> list[bytes]:
        """Each record's annotation signals, joined."""
        if not self._annotations:
            return []
        return [
            b"\x00".join(row.tobytes().rstrip(b"\x00") for row in rows)
            for piece in self._pieces()
            for rows in zip(*(self._bytes(piece, s) for s in self._annotations), strict=True)
        ]

    @cached_property
    def _onsets(self) -> np.ndarray:
        """When each data record began."""
        even = np.arange(self.records) * self.duration
        found = [_RECORD_STAMP.match(record) for record in self._annotation_bytes]
        stamps = np.array([_number(stamp[1]) if stamp else np.nan for stamp in found])
        if not len(stamps) or np.isnan(stamps).any():
            if self.discontinuous:
                raise EegstatesError("The file says it has gaps, but not where. Export it again.")
            return even
        if self.discontinuous or self.records < 3:
            return stamps
        step = float(np.median(np.diff(stamps)))
        if step > 0 and abs(step / self.duration - 1) > 0.1:
            raise EegstatesError(
                f"The sampling rate is in doubt: the header says that a record lasts "
                f"{self.duration:g} s and the time stamps say {step:g} s. Export it again."
            )
        return stamps if step > 0 else even

    def gaps(self) -> list[float]:
        one_sample = self.duration / max(layout.count for layout in self._layouts)
        jumps = np.abs(np.diff(self._onsets) - self.duration) > max(one_sample, 0.002)
        return [*(np.flatnonzero(jumps) + 1) * self.duration, *self._biosemi_pauses()]

    def _biosemi_pauses(self) -> np.ndarray:
        """BioSemi raises a bit of its status channel where recording resumes."""
        if self.width != 3 or self._fields[-1][1] != b"Triggers and Status":
            return np.array([])
        resumed = self._whole(self._layouts[-1]) & _NEW_EPOCH_BIT > 0
        return (np.flatnonzero(resumed[1:] & ~resumed[:-1]) + 1) / self.channels[-1].sfreq

    def _whole(self, layout: _Layout) -> np.ndarray:
        return np.concatenate([self._digital(piece, layout).flatten() for piece in self._pieces()])

    def annotations(self) -> list[Annotation]:
        annotations = []
        for found in _TIMED_LIST.finditer(b"\x00".join(self._annotation_bytes)):
            if not found[3].strip(b"\x14"):
                continue
            onset = _number(found[1])
            start, end = self._stored(onset), self._stored(onset + _number(found[2] or b"0"))
            texts = [decode(text) for text in found[3].split(b"\x14") if text.strip()]
            annotations += [Annotation(start, max(end - start, 0), text) for text in texts]
            limits.check_limit(len(annotations), limits.ANNOTATIONS, "annotations or more")
        return annotations

    def _stored(self, time: float) -> float:
        """Clock time as seconds of stored signal; a time within a gap falls on the join."""
        record = max(int(np.searchsorted(self._onsets, time, "right")) - 1, 0)
        within = time - float(self._onsets[record])
        is_last = record == self.records - 1
        return record * self.duration + (within if is_last else min(within, self.duration))

    def triggers(self) -> list[Annotation]:
        annotations = []
        for channel, layout in zip(self.channels, self._layouts, strict=True):
            if re.match(r"(?i)status|trig|sti[m\s\d]|mark|event", channel.label):
                codes = self._whole(layout)
                # BioSemi keeps the amplifier's state in the high byte.
                is_status = self.width == 3 and channel.label.lower().startswith("status")
                codes = (
                    codes & 0xFFFF if is_status else np.rint(codes * layout.gain + layout.offset)
                )
                annotations += trigger_annotations(codes, channel.sfreq)
        return annotations


def _number(field: bytes) -> float:
    try:
        number = float(field.replace(b"\x00", b" ").replace(b",", b"."))
    except ValueError:
        return math.nan
    return number if abs(number) < 1e30 else math.nan


def _signal_count(head: bytes) -> int:
    count = _number(head[252:256])
    if not (count >= 1 and count.is_integer()):
        raise EegstatesError("The EDF header is truncated or damaged: it lists no signals.")
    limits.check_limit(count, limits.CHANNELS, "channels")
    return int(count)


def _signal_headers(block: bytes, count: int) -> list[list[bytes]]:
    if len(block) < _BLOCK * count:
        raise EegstatesError("The file is truncated within its EDF header.")
    signals: list[list[bytes]] = [[] for _ in range(count)]
    position = 0
    for width in _FIELD_WIDTHS:
        for fields in signals:
            fields.append(block[position : position + width].replace(b"\x00", b" ").strip())
            position += width
    return signals


def _calibration(fields: list[bytes]) -> tuple[float, float]:
    """Gain and offset; both zero where the header's ranges make no sense."""
    low, high, digital_low, digital_high = map(_number, fields[3:7])
    if not abs(digital_high - digital_low) >= 1 or math.isnan(high - low):
        return 0.0, 0.0
    gain = (high - low) / (digital_high - digital_low)
    return gain, low - gain * digital_low


def _filters(fields: list[str]) -> str:
    """The commonest settings, as numbers only: the field is free text."""
    settings = re.findall(
        r"(?i)\b(HP|LP|N)\w*\W{0,3}(\d+[.,]?\d*|DC)", max(fields, key=fields.count)
    )
    return " ".join(
        f"{kind.upper()} {0 if hertz.upper() == 'DC' else _number(hertz.encode()):g}"
        for kind, hertz in settings
    )


def _resampled(digital: np.ndarray, count: int) -> np.ndarray:
    from scipy.signal import resample_poly

    flat = digital.ravel().astype(float)
    resampled = resample_poly(flat - flat.mean(), count, digital.shape[1], padtype="edge")
    return (resampled + flat.mean()).reshape(-1, count)
