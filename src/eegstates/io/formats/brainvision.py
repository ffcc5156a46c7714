"""Reader of BrainVision files, also where the three were renamed or units are spelt unusually."""

import re
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from eegstates.core.errors import EegstatesError
from eegstates.io import limits
from eegstates.io.formats.frames import Frames
from eegstates.io.formats.source import (
    Annotation,
    Channel,
    Samples,
    Source,
    cut_off,
    parse_start,
    rounded_rate,
    sibling,
    stated_file,
)
from eegstates.io.formats.text_matrix import parse_cells, text_lines
from eegstates.io.text import decode, read_bytes

_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
_PARTS = {"datafile": (".eeg", ".dat", ".seg"), "markerfile": (".vmrk", ".amrk")}
_SETTING = r" +(DC|Off|\d[\d.]*(?:e[+-]?\d+)?)"


def is_brainvision(head: bytes) -> bool:
    return bool(re.match(r"\W*Brain ?Vision.*Header File", decode(head), re.I))


def brainvision_parts(path: Path) -> list[Path]:
    """The data file and the marker file of a header, where they exist."""
    header = read_sections(path).get("common infos", {})
    return [part for key in _PARTS if (part := _part(path, header, key, []))]


class BrainVisionSource(Source):
    format = "BrainVision"

    def __init__(self, path: Path) -> None:
        super().__init__()
        sections = read_sections(path)
        self.is_v_amp = "V-Amp" in sections["title"][""]
        parts = ("common infos", "binary infos", "ascii infos")
        self.header = header = {k: v for part in parts for k, v in sections.get(part, {}).items()}
        if header.get("datatype", "TIMEDOMAIN").upper() != "TIMEDOMAIN":
            raise EegstatesError("It holds spectra, not a signal in time.")
        if not (data := _part(path, header, "datafile", self.notes)):
            raise EegstatesError(f"Its data file, {path.stem}.eeg, was not found beside it.")
        self.marker_file = _part(path, header, "markerfile", self.notes)
        self.sfreq = rounded_rate(1e6 / _positive(header, "SamplingInterval"))
        described = sections.get("channel infos", {})
        if _positive(header, "NumberOfChannels") != len(described):
            raise EegstatesError(
                "The header's NumberOfChannels differs from the channels it lists."
            )
        limits.check_limit(len(described), limits.CHANNELS, "channels")
        rows = [[*described[f"ch{n + 1}"].split(","), "", "", ""] for n in range(len(described))]
        self.gains = np.array([float(row[2] or 1) for row in rows], np.float32)
        self.by_channel = header.get("dataorientation", "").upper() == "VECTORIZED"
        is_text = header.get("dataformat", "").upper() == "ASCII"
        self.stored = self._text(data) if is_text else self._binary(data, path)
        self.samples = (
            self.stored.samples if isinstance(self.stored, Frames) else self.stored.shape[1]
        )
        self.seconds = self.samples / self.sfreq
        if 0 < self._count("DataPoints") != self.samples and not self.notes:
            self.notes.append(
                f"The header lists {self._count('DataPoints')} samples and the data file holds "
                f"{self.samples}, which were read."
            )
        has_steps = isinstance(self.stored, Frames) and self.stored.dtype.kind != "f"
        self.channels = [
            # The format defines a blank unit as µV.
            Channel(
                row[0].replace(r"\1", ","),
                row[3] or "µV",
                self.sfreq,
                gain if has_steps else 0.0,
                row[1],
            )
            for row, gain in zip(rows, self.gains.tolist(), strict=True)
        ]
        self.filters = _filters(sections["comment"][""])
        dates = (marker[5] for marker in self._markers if marker[0] == "New Segment")
        self.started = parse_start(next(dates, "")[:14], "%Y%m%d%H%M%S")

    def _count(self, key: str) -> int:
        """A whole number of the header; 0 where it is absent."""
        if not re.fullmatch("[0-9]{0,15}", text := self.header.get(key.lower(), "")):
            raise EegstatesError(f"The header has no valid {key}.")
        return int(text or 0)

    def _text(self, data: Path) -> NDArray[np.float64]:
        """The (channels, samples) values of an ASCII data file."""
        lines = text_lines(data, skip=self._count("SkipLines"))
        is_comma = self.header.get("decimalsymbol", ".") == ","
        marks = ";" if is_comma or " " in "".join(lines[-1:]).strip() else ";,"
        separator = next((mark for mark in marks if mark in "".join(lines[-1:])), None)
        values = parse_cells(lines, separator, data.name)[:, self._count("SkipColumns") :]
        # Titles and names that the header fails to announce hold no number.
        for axis, key in enumerate(("skiplines", "skipcolumns")):
            filled = np.isfinite(values).any(axis=1 - axis)
            if key not in self.header and filled.any():
                values = values[filled.argmax() :] if axis == 0 else values[:, filled.argmax() :]
        values = values if self.by_channel else values.T
        if len(values) != len(self.gains):
            raise EegstatesError("Its data file does not have the channels that the header lists.")
        return values

    def _binary(self, data: Path, path: Path) -> Frames:
        """The layout of a binary data file, checked against its size and its samples."""
        if (code := _TYPES.get(self.header.get("binaryformat", "").upper())) is None:
            raise EegstatesError(f"The header's BinaryFormat is none of {', '.join(_TYPES)}.")
        if self._count("SegmentHeaderSize") or self._count("ChannelOffset"):
            raise EegstatesError("Its data have headers between their parts. Export it again.")
        is_big_endian = self.header.get("usebigendianorder", "").upper() == "YES"
        dtype = np.dtype((">" if is_big_endian else "<") + code)
        offset, claimed = self._count("DataOffset"), self._count("DataPoints")
        size = max(data.stat().st_size - offset - self._count("TrailerSize"), 0)

        def laid_out(width: int) -> Frames:
            return Frames(
                data, dtype, width, size // (dtype.itemsize * width), offset, self.by_channel
            )

        frames = laid_out(len(self.gains))
        # The V-Amp stores one channel more than it lists, unless its header is a .vhdr.
        is_ahdr, evident = path.suffix.lower() == ".ahdr", frames.evident_width
        if (is_ahdr and evident() != frames.width) or (
            self.is_v_amp and evident() == frames.width + 1
        ):
            frames = laid_out(frames.width + 1)
        frames.check()
        if claimed and claimed != frames.samples:
            width, remainder = divmod(size, claimed * dtype.itemsize)
            if not remainder and frames.evident_width() != frames.width:
                raise EegstatesError(
                    f"By its DataPoints the data file holds {width} channels, and the header "
                    f"lists {frames.width}. Correct the header, or export it again."
                )
        is_short = size % (dtype.itemsize * frames.width) or claimed > frames.samples
        if self.by_channel and (is_short or 0 < claimed < frames.samples):
            raise EegstatesError(
                "Its data file is truncated or too long, which shifts its channels."
            )
        if is_short:
            self.notes.append("Its data file is truncated; what is there was read.")
        return frames

    def read(self, rows: Sequence[int], sfreq: float, start: int, stop: int) -> Samples:
        if isinstance(self.stored, Frames):
            values = self.stored.read(rows, start, stop)
        else:
            values = self.stored[list(rows), start:stop].astype(np.float32, order="C")
        values *= self.gains[list(rows), None]
        return values

    @cached_property
    def _markers(self) -> list[list[str]]:
        """Each marker's type, description, position, points, channel number and date."""
        listed = read_sections(self.marker_file).get("marker infos", {}) if self.marker_file else {}
        return [[*line.split(","), *[""] * 5] for line in listed.values()]

    def annotations(self) -> list[Annotation]:
        annotations = []
        for kind, text, position, size, *_ in self._markers:
            if position.strip().isdecimal():
                samples = int(size) if size.strip().isdecimal() else 0
                name = f"{kind}/{text}".replace(r"\1", ",")
                annotations.append(
                    Annotation((int(position) - 1) / self.sfreq, samples / self.sfreq, name)
                )
        return annotations

    def gaps(self) -> list[float]:
        is_segmented = self.header.get("segmentationtype", "").upper() in ("MARKERBASED", "FIXTIME")
        length = self._count("SegmentDataPoints") if is_segmented else 0
        return list(np.arange(length, self.samples, length) / self.sfreq) if length else []


