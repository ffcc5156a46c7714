"""Reader of EDF, EDF+ and BDF. It parses the bytes itself, so as to repair damaged headers."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from eegstates.core.errors import EegstatesError
from eegstates.io import limits
from eegstates.io.formats.edf_fields import (
    FILE_FIELDS,
    SIGNAL_FIELDS,
    Fields,
    annotation_lists,
    calibration,
    number_in,
    signal_count,
    split_fields,
    stated_filters,
)
from eegstates.io.formats.frames import check_type
from eegstates.io.formats.source import (
    Annotation,
    Channel,
    Samples,
    Source,
    parse_start,
    read_values,
    rounded_rate,
    trigger_annotations,
)
from eegstates.io.text import decode

_BLOCK = 256
_Records = NDArray[np.uint8]  # (data records, bytes)
_PIECE_BYTES = 2**24
_PROBED_RECORDS, _FEWEST_RECORDS = 30, 8
_NEW_EPOCH_BIT = 1 << 16
_RECORD_STAMP = re.compile(rb"([+-]?\d{1,12}(?:[.,]\d*)?)[\x14\x15]")


@dataclass(frozen=True)
class _Layout:
    """Where a signal stands in a data record, and how its integers become values."""

    first: int
    count: int
    gain: float
    offset: float

    @property
    def fits_float32(self) -> bool:
        """Whether float32 keeps the low bits, which it would lose beside a large offset."""
        return abs(self.offset) <= 1e4 * abs(self.gain)


class EdfSource(Source):
    def __init__(self, path: Path, sfreq: float | None = None) -> None:
        super().__init__()
        self.path = path
        self._all_records: _Records | None = None
        with path.open("rb") as file:
            [header] = split_fields(file.read(_BLOCK), FILE_FIELDS)
            count = signal_count(header)
            signals = split_fields(file.read(_BLOCK * count), SIGNAL_FIELDS, count)
        self.start = _BLOCK * (count + 1)
        if (size := path.stat().st_size - self.start) < 0:
            raise EegstatesError("The file is truncated within its EDF header.")
        self.private = decode(b" ".join(v for k, v in header.items() if "identification" in k))
        self.discontinuous = header["reserved"].startswith((b"EDF+D", b"BDF+D"))
        self._lay_out(header, signals, size)
        self.duration = self._record_duration(header, sfreq)
        self.seconds = self.records * self.duration
        self.channels = [
            Channel(
                decode(fields["label"]),
                decode(fields["physical_dimension"]),
                rounded_rate(layout.count / self.duration),
                abs(layout.gain),
                bad=not layout.gain,
            )
            for fields, layout in zip(self._fields, self._layouts, strict=True)
        ]
        self.filters = stated_filters([decode(fields["prefiltering"]) for fields in self._fields])
        start = re.sub(rb"\D", b"", header["startdate"] + header["starttime"]).decode()
        self.started = parse_start(start, "%d%m%y%H%M%S") if len(start) == 12 else None
        if number_in(header["bytes_in_header_record"]) != self.start:
            self.notes.append("The header's own size was wrong, and was worked out again.")

    def _lay_out(self, header: Fields, signals: list[Fields], size: int) -> None:
        """Work out the size of a data record, and where each signal stands in it."""
        counts = [number_in(fields["samples_in_data_record"]) for fields in signals]
        if not all(count >= 0 and count.is_integer() for count in counts) or not sum(counts):
            raise EegstatesError("The EDF header is damaged: it gives no samples per record.")
        claimed = number_in(header["number_of_data_records"])
        says_24_bits = header["reserved"].startswith(b"24BIT") and claimed * 3 * sum(counts) == size
        self.width = 3 if header["version"].startswith(b"\xff") or says_24_bits else 2
        self.format = "BDF" if self.width == 3 else "EDF"
        self.record_bytes = self.width * int(sum(counts))
        self.records = size // self.record_bytes
        self._fields, self._layouts, self._annotations = [], [], []
        first = 0
        for fields, count in zip(signals, map(int, counts), strict=True):
            if count and re.match(rb"(?i)[EB]DF Annotation", fields["label"]):
                self._annotations.append(_Layout(first, count, 0, 0))
            elif count:
                self._fields.append(fields)
                self._layouts.append(_Layout(first, count, *calibration(fields)))
            first += count
        if not self._layouts:
            raise EegstatesError("The file holds annotations only, and no signal.")
        if self.records < 1:
            raise EegstatesError("The file is truncated: it holds no whole data record.")
        limits.check_limit(self.record_bytes, limits.RECORD_BYTES, "bytes in one data record")
        self._compare_length(claimed, size)
        if claimed > 0 and claimed * self.record_bytes != size:
            self._check_records()

    def _compare_length(self, claimed: float, size: int) -> None:
        """Note or refuse a difference between the header's count of records and the file's."""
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

    def _check_records(self) -> None:
        """Refuse a file whose data records are not of the size that the header states.

        Each signal would then go on with another's samples at the edge of every record.

        Each signal would then go on with another's samples at the edge of every record.
        """
        probed = min(self.records, _PROBED_RECORDS, max(_PIECE_BYTES // self.record_bytes, 1))
        records, counts = self._read_records(0, probed), [s.count for s in self._layouts]
        usual = [s for s in self._layouts if s.count == max(counts, key=counts.count)]
        values = np.array([self._digital(records, layout) for layout in usual], np.int32)
        if probed < _FEWEST_RECORDS or values.shape[2] < 16:
            return
        check_type(values.reshape(len(usual), -1), 8 * self.width)
        within = np.abs(np.diff(values)).mean(axis=(1, 2))
        across = np.median(np.abs(values[:, 1:, 0] - values[:, :-1, -1]), axis=1)
        if not self.discontinuous and np.mean(across > 2 * within + 1) > 0.5:
            raise EegstatesError(
                "The header does not describe the data: the file has another length, and its "
                "signals break off at the end of each data record. Export it again."
            )

    def _record_duration(self, header: Fields, sfreq: float | None) -> float:
        duration = number_in(header["duration_of_data_record"])
        if 1e-6 < duration < 1e6:
            return duration
        if not sfreq:
            raise EegstatesError("The header gives no record duration. Give signal.sfreq.")
        self.notes.append("The header gives no record duration, so signal.sfreq was used.")
        return float(np.median([layout.count for layout in self._layouts])) / sfreq

    def read(self, rows: Sequence[int], sfreq: float, start: int, stop: int) -> Samples:
        count = round(sfreq * self.duration)
        layouts = [self._layouts[row] for row in rows]
        # Resampling needs signal on both sides, so that pieces join without a seam.
        margin = max(
            0 if s.count == count else math.ceil(32 / min(s.count, count)) for s in layouts
        )
        first = max(start // count - margin, 0)
        records = self._read_records(first, min(math.ceil(stop / count) + margin, self.records))
        if self.width == 2 and all(s.count == count and s.fits_float32 for s in layouts):
            values = _scaled(records.view("<i2"), layouts)
        else:
            values = self._one_by_one(records, layouts, count)
        return values[:, start - first * count : stop - first * count]

    def _one_by_one(self, records: _Records, layouts: list[_Layout], count: int) -> Samples:
        """Physical values of signals that differ in rate, or need more than 16 bits or float32."""
        values = np.empty((len(layouts), len(records) * count), np.float32)
        for row, layout in zip(values, layouts, strict=True):
            stored = self._digital(records, layout)
            digital = stored if layout.count == count else _resampled(stored, count)
            if layout.fits_float32:
                np.multiply(digital, np.float32(layout.gain), out=row.reshape(-1, count))
                row += np.float32(layout.offset)
            else:
                row[:] = digital.ravel() * layout.gain + layout.offset
        return values

    def _read_records(self, first: int, last: int) -> _Records:
        if self._all_records is not None:
            return self._all_records[first:last]
        size, offset = (last - first) * self.record_bytes, self.start + first * self.record_bytes
        raw = read_values(self.path, np.dtype(np.uint8), size, offset)
        return raw.reshape(-1, self.record_bytes)

    def _bytes(self, records: _Records, layout: _Layout) -> _Records:
        return records[:, layout.first * self.width : (layout.first + layout.count) * self.width]

    def _digital(self, records: _Records, layout: _Layout) -> NDArray[np.integer]:
        """The stored integers of one signal, as (records, samples per record)."""
        raw = self._bytes(records, layout)
        if self.width == 2:
            return raw.view("<i2")
        high = raw[:, 2::3].view(np.int8).astype(np.int32)
        return high << 16 | raw[:, 1::3].astype(np.int32) << 8 | raw[:, ::3]

    def _pieces(self) -> Iterator[_Records]:
        step = max(_PIECE_BYTES // self.record_bytes, 1)
        if self.records <= step:  # a short file is read once, for annotations and samples alike
            self._all_records = self._read_records(0, self.records)
        for first in range(0, self.records, step):
            yield self._read_records(first, min(first + step, self.records))

    @cached_property
    def _annotation_bytes(self) -> list[bytes]:
        """Each record's annotation signals, joined."""
        if not self._annotations:
            return []
        signals = [self._annotation_signal(layout) for layout in self._annotations]
        return (
            signals[0] if len(signals) == 1 else list(map(b"\x00".join, zip(*signals, strict=True)))
        )

    def _annotation_signal(self, layout: _Layout) -> list[bytes]:
        as_text = f"S{layout.count * self.width}"  # which drops the NULs that pad each record
        parts = (self._bytes(piece, layout).copy().view(as_text) for piece in self._pieces())
        return [text for part in parts for text in part.ravel().tolist()]

    @cached_property
    def _onsets(self) -> NDArray[np.floating]:
        """The onset of each data record, in seconds."""
        even = np.arange(self.records) * self.duration
        matches = [_RECORD_STAMP.match(record) for record in self._annotation_bytes]
        stamps = np.array([number_in(stamp[1]) if stamp else np.nan for stamp in matches])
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

    def _biosemi_pauses(self) -> NDArray[np.floating]:
        """The times at which recording resumed: BioSemi raises a bit of its status channel."""
        if self.width != 3 or self._fields[-1]["transducer_type"] != b"Triggers and Status":
            return np.array([])
        resumed = self._whole_signal(self._layouts[-1]) & _NEW_EPOCH_BIT > 0
        return (np.flatnonzero(resumed[1:] & ~resumed[:-1]) + 1) / self.channels[-1].sfreq

    def _whole_signal(self, layout: _Layout) -> NDArray[np.integer]:
        return np.concatenate([self._digital(piece, layout).flatten() for piece in self._pieces()])

    def annotations(self) -> list[Annotation]:
        annotations = []
        for onset, duration, text in annotation_lists(self._annotation_bytes):
            start, end = self._stored_seconds(onset), self._stored_seconds(onset + duration)
            annotations.append(Annotation(start, max(end - start, 0), text))
            limits.check_limit(len(annotations), limits.ANNOTATIONS, "annotations or more")
        return annotations

    def _stored_seconds(self, time: float) -> float:
        """Clock time as seconds of stored signal; a time within a gap falls on the join."""
        record = max(int(np.searchsorted(self._onsets, time, "right")) - 1, 0)
        within = time - float(self._onsets[record])
        is_last = record == self.records - 1
        return record * self.duration + (within if is_last else min(within, self.duration))

    def triggers(self) -> list[Annotation]:
        annotations = []
        for channel, layout in zip(self.channels, self._layouts, strict=True):
            if re.match(r"(?i)status|trig|sti[m\s\d]|mark|event", channel.label):
                codes = self._whole_signal(layout)
                # BioSemi keeps the amplifier's state in the high byte.
                is_status = self.width == 3 and channel.label.lower().startswith("status")
                values = codes & 0xFFFF if is_status else codes * layout.gain + layout.offset
                annotations += trigger_annotations(np.rint(values), channel.sfreq)
        return annotations


def _scaled(records: NDArray[np.int16], layouts: list[_Layout]) -> Samples:
    """Physical values in the usual case, of 16 bits at one rate, all scaled at once."""
    count = layouts[0].count
    blocks = np.empty((len(layouts), len(records), count), np.float32)
    for block, layout in zip(blocks, layouts, strict=True):
        block[:] = records[:, layout.first : layout.first + count]
    values = blocks.reshape(len(layouts), -1)
    values *= np.array([[layout.gain] for layout in layouts], np.float32)
    values += np.array([[layout.offset] for layout in layouts], np.float32)
    return values


def _resampled(digital: NDArray[np.number], count: int) -> NDArray[np.float64]:
    """Polyphase resampling of (records, samples) to `count` samples a record."""
    from scipy.signal import resample_poly

    flat = digital.ravel().astype(float)
    resampled = resample_poly(flat - flat.mean(), count, digital.shape[1], padtype="edge")
    return (resampled + flat.mean()).reshape(-1, count)
