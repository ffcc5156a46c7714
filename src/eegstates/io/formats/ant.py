"""ANT Neuro's .cnt files, read by antio.

MNE's wrapper drops the reference, and crashes on a file that holds no facts of the patient.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from eegstates.core.errors import EegstatesError
from eegstates.io import limits
from eegstates.io.formats.libraries import require, through_library
from eegstates.io.formats.source import Annotation, Channel, Samples, Source, sibling
from eegstates.io.text import decode, read_bytes


class AntSource(Source):
    format = "ANT"

    def __init__(self, path: Path) -> None:
        super().__init__()
        require("antio", self.format)
        with through_library(self.format):
            from antio import read_cnt

            self.file = file = read_cnt(path)
            limits.check_limit(file.get_channel_count(), limits.CHANNELS, "channels")
            self.sfreq = float(file.get_sample_frequency())
            listed = [
                file.get_channel(n, encoding="latin-1") for n in range(file.get_channel_count())
            ]
            self.seconds = file.get_sample_count() / self.sfreq
        self.channels = [
            Channel(label, unit, self.sfreq, reference=reference)
            for label, unit, reference, *_ in listed
        ]
        self.restarts = _restarts(sibling(path, ".seg"), file.get_sample_count())

    def read(self, rows: Sequence[int], sfreq: float, start: int, stop: int) -> Samples:
        return np.array(
            self.file.get_samples_as_nparray(start, stop)[list(rows)], np.float32, order="C"
        )

    def gaps(self) -> list[float]:
        return [sample / self.sfreq for sample in self.restarts]

    def annotations(self) -> list[Annotation]:
        """A trigger answers to its code and to its description. Measuring impedances is a break."""
        annotations = []
        for number in range(self.file.get_trigger_count()):
            code, sample, length, condition, description, impedances = self.file.get_trigger(number)
            text = "BAD_impedance" if impedances else condition or description or code
            annotations.append(Annotation(sample / self.sfreq, length / self.sfreq, text, code))
        return annotations


def _restarts(segment_file: Path | None, samples: int) -> list[int]:
    """The samples at which the recording was started again.

    After its heading, a `.seg` file has a line for each part but the first, which ends in the
    part's length.
    """
    lines = (
        decode(read_bytes(segment_file, limits.TABLE_BYTES)).splitlines() if segment_file else []
    )
    lengths = [line.split()[-1] for line in lines[1:] if line.strip()]
    if not all(map(str.isdecimal, lengths)) or sum(map(int, lengths)) > samples:
        raise EegstatesError(
            "Its .seg file does not fit it, so its pauses are unknown. Export both again."
        )
    return [samples - sum(map(int, lengths[part:])) for part in range(len(lengths))]