def read_sections(path: Path) -> dict[str, dict[str, str]]:
    """Keys and values by section. The title and the closing comment are under the key ""."""
    text, _, comment = decode(read_bytes(path, limits.TABLE_BYTES)).partition("[Comment]")
    sections: dict[str, dict[str, str]] = {"title": {"": text[:80]}, "comment": {"": comment}}
    current: dict[str, str] = {}
    for line in map(str.strip, text.splitlines()):
        if line.startswith("["):
            current = sections.setdefault(line.strip("[]").lower(), {})
        elif "=" in line and not line.startswith(";"):
            key, _, value = line.partition("=")
            current[key.strip().lower()] = value.strip()
    return sections


def _filters(comment: str) -> str:
    """The first channel's filters in Hz: the amplifier's, narrowed by the software's."""
    tables = re.findall(
        rf"(?m)Low Cutoff \[(s|Hz)\].*\s+^1(?: .{{1,60}}? [\d.]+ \S*V)?{_SETTING * 3}", comment
    )
    if not tables:
        return ""
    hertz = [[float(x) if x[0].isdigit() else 0.0 for x in settings] for _, *settings in tables]
    high_pass = max(
        cut_off(row[0]) if unit == "s" else row[0]
        for (unit, *_), row in zip(tables, hertz, strict=True)
    )
    low_pass = min((row[1] for row in hertz if row[1]), default=0)
    notch = max(row[2] for row in hertz)
    low_text, notch_text = (f"{value:g}" if value else "Off" for value in (low_pass, notch))
    return f"HP {f'{high_pass:g}' if high_pass else 'DC'} LP {low_text} N {notch_text}"


def _part(path: Path, header: dict[str, str], key: str, notes: list[str]) -> Path | None:
    """The data file or the marker file. One with the header's own name wins, as renaming leaves the
    old name in the header.
    """
    stated = header.get(key, "").replace("$b", path.stem)
    named, namesake = stated_file(path, stated), sibling(path, *_PARTS[key])
    if named and (namesake is None or named.stem == path.stem):
        return named
    if namesake and stated and key == "datafile":
        # An old name that is gone from the disk may well be the patient's.
        wrong = named.name if named else "a data file that is not there"
        notes.append(f"The header points to {wrong}; {namesake.name} was read in its place.")
    elif namesake is None and stated and key == "markerfile":
        notes.append("Its marker file was not found, so gaps and events are unknown.")
    return namesake


def _positive(header: dict[str, str], key: str) -> float:
    text = header.get(key.lower(), "").replace(",", ".")
    if not re.fullmatch(r"[0-9]{1,12}(\.[0-9]*)?(e[+-]?[0-9]{1,2})?", text, re.I) or not float(
        text
    ):
        raise EegstatesError(f"The header has no valid {key}.")
    return float(text)
