"""Reader of Persyst's layout (.lay) with its data file.

MNE's reader joins the parts of a paused recording, and fails without a date of birth.
"""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from eegstates.core.errors import EegstatesError
from eegstates.io import limits
from eegstates.io.formats.brainvision import read_sections
from eegstates.io.formats.frames import Frames
from eegstates.io.formats.source import (
    Annotation,
    Channel,
    Samples,
    Source,
    parse_start,
    sibling,
    stated_file,
)
from eegstates.io.text import decode, read_bytes

_DATA_TYPES = {"0": "<i2", "7": "<i4"}


def persyst_data_file(path: Path) -> Path | None:
    stated = read_sections(path).get("fileinfo", {}).get("file", "")
    return sibling(path, ".dat") or stated_file(path, stated)


class PersystSource(Source):
    format = "Persyst"

    def __init__(self, path: Path) -> None:
        super().__init__()
        sections, self.text = read_sections(path), decode(read_bytes(path, limits.TABLE_BYTES))
        info, patient = sections.get("fileinfo", {}), sections.get("patient", {})
        if (
            info.get("filetype", "").lower() != "interleaved"
            or info.get("datatype") not in _DATA_TYPES
        ):
            raise EegstatesError(
                "It is no Persyst layout of interleaved samples. Export it as EDF."
            )
        if not (data := persyst_data_file(path)):
            raise EegstatesError(f"Its data file, {path.stem}.dat, was not found beside it.")
        self.sfreq, self.gain = float(info["samplingrate"]), float(info["calibration"])
        width, offset = int(info["waveformcount"]), int(info.get("headerlength") or 0)
        limits.check_limit(width, limits.CHANNELS, "channels")
        dtype = np.dtype(_DATA_TYPES[info["datatype"]])
        samples, remainder = divmod(data.stat().st_size - offset, dtype.itemsize * width)
        self.frames = Frames(data, dtype, width, samples, offset)
        self.frames.check()
        if remainder:
            self.notes.append("Its data file is truncated; what is there was read.")
        self.seconds = samples / self.sfreq
        names = {
            int(n): name
            for name, n in re.findall(r"(?m)^(.+)=(\d+)\s*$", self._section("ChannelMap"))
        }
        self.channels = [
            Channel(names.get(n + 1, ""), "µV", self.sfreq, abs(self.gain)) for n in range(width)
        ]
        # The first sample of each part, with the time of day at which it was taken.
        times = sorted((int(k), float(v)) for k, v in sections.get("sampletimes", {}).items()) or [
            (0, 0.0)
        ]
        self.firsts, clock = np.array(times).T / [[self.sfreq], [1]]
        self.clock = np.unwrap(clock, period=24 * 3600) - clock[0] + self.firsts[0]
        self.private = " ".join(patient.values())
        start = f"{patient.get('testdate')} {patient.get('testtime')}"
        self.started = parse_start(start, "%m/%d/%Y %H:%M:%S") or parse_start(
            start, "%Y.%m.%d %H:%M:%S"
        )

    def _section(self, name: str) -> str:
        section = re.search(rf"(?ims)^\[{name}\](.*?)(^\[|\Z)", self.text)
        return section[1] if section else ""

    def read(self, rows: Sequence[int], sfreq: float, start: int, stop: int) -> Samples:
        return self.frames.read(rows, start, stop) * np.float32(self.gain)

    def gaps(self) -> list[float]:
        slips = np.abs(np.diff(self.clock - self.firsts))
        return self.firsts[1:][slips > max(2 / self.sfreq, 0.01)].tolist()

    def annotations(self) -> list[Annotation]:
        """The layout's comments. Each is an onset and a duration in seconds of stored signal, two
        codes and a text.
        """
        comments = re.findall(
            r"(?m)^(-?[\d.]+),([\d.]+),[^,]*,[^,]*,(.*?)\r?$", self._section("Comments")
        )
        return [
            Annotation(float(onset), float(duration), text) for onset, duration, text in comments
        ]
