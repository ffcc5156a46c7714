"""Micromed's .TRC files, read by Neo."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from eegstates.io import limits
from eegstates.io.formats.libraries import require, through_library
from eegstates.io.formats.source import Annotation, Channel, Samples, Source


class MicromedSource(Source):
    format = "Micromed"

    def __init__(self, path: Path) -> None:
        super().__init__()
        require("neo", self.format)
        with through_library(self.format):
            from neo.rawio.micromedrawio import MicromedRawIO

            self.reader = reader = MicromedRawIO(str(path))
            reader.parse_header()
        self.listed = reader.header["signal_channels"]
        limits.check_limit(len(self.listed), limits.CHANNELS, "channels")
        self.sfreq = float(self.listed["sampling_rate"][0])
        sizes = [reader.get_signal_size(0, part, 0) for part in range(reader.segment_count(0))]
        self.edges = np.cumsum([0, *sizes]).tolist()
        self.seconds = self.edges[-1] / self.sfreq
        facts = reader.raw_annotations["blocks"][0]
        grounds = facts["segments"][0]["signals"][0]["__array_annotations__"]["ground"]
        self.channels = [
            # Neo writes the unit volt as 1.
            Channel(
                str(c["name"]),
                str(c["units"]).replace("1", "V"),
                self.sfreq,
                abs(float(c["gain"])),
                str(ground),
            )
            for c, ground in zip(self.listed, grounds, strict=True)
        ]
        self.private = (facts["firstname"] + b" " + facts["surname"]).decode("cp1252", "replace")
        self.started = facts["rec_datetime"]

    def read(self, rows: Sequence[int], sfreq: float, start: int, stop: int) -> Samples:
        parts = [
            self.reader.get_analogsignal_chunk(
                0, part, max(start, first) - first, min(stop, last) - first, 0
            )
            for part, (first, last) in enumerate(pairwise(self.edges))
            if first < stop and start < last
        ]
        chosen = self.listed[list(rows)]
        values = np.concatenate(parts)[:, list(rows)] * chosen["gain"] + chosen["offset"]
        return np.ascontiguousarray(values.T, np.float32)

    def gaps(self) -> list[float]:
        return [edge / self.sfreq for edge in self.edges[1:-1]]

    def annotations(self) -> list[Annotation]:
        # Neo counts events from the start of the recording that the file was cut from.
        origin = self.reader.segment_t_start(0, 0)
        annotations = []
        for part in range(len(self.edges) - 1):
            for kind in range(self.reader.event_channels_count()):
                samples, lengths, texts = self.reader.get_event_timestamps(0, part, kind)
                lengths = np.zeros(len(samples)) if lengths is None else lengths
                annotations += [
                    Annotation(
                        int(sample) / self.sfreq - origin,
                        int(length) / self.sfreq,
                        str(text).strip(),
                    )
                    for sample, length, text in zip(samples, lengths, texts, strict=True)
                ]
        return annotations
