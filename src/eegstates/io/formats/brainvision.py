"""BrainVision, also where its three files were renamed or its units are spelt unusually."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from eegstates.core.errors import EegstatesError
from eegstates.io import limits
from eegstates.io.formats.matrices import load_matrix
from eegstates.io.formats.source import (
    Annotation,
    Channel,
    Samples,
    Source,
    read_frames,
    rounded_rate,
    sibling,
)
from eegstates.io.text import decode, read_bytes

_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
_PARTS = {"datafile": (".eeg", ".dat", ".seg"), "markerfile": (".vmrk",)}


def is_brainvision(head: bytes) -> bool:
    return bool(re.match(r"\W*Brain ?Vision.*Header File", decode(head), re.I))


def brainvision_parts(path: Path) -> list[Path]:
    header = _sections(path).get("common infos", {})
    return [found for key in _PARTS if (found := _part(path, header, key, []))]


class BrainVisionSource(Source):
    format = "BrainVision"

    def __init__(self, path: Path) -> None:
        super().__init__()
        sections = _sections(path)
        header = sections.get("common infos", {}) | sections.get("binary infos", {})
        if header.get("datatype", "TIMEDOMAIN").upper() != "TIMEDOMAIN":
            raise EegstatesError("It holds spectra, not a signal in time.")
        if not (data := _part(path, header, "datafile", self.notes)):
            raise EegstatesError(f"Its data file, {path.stem}.eeg, was not found beside it.")
        self.data, self.markers = data, _part(path, header, "markerfile", self.notes)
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
        self.text: NDArray[np.number] | None = None
        if header.get("dataformat", "").upper() == "ASCII":
            self._load_text()
        else:
            self._measure_binary(header)
        self.seconds = self.samples / self.sfreq
        has_steps = self.text is None and self.type.kind != "f"
        self.channels = [
            # The format defines a blank unit as µV.
            Channel(
                row[0].replace(r"\1", ","), row[3] or "µV", self.sfreq, gain * has_steps, row[1]
            )
            for row, gain in zip(rows, self.gains.tolist(), strict=True)
        ]
        self.filters = sections["filters"].get("first", "")

    def _load_text(self) -> None:
        values = load_matrix(self.data).values
        self.text = values if self.by_channel else values.T
        self.samples = self.text.shape[1]
        if len(self.text) != len(self.gains):
            raise EegstatesError("Its data file does not have the channels that the header lists.")

    def _measure_binary(self, header: dict[str, str]) -> None:
        if (code := _TYPES.get(header.get("binaryformat", "").upper())) is None:
            raise EegstatesError(f"The header's BinaryFormat is none of {', '.join(_TYPES)}.")
        is_big_endian = header.get("usebigendianorder", "").upper() == "YES"
        self.type = np.dtype((">" if is_big_endian else "<") + code)
        self.samples, rest = divmod(self.data.stat().st_size, self.type.itemsize * len(self.gains))
        if rest or float(header.get("datapoints") or 0) > self.samples:
            if self.by_channel:
                raise EegstatesError("Its data file is truncated, which loses whole channels.")
            self.notes.append("Its data file is truncated; what is there was read.")

    def read(self, rows: Sequence[int], sfreq: float, start: int, stop: int) -> Samples:
        if self.text is not None:
            values = self.text[list(rows), start:stop].astype(np.float32, order="C")
        elif self.by_channel:
            firsts = [row * self.samples + start for row in rows]
            runs = [read_frames(self.data, self.type, 1, [0], f, f + stop - start) for f in firsts]
            values = np.concatenate(runs)
        else:
            values = read_frames(self.data, self.type, len(self.gains), rows, start, stop)
        values *= self.gains[list(rows), None]
        return values

    def annotations(self) -> list[Annotation]:
        listed = _sections(self.markers).get("marker infos", {}) if self.markers else {}
        annotations = []
        for line in listed.values():
            kind, text, position, size, *_ = [*line.split(","), "", "", ""]
            if position.strip().isdecimal():
                samples = int(size) if size.strip().isdecimal() else 0
                name = f"{kind}/{text}".replace(r"\1", ",")
                annotations.append(
                    Annotation((int(position) - 1) / self.sfreq, samples / self.sfreq, name)
                )
        return annotations


def _sections(path: Path) -> dict[str, dict[str, str]]:
    """Keys and values by section, with the first channel's filters from the closing comment."""
    text, _, comment = decode(read_bytes(path, limits.TABLE_BYTES)).partition("[Comment]")
    sections: dict[str, dict[str, str]] = {"filters": {}}
    current: dict[str, str] = {}
    for line in map(str.strip, text.splitlines()):
        if line.startswith("["):
            current = sections.setdefault(line.strip("[]").lower(), {})
        elif "=" in line and not line.startswith(";"):
            key, _, value = line.partition("=")
            current[key.strip().lower()] = value.strip()
    setting = r" +(DC|Off|[\d.]+)"
    if found := re.search(rf"(?m)^1 +\S+ +\d+ +[\d.]+ \S+{setting * 3}", comment):
        sections["filters"]["first"] = "HP {} LP {} N {}".format(*found.groups())
    return sections


def _part(path: Path, header: dict[str, str], key: str, notes: list[str]) -> Path | None:
    """The file of the header's own name wins, as renaming leaves the old name in the header."""
    stated = re.split(r"[/\\]", header.get(key, "").replace("$b", path.stem))[-1]
    named = path.parent / stated if stated and (path.parent / stated).is_file() else None
    own = sibling(path, *_PARTS[key])
    if named and (own is None or named.stem == path.stem):
        return named
    if own and stated and key == "datafile":
        # An old name that is gone from the disk may well be the patient's.
        wrong = named.name if named else "a data file that is not there"
        notes.append(f"The header points to {wrong}; {own.name} was read in its place.")
    elif own is None and stated and key == "markerfile":
        notes.append("Its marker file was not found, so gaps and events are unknown.")
    return own


def _positive(header: dict[str, str], key: str) -> float:
    text = header.get(key.lower(), "").replace(",", ".")
    if not re.fullmatch(r"[0-9]{1,12}(\.[0-9]*)?(e[+-]?[0-9]{1,2})?", text, re.I) or not float(
        text
    ):
        raise EegstatesError(f"The header has no valid {key}.")
    return float(text)
